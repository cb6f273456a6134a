"""Figures of a pipeline and of a trained model, as matplotlib ``Figure``.

All but :func:`pipeline` take a fitted ``MIClassifier`` and labelled ``Trials``.
Importing this package loads neither matplotlib nor Keras.
"""

from keras_mi.views.features import activations, attention_maps, tsne
from keras_mi.views.performance import confusion_matrix, learning_curves
from keras_mi.views.reading import (
    accuracy_by_band,
    accuracy_by_time,
    band_and_time,
    class_difference,
)
from keras_mi.views.scalp import grad_cam, grad_cam_maps, spatial_filter_maps
from keras_mi.views.steps import pipeline
from keras_mi.views.weights import temporal_kernels

__all__ = [
    "accuracy_by_band",
    "accuracy_by_time",
    "activations",
    "attention_maps",
    "band_and_time",
    "class_difference",
    "confusion_matrix",
    "grad_cam",
    "grad_cam_maps",
    "learning_curves",
    "pipeline",
    "spatial_filter_maps",
    "temporal_kernels",
    "tsne",
]
