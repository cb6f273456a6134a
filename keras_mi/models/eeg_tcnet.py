"""EEG-TCNet: Ingolfsson et al., IEEE SMC 2020."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    as_in_pytorch,
    classifier,
    last_step,
    require_samples,
    temporal_conv_net,
    with_softmax,
)
from keras_mi.models.eegnet import separable_block, spatial_block, temporal_block


def EEGTCNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    dropout: float = 0.2,
    pytorch: bool = False,
    separable: bool = False,
) -> keras.Model:
    """EEGNet followed by a temporal convolutional network. Kernels are in samples at any ``sfreq``.

    Args:
        dropout: The share of values that dropout sets to zero in training.
        pytorch: As EISATC-Fusion's authors ran it: PyTorch's initialisers, a true spatial max-norm,
            and no biases in the causal convolutions.
        separable: That paper's EEG+TDSCN. Grouped then pointwise convolutions are inferred from its
            parameter count, and are not the only way to it.
    """
    require_samples("EEG-TCNet", n_times, at_least=64)
    name, limit = Names(), MaxNorm(1.0, axis=[0, 1]) if pytorch else CLIP
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = spatial_block(temporal_block(as_image(eeg), "front1", 8, 32), "front1", 8, dropout, limit)
    x = separable_block(x, name, 16, dropout)
    x = temporal_conv_net(x, "", 12, _grouped_causal if separable else None, use_bias=not pytorch)
    model = with_softmax(eeg, classifier(last_step(x, name), n_classes, max_norm=0.25), "eeg_tcnet")
    return as_in_pytorch(model) if pytorch else model


def _grouped_causal(x: Tensor, name: Names, dilation: int) -> Tensor:
    causal = {"padding": "causal", "dilation_rate": dilation}
    x = layers.Conv1D(12, 4, **causal, groups=4, use_bias=False, name=name("conv"))(x)
    return layers.Conv1D(12, 1, use_bias=False, name=name("conv"))(x)
