"""The suite's own network: an ensemble of the catalogue's, as one model."""

from collections.abc import Sequence

import keras

from keras_mi import models
from keras_mi.errors import SettingError
from keras_mi.models._blocks import with_softmax

_OPTIONS = {"atcnet": {"windows": 3}}


def Recommended(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    members: Sequence[str] = ("eisatc_fusion", "eisatc_fusion", "atcnet", "eeg_tcnet"),
) -> keras.Model:
    """The mean of its members' logits.

    The suite's training gives each member a loss of its own, from the layer ``member_logits``,
    so that they learn apart and err differently.
    """
    if isinstance(members, str) or not members:
        raise SettingError(f"members is a list of model names, not {members!r}.")
    eeg = keras.Input((n_channels, n_times), name="eeg")
    votes = []
    for number, name in enumerate(members, start=1):
        size = n_channels, n_times, n_classes, sfreq
        whole = models.build(name, *size, fast=False, **_OPTIONS.get(name, {}))
        member = keras.Model(whole.input, whole.get_layer("logits").output, name=f"member{number}")
        votes.append(keras.layers.Reshape((1, n_classes), name=f"vote{number}")(member(eeg)))
    stacked = keras.layers.Concatenate(1, name="member_logits")(votes)
    return with_softmax(
        eeg, keras.layers.GlobalAveragePooling1D(name="mean")(stacked), "recommended"
    )
