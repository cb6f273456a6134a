"""Splits and metrics."""

from keras_mi.evaluation import metrics
from keras_mi.evaluation.splits import Fold, LeaveOneSubjectOut, PooledKFold, Split, hold_out

__all__ = ["Fold", "LeaveOneSubjectOut", "PooledKFold", "Split", "hold_out", "metrics"]
