"""TCNet-Fusion: Musallam et al. 2021."""

import keras
from keras import layers

from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    classifier,
    require_samples,
    temporal_conv_net,
    with_softmax,
)
from keras_mi.models.eegnet import separable_block, spatial_block, temporal_block


def TCNetFusion(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    dropout: float = 0.3,
) -> keras.Model:
    """A wider EEG-TCNet classified from both halves. Kernels are in samples at any ``sfreq``.

    Args:
        dropout: The share of values that dropout sets to zero in training.
    """
    require_samples("TCNet-Fusion", n_times, at_least=64)
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = spatial_block(temporal_block(as_image(eeg), "front1", 24, 32), "front1", 8, dropout, CLIP)
    x = separable_block(x, Names(), 48, dropout)
    both = layers.Concatenate(name="concat1")([x, temporal_conv_net(x, "", 12)])
    flat = [layers.Flatten(name="flatten1")(both), layers.Flatten(name="flatten2")(x)]
    features = layers.Concatenate(name="concat2")(flat)
    return with_softmax(eeg, classifier(features, n_classes, max_norm=0.25), "tcnet_fusion")
