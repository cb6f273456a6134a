"""MSHCNN's live system: a stream, a trigger, a classifier, and a command for a device.

This is research software, not a medical device.
"""

from keras_mi.online.decoder import GRASP_AND_RELEASE, Decision, Decoder, run
from keras_mi.online.outputs import open_output
from keras_mi.online.sources import Chunk, Replay
from keras_mi.online.triggers import Clench, Marker

__all__ = [
    "GRASP_AND_RELEASE",
    "Chunk",
    "Clench",
    "Decision",
    "Decoder",
    "Marker",
    "Replay",
    "open_output",
    "run",
]
