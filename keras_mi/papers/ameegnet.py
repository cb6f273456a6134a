"""AMEEGNet (Wu et al. 2025): its data, recipe, baselines and published numbers."""

from typing import Any

from keras_mi.datasets import BCIIV2a
from keras_mi.papers import sources
from keras_mi.training import presets

RECIPE = presets.AMEEGNET_RECIPE
BCI_IV_2A = BCIIV2a(window=(-0.5, 4))

# The paper does not configure its baselines; its window and list suggest EEG-ATCNet's versions.
METHODS: dict[str, dict[str, Any]] = {
    "csp_svm": {},
    "eegnet": {"pools": (8, 8), "dropout": 0.25, "clip": True},
    "shallow_convnet": {},
    "eegnex": {"release": 2022},
    "mbeegnet": {},
    "mbeegse": {},
    "tcnet_fusion": {},
    "ameegnet": {},
}

table, figure = sources.readers("ameegnet")
