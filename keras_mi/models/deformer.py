"""EEG-Deformer: Ding et al., IEEE Journal of Biomedical and Health Informatics, 2024."""

import keras

from keras_mi.layers import Kit, Tensor
from keras_mi.models._blocks import classify, eeg_input, finish

_MAPS = 64


def Deformer(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    kernel: int | None = None,
    heads: int = 16,
    dropout: float = 0.5,
) -> keras.Model:
    """Four blocks, each a coarse transformer over the maps beside a fine convolution over time.

    Args:
        kernel: In samples; by default the odd number nearest a tenth of a second.
        heads: Also the width of each head and of the feed-forward layer, as in the original.
    """
    net = Kit(fast, torch=True)
    eeg = eeg_input("Deformer", n_channels, n_times, n_classes, min_times=32)
    taps = kernel or int(sfreq / 10) // 2 * 2 + 1

    x = net.dense_front(eeg, _MAPS, taps, padding="same", max_norm=2.0)
    x = net.position_table(net.max_pool(net.unit(x), 2), keras.initializers.RandomNormal(0, 1))
    powers = []
    for number in range(1, 5):
        with net.module(f"block{number}"):
            fine = net.max_pool(net.unit(net.conv(net.dropout(x, dropout), _MAPS, taps)), 2)
            powers.append(net.log(net.mean_over_time(net.square(fine))))
            x = net.add(_coarse(net, x, heads, dropout), fine)
    features = net.concat([net.flatten(net.swap(x)), *powers])
    return finish("deformer", eeg, classify(net, features, n_classes))


def _coarse(net: Kit, x: Tensor, heads: int, dropout: float) -> Tensor:
    tokens = net.swap(net.max_pool(x, 2))
    width = tokens.shape[-1]
    attended = net.attention(tokens, heads, heads**-0.5, width=heads * heads, use_bias=False)
    tokens = net.add(tokens, net.dropout(net.dense(attended, width), dropout))
    hidden = net.activation(net.dense(net.layer_norm(tokens), heads), "gelu")
    return net.swap(net.dropout(net.dense(net.dropout(hidden, dropout), width), dropout))
