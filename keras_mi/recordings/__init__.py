"""Users' files. ``keras_mi.datasets.read`` gives their trials."""
