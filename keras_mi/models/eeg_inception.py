"""EEG-Inception: Santamaría-Vázquez et al., IEEE TNSRE 28(12):2773-2782, 2020."""

import keras
from keras import layers

from keras_mi.models._blocks import (
    Names,
    as_image,
    classifier,
    require_samples,
    unit,
    with_softmax,
)
from keras_mi.models.msei_enet import BARE, first_inception, second_inception


def EEGInception(
    n_channels: int = 8,
    n_times: int = 128,
    n_classes: int = 2,
    sfreq: float = 128,
    *,
    scales_ms: tuple[float, ...] = (500, 250, 125),
    dropout: float = 0.25,
) -> keras.Model:
    """Two inception blocks and a narrowing tail. Kernels last ``scales_ms`` at any ``sfreq``.

    Args:
        scales_ms: The lengths of the three temporal kernels, in milliseconds.
        dropout: The share of values that dropout sets to zero in training.
    """
    require_samples("EEG-Inception", n_times, at_least=32)
    name, kernels = Names(), [max(4, int(scale * sfreq / 1000)) for scale in scales_ms]
    eeg = keras.Input((n_channels, n_times), name="eeg")
    # MSEI-ENet has these two blocks too, and its paper lists their layers.
    x = first_inception(as_image(eeg), name, 8, kernels, pool=4, dropout=dropout)
    x = second_inception(x, name, [kernel // 4 for kernel in kernels], dropout)
    for filters, kernel in ((4 * len(kernels), 8), (2 * len(kernels), 4)):
        x = layers.Conv1D(filters, kernel, **BARE, name=name("conv"))(x)
        x = unit(x, name, dropout, pool=2)
    logits = classifier(layers.Flatten(name="flatten1")(x), n_classes)
    return with_softmax(eeg, logits, "eeg_inception")
