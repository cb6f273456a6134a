"""EEGNeX: Chen et al. 2024."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.errors import SettingError
from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    as_image,
    classifier,
    require_samples,
    squeeze,
    with_softmax,
)


def EEGNeX(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    release: int = 2023,
    dropout: float = 0.5,
) -> keras.Model:
    """Two temporal convolutions, spatial filters, and two dilated convolutions.

    Both official releases normalise along time, not along the maps; braindecode's does not.
    Kernels are in samples at any ``sfreq``.

    Args:
        release: 2023 has kernels of 64 and BatchNorm; 2022 has kernels of 32, LayerNorm, more
            activations and no last pool.
        dropout: The share of values that dropout sets to zero in training.
    """
    if release not in (2022, 2023):
        raise SettingError(f"EEGNeX's release is 2022 or 2023, not {release!r}.")
    require_samples("EEGNeX", n_times, at_least=16)
    name, old = Names(), release == 2022
    kernel, plain = (1, 32 if old else 64), {"padding": "same", "use_bias": False}

    def normalised(x: Tensor, activate: bool = True) -> Tensor:
        time = len(x.shape) - 2
        if old:
            x = layers.LayerNormalization(time, name=name("layer_norm"))(x)
        else:
            x = layers.BatchNormalization(time, name=name("norm"))(x)
        return layers.Activation("elu", name=name("elu"))(x) if activate else x

    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = normalised(layers.Conv2D(8, kernel, **plain, name="conv1")(as_image(eeg)))
    x = normalised(layers.Conv2D(32, kernel, **plain, name="conv2")(x), activate=old)
    x = layers.DepthwiseConv2D(
        (n_channels, 1),
        depth_multiplier=2,
        use_bias=False,
        depthwise_constraint=MaxNorm(1.0, axis=[0, 1]),
        name="spatial",
    )(x)
    x = layers.AveragePooling1D(4, padding="same", name="avg_pool1")(
        normalised(squeeze(x, "squeeze1"))
    )
    x = layers.Dropout(dropout, name="dropout1")(x)
    x = normalised(layers.Conv1D(32, 16, dilation_rate=2, **plain, name="conv3")(x), activate=old)
    x = normalised(layers.Conv1D(8, 16, dilation_rate=4, **plain, name="conv4")(x))
    x = x if old else layers.AveragePooling1D(4, padding="same", name="avg_pool2")(x)
    x = layers.Flatten(name="flatten1")(layers.Dropout(dropout, name="dropout2")(x))
    return with_softmax(eeg, classifier(x, n_classes, max_norm=0.25), "eegnex")
