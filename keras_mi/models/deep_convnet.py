"""DeepConvNet: Schirrmeister et al. 2017."""

import keras

from keras_mi.layers import Kit, Tensor
from keras_mi.models._blocks import classify, eeg_input, finish


def DeepConvNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    dropout: float = 0.5,
    pytorch: bool = False,
    first_kernel: int = 10,
) -> keras.Model:
    """Four blocks of convolution and max pooling. Kernels are in samples at any ``sfreq``.

    For trials under 441 samples, the pools and all kernels but the first shrink in proportion,
    as in braindecode.

    Args:
        pytorch: As EISATC-Fusion's authors ran it: PyTorch's initialisers, no convolution
            biases, and max-norm limits.
    """
    net = Kit(fast, torch=pytorch)
    eeg = eeg_input("DeepConvNet", n_channels, n_times, n_classes, min_times=45)
    shrink = min(n_times / 441, 1)
    taps, pool, limit = int(10 * shrink), max(int(3 * shrink), 1), 1.0 if pytorch else None

    def end_block(x: Tensor) -> Tensor:
        return net.max_pool(net.activation(net.norm(x, epsilon=1e-5, momentum=0.9)), pool)

    x = net.dense_front(eeg, 25, first_kernel, biases=(not pytorch, False), max_norm=limit)
    x = end_block(x)
    for filters in (50, 100, 200):
        x = net.dropout(x, dropout)
        x = end_block(net.conv(x, filters, taps, padding="valid", use_bias=False, max_norm=limit))
    start = net.as_convolution(x.shape[1], x.shape[2], n_classes)
    logits = classify(net, net.flatten(x), n_classes, max_norm=0.5 if pytorch else None, **start)
    return finish("deep_convnet", eeg, logits)
