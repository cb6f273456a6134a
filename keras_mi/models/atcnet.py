"""ATCNet: Altaheri, Muhammad and Alsulaiman."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import CLIP, eeg_input, finish, temporal_conv_net


def ATCNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    windows: int = 5,
    dropout: float = 0.3,
) -> keras.Model:
    """A convolutional front, then attention and a TCN on each of several sliding windows.

    The constraints are those of the first release. Kernels are in samples at any ``sfreq``.
    """
    net = Kit(fast)
    eeg = eeg_input("ATCNet", n_channels, n_times, n_classes, min_times=56 * windows)
    x = net.separable_front(eeg, 16, 64, 8, dropout, spatial_limit=CLIP)
    x = net.mark(net.unit(net.conv(x, 32, 16, use_bias=False), dropout, pool=7), "features")
    decisions = []
    for start in range(windows):
        with net.module(f"window{start + 1}"):
            window = net.crop(x, start, x.shape[1] - windows + start + 1)
            normalised = net.layer_norm(window, epsilon=1e-6)
            attended = net.attention(normalised, 2, 8**-0.5, width=16, dropout=0.5)
            y = net.add(window, net.dropout(net.dense(attended, 32), 0.3))
            y = net.last_step(temporal_conv_net(net, y, 32))
            with net.module("classifier"):
                decisions.append(net.dense(y, n_classes, max_norm=0.25))
    logits = keras.layers.Average(name="vote")(decisions) if windows > 1 else decisions[0]
    return finish("atcnet", eeg, logits)
