"""Users' files. :func:`read` gives their trials; it is ``keras_mi.datasets.read`` too."""

from keras_mi.recordings.reader import read

__all__ = ["read"]
