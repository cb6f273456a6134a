"""MSNN: Ko et al. 2021."""

import keras
from keras import layers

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


def MSNN(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 2,
    sfreq: float = 250,
) -> keras.Model:
    """A chain of separable temporal convolutions, each tapped by a spatial one.

    The released file never puts its BatchNorm in training mode; here it trains as usual.
    The first kernel lasts half a second; the others are in samples at any ``sfreq``.
    """
    name, first, means = Names(), max(int(sfreq / 2), 1), []
    require_samples("MSNN", n_times, at_least=first)

    def activated(x: Tensor) -> Tensor:
        x = layers.Activation("leaky_relu", name=name("leaky_relu"))(x)
        return layers.BatchNormalization(name=name("norm"))(x)

    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = activated(layers.Conv2D(4, (1, first), name=name("conv"))(as_image(eeg)))
    for filters, kernel in ((16, 100), (32, 60), (64, 20)):
        x = layers.DepthwiseConv2D(
            (1, kernel), padding="same", use_bias=False, name=name("depthwise")
        )(x)
        x = activated(layers.Conv2D(filters, 1, name=name("conv"))(x))
        y = layers.Conv2D(filters, (n_channels, 1), name=name("spatial_conv"))(x)
        y = activated(squeeze(y, name("squeeze")))
        means.append(layers.GlobalAveragePooling1D(name=name("mean"))(y))
    features = layers.Concatenate(name="concat1")(means)
    return with_softmax(eeg, classifier(features, n_classes), "msnn")
