"""Preprocessing and augmentation, in NumPy and SciPy."""

from keras_mi.signal.augmentation import GaussianCopy, Mirror, SlidingWindows
from keras_mi.signal.pipeline import FittedPipeline, Step, fit_pipeline
from keras_mi.signal.preprocessing import Spline, ZScore

__all__ = [
    "FittedPipeline",
    "GaussianCopy",
    "Mirror",
    "SlidingWindows",
    "Spline",
    "Step",
    "ZScore",
    "fit_pipeline",
]
