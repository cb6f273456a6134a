"""Registered Keras layers. Importing this package lets Keras load the suite's ``.keras`` files."""

from keras_mi.layers._base import Tensor
from keras_mi.layers.attention import Attention, PositionTable
from keras_mi.layers.convolution import Conv1D, ConvBank, DepthwiseConv1D
from keras_mi.layers.elementwise import Activation, Dropout, SafeLog
from keras_mi.layers.fronts import DenseFront, InceptionFront, SeparableFront
from keras_mi.layers.kit import Kit, max_norm_of
from keras_mi.layers.normalization import BatchNormalization, LayerNormalization
from keras_mi.layers.pooling import AveragePooling1D, MaxPooling1D

__all__ = [
    "Activation",
    "Attention",
    "AveragePooling1D",
    "BatchNormalization",
    "Conv1D",
    "ConvBank",
    "DenseFront",
    "DepthwiseConv1D",
    "Dropout",
    "InceptionFront",
    "Kit",
    "LayerNormalization",
    "MaxPooling1D",
    "PositionTable",
    "SafeLog",
    "SeparableFront",
    "Tensor",
    "max_norm_of",
]
