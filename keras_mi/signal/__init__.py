"""Preprocessing and augmentation, in NumPy and SciPy."""

from keras_mi.signal.augmentation import GaussianCopy, HeadToTail, Mirror, SlidingWindows
from keras_mi.signal.filters import BandPass
from keras_mi.signal.pipeline import FittedPipeline, Step, fit_pipeline
from keras_mi.signal.preprocessing import Spline, ZScore
from keras_mi.signal.spatial import EuclideanAlignment, SumDifference

__all__ = [
    "BandPass",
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
