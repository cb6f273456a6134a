"""The few layers that the networks need and Keras lacks.

Importing this package lets Keras load every ``.keras`` file of the suite.
"""

from keras_mi.layers import stored  # noqa: F401
from keras_mi.layers._base import Shape, Tensor  # noqa: F401
from keras_mi.layers.attention import Attention
from keras_mi.layers.filter_bank import FilterBank, LogVariance
from keras_mi.layers.fusion import CosineAttention, DecisionFusion
from keras_mi.layers.preprocessing import (
    CosineFilter,
    FixedMatrix,
    RemoveShapes,
    Standardize,
    UsualSize,
)
from keras_mi.layers.simple import PositionTable, SafeLog, Split

__all__ = [
    "Attention",
    "CosineAttention",
    "CosineFilter",
    "DecisionFusion",
    "FilterBank",
    "FixedMatrix",
    "LogVariance",
    "PositionTable",
    "RemoveShapes",
    "SafeLog",
    "Split",
    "Standardize",
    "Tensor",
    "UsualSize",
]
