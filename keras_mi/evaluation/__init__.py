"""Splits, metrics and statistics."""

from keras_mi.evaluation import metrics, statistics
from keras_mi.evaluation.splits import (
    Fold,
    LeaveOneSubjectOut,
    NewPeople,
    PooledKFold,
    PooledSessionHoldOut,
    SessionHoldOut,
    Split,
    WithinSubjectKFold,
    hold_out,
)
from keras_mi.evaluation.unseen import UnseenParts

__all__ = [
    "Fold",
    "LeaveOneSubjectOut",
    "NewPeople",
    "PooledKFold",
    "PooledSessionHoldOut",
    "SessionHoldOut",
    "Split",
    "UnseenParts",
    "WithinSubjectKFold",
    "hold_out",
    "metrics",
    "statistics",
]
