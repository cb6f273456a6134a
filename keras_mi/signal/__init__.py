"""Preprocessing and augmentation, in NumPy and SciPy."""

from keras_mi.signal.augmentation import GaussianCopy, HeadToTail, Mirror, SlidingWindows
from keras_mi.signal.bands import KeepBand, Rhythms
from keras_mi.signal.filters import BandPass
from keras_mi.signal.pipeline import FittedPipeline, Step, fit_pipeline
from keras_mi.signal.preprocessing import Centre, Spline, UnitPower, ZScore
from keras_mi.signal.spatial import EuclideanAlignment, RecordingAlignment, SumDifference

__all__ = [
    "BandPass",
    "Centre",
    "EuclideanAlignment",
    "FittedPipeline",
    "GaussianCopy",
    "HeadToTail",
    "KeepBand",
    "Mirror",
    "RecordingAlignment",
    "Rhythms",
    "SlidingWindows",
    "Spline",
    "Step",
    "SumDifference",
    "UnitPower",
    "ZScore",
    "fit_pipeline",
]
