"""Preprocessing and augmentation, in NumPy and SciPy."""

from keras_mi.signal.augmentation import GaussianCopy, HeadToTail, Mirror, SlidingWindows
from keras_mi.signal.filters import BandPass
from keras_mi.signal.pipeline import FittedPipeline, Step, fit_pipeline
from keras_mi.signal.preprocessing import Centre, Spline, ZScore
from keras_mi.signal.spatial import EuclideanAlignment, SumDifference

__all__ = [
    "BandPass",
    "Centre",
    "EuclideanAlignment",
    "FittedPipeline",
    "GaussianCopy",
    "HeadToTail",
    "Mirror",
    "SlidingWindows",
    "Spline",
    "Step",
    "SumDifference",
    "ZScore",
    "fit_pipeline",
]
