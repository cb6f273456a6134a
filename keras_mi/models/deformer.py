"""EEG-Deformer: Ding et al., IEEE Journal of Biomedical and Health Informatics, 2024."""

import keras
from keras import layers

from keras_mi.layers import (
    Attention,
    PositionTable,
    SafeLog,
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    as_in_pytorch,
    classifier,
    require_samples,
    swap,
    unit,
    with_softmax,
)
from keras_mi.models.shallow_convnet import opening

_MAPS = 64


def Deformer(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    kernel: int | None = None,
    heads: int = 16,
    dropout: float = 0.5,
) -> keras.Model:
    """Four blocks, each a coarse transformer over the maps beside a fine convolution over time.

    Args:
        kernel: The kernels' length in samples; by default the odd number nearest to 0.1 s.
        heads: Also the width of each head and of the feed-forward layer, as in the original.
        dropout: The share of values that dropout sets to zero in training.
    """
    require_samples("Deformer", n_times, at_least=32)
    kernel, name, powers = kernel or int(sfreq / 10) // 2 * 2 + 1, Names(), []
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = unit(opening(eeg, _MAPS, kernel, padding="same", max_norm=2.0), name)
    x = layers.MaxPooling1D(2, name="max_pool1")(x)
    x = PositionTable(keras.initializers.RandomNormal(0, 1), name="positions1")(x)
    for block in (Names(f"block{number}_") for number in range(1, 5)):
        fine = _fine(x, block, kernel, dropout)
        power = layers.Multiply(name=block("square"))([fine, fine])
        power = layers.GlobalAveragePooling1D(name=block("mean"))(power)
        powers.append(SafeLog(name=block("log"))(power))
        coarse = _coarse(x, block, heads, dropout)
        x = layers.Add(name=block("add"))([coarse, fine])
    x = layers.Concatenate(name="concat1")(
        [layers.Flatten(name="flatten1")(swap(x, name)), *powers]
    )
    return as_in_pytorch(with_softmax(eeg, classifier(x, n_classes), "deformer"))


def _fine(x: Tensor, name: Names, kernel: int, dropout: float) -> Tensor:
    x = layers.Dropout(dropout, name=name("dropout"))(x)
    x = layers.Conv1D(_MAPS, kernel, padding="same", name=name("conv"))(x)
    return layers.MaxPooling1D(2, name=name("max_pool"))(unit(x, name))


def _coarse(x: Tensor, name: Names, heads: int, dropout: float) -> Tensor:
    """Each map is a token."""
    x = swap(layers.MaxPooling1D(2, name=name("max_pool"))(x), name)

    def back_to_width(y: Tensor) -> Tensor:
        y = layers.Dense(x.shape[-1], name=name("dense"))(y)
        return layers.Dropout(dropout, name=name("dropout"))(y)

    projected = [layers.Dense(heads * heads, use_bias=False, name=name("dense"))(x) for _ in "qkv"]
    y = back_to_width(Attention(heads, heads**-0.5, name=name("attention"))(projected))
    y = layers.LayerNormalization(name=name("layer_norm"))(layers.Add(name=name("add"))([x, y]))
    y = layers.Activation("gelu", name=name("gelu"))(layers.Dense(heads, name=name("dense"))(y))
    return swap(back_to_width(layers.Dropout(dropout, name=name("dropout"))(y)), name)
