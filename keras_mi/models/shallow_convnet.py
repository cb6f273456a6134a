"""ShallowConvNet: Schirrmeister et al. 2017."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import classify, eeg_input, finish


def ShallowConvNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    dropout: float = 0.5,
    pytorch: bool = False,
) -> keras.Model:
    """Learned band powers: filter, square, pool, log. Kernels are in samples at any ``sfreq``.

    Args:
        pytorch: As EISATC-Fusion's authors ran it: PyTorch's initialisers, no convolution
            biases, and max-norm limits.
    """
    net = Kit(fast, torch=pytorch)
    eeg = eeg_input("ShallowConvNet", n_channels, n_times, n_classes, min_times=99)
    x = net.dense_front(eeg, 40, 25, biases=(not pytorch, False), max_norm=1.0 if pytorch else None)
    x = net.norm(x, epsilon=1e-5, momentum=0.1 if pytorch else 0.9)
    x = net.dropout(net.log(net.avg_pool(net.square(x), 75, 15), floor=1e-6), dropout)
    start = net.as_convolution(x.shape[1], x.shape[2], n_classes)
    logits = classify(net, net.flatten(x), n_classes, max_norm=0.5 if pytorch else None, **start)
    return finish("shallow_convnet", eeg, logits)
