"""Registered Keras layers. Importing this package lets Keras load the suite's ``.keras`` files."""

from keras_mi.layers._base import Tensor
from keras_mi.layers.attention import Attention, PositionTable
from keras_mi.layers.convolution import Conv1D, ConvBank, DepthwiseConv1D
from keras_mi.layers.electrodes import ElectrodeConv, JoinElectrodes, SplitElectrodes
from keras_mi.layers.elementwise import Activation, Dropout, SafeLog
from keras_mi.layers.filter_bank import FilterBankVariance
from keras_mi.layers.fronts import DenseFront, InceptionFront, ParallelFronts, SeparableFront
from keras_mi.layers.fusion import CosineAttention, DecisionFusion
from keras_mi.layers.kit import Kit, max_norm_of
from keras_mi.layers.normalization import BatchNormalization, LayerNormalization
from keras_mi.layers.permute import Permute
from keras_mi.layers.pooling import AveragePooling1D, GlobalMaxPooling1D, MaxPooling1D

__all__ = [
    "Activation",
    "Attention",
    "AveragePooling1D",
    "BatchNormalization",
    "Conv1D",
    "ConvBank",
    "CosineAttention",
    "DecisionFusion",
    "DenseFront",
    "DepthwiseConv1D",
    "Dropout",
    "ElectrodeConv",
    "FilterBankVariance",
    "GlobalMaxPooling1D",
    "InceptionFront",
    "JoinElectrodes",
    "Kit",
    "LayerNormalization",
    "MaxPooling1D",
    "ParallelFronts",
    "Permute",
    "PositionTable",
    "SafeLog",
    "SeparableFront",
    "SplitElectrodes",
    "Tensor",
    "max_norm_of",
]
