"""Well-known networks in plain Keras, in each orientation that published files use."""

from typing import Any

import keras
from keras import layers, ops

ORIENTATIONS = "channels, time, 1", "time, channels, 1", "1, channels, time"


class Oriented:
    """An input, and the arguments that layers need for it."""

    def __init__(self, orientation: str, channels: int, times: int) -> None:
        sizes = {"channels": channels, "time": times, "1": 1}
        self.eeg = keras.Input([sizes[name] for name in orientation.split(", ")])
        self._is_time_first, is_maps_first = orientation[0] == "t", orientation[0] == "1"
        self.form = {"data_format": "channels_first" if is_maps_first else "channels_last"}
        self.electrodes = (1, channels) if self._is_time_first else (channels, 1)
        self.maps = 1 if is_maps_first else -1

    def time(self, samples: int) -> tuple[int, int]:
        """A size along time."""
        return (samples, 1) if self._is_time_first else (1, samples)

    def as_sequence(self, x: Any) -> Any:
        """As (batch, time, maps), once the electrodes are mixed."""
        if self.maps == 1:
            return ops.swapaxes(x[:, :, 0], 1, 2)
        return x[:, :, 0] if self._is_time_first else x[:, 0]

    def unit(self, x: Any, pool: layers.Layer, dropout: float) -> Any:
        """BatchNorm, ELU, a pool and dropout."""
        x = layers.Activation("elu")(layers.BatchNormalization(self.maps)(x))
        return layers.Dropout(dropout)(pool(x))

    def classified(self, x: Any) -> keras.Model:
        """With a head for four classes."""
        return keras.Model(self.eeg, layers.Dense(4, activation="softmax")(layers.Flatten()(x)))


def _eegnet_front(o: Oriented, filters: int, pool: int) -> Any:
    x = layers.Conv2D(filters, o.time(64), padding="same", use_bias=False, **o.form)(o.eeg)
    x = layers.BatchNormalization(o.maps)(x)
    x = layers.DepthwiseConv2D(o.electrodes, depth_multiplier=2, use_bias=False, **o.form)(x)
    return o.unit(x, layers.AveragePooling2D(o.time(pool), **o.form), 0.5)


def eegnet(o: Oriented) -> keras.Model:
    """Lawhern et al. 2018."""
    x = _eegnet_front(o, 8, 4)
    x = layers.SeparableConv2D(16, o.time(16), padding="same", use_bias=False, **o.form)(x)
    return o.classified(o.unit(x, layers.AveragePooling2D(o.time(8), **o.form), 0.5))


def shallow_convnet(o: Oriented) -> keras.Model:
    """Schirrmeister et al. 2017."""
    x = layers.Conv2D(40, o.time(25), **o.form)(o.eeg)
    x = layers.Conv2D(40, o.electrodes, use_bias=False, **o.form)(x)
    x = layers.Activation(ops.square)(layers.BatchNormalization(o.maps)(x))
    x = layers.AveragePooling2D(o.time(75), o.time(15), **o.form)(x)
    x = layers.Activation(lambda power: ops.log(ops.clip(power, 1e-7, 1e4)))(x)
    return o.classified(layers.Dropout(0.5)(x))


def deep_convnet(o: Oriented) -> keras.Model:
    """Schirrmeister et al. 2017."""
    x = layers.Conv2D(25, o.time(10), **o.form)(o.eeg)
    for filters, size in ((25, o.electrodes), *((n, o.time(10)) for n in (50, 100, 200))):
        x = layers.Conv2D(filters, size, **o.form)(x)
        x = o.unit(x, layers.MaxPooling2D(o.time(3), **o.form), 0.5)
    return o.classified(x)


def atcnet(o: Oriented) -> keras.Model:
    """Altaheri et al. 2022."""
    x = layers.Conv2D(32, o.time(16), padding="same", use_bias=False, **o.form)(
        _eegnet_front(o, 16, 8)
    )
    x = o.unit(x, layers.AveragePooling2D(o.time(7), **o.form), 0.3)
    x, decisions = layers.Lambda(o.as_sequence)(x), []
    for start in range(5):
        window = x[:, start : x.shape[1] - 4 + start]
        y = layers.LayerNormalization(epsilon=1e-6)(window)
        y = layers.Dropout(0.3)(layers.MultiHeadAttention(2, 8, dropout=0.5)(y, y))
        window = layers.Add()([window, y])
        for dilation in (1, 2):
            y = window
            for _ in range(2):
                y = layers.Conv1D(32, 4, padding="causal", dilation_rate=dilation)(y)
                y = layers.Dropout(0.3)(layers.Activation("elu")(layers.BatchNormalization()(y)))
            window = layers.Activation("elu")(layers.Add()([window, y]))
        decisions.append(layers.Dense(4)(layers.Lambda(lambda steps: steps[:, -1])(window)))
    return keras.Model(o.eeg, layers.Activation("softmax")(layers.Average()(decisions)))


def with_lstm(o: Oriented) -> keras.Model:
    """A small convolution before an LSTM, which cannot be compiled."""
    x = layers.Conv1D(16, 9, strides=4)(layers.Reshape((-1, 22))(o.eeg))
    return o.classified(layers.LSTM(32)(x))


def eegnet_with_lstm(o: Oriented) -> keras.Model:
    """EEGNet's first block before an LSTM."""
    return o.classified(layers.LSTM(32)(layers.Lambda(o.as_sequence)(_eegnet_front(o, 8, 8))))


def with_true_2d(o: Oriented) -> keras.Model:
    """Convolutions over electrodes and time at once, which have no quicker route."""
    x = layers.Conv2D(4, o.time(9), strides=o.time(4), **o.form)(o.eeg)
    for filters in (8, 16):
        x = layers.Conv2D(filters, 3, **o.form)(x)
        x = o.unit(x, layers.MaxPooling2D(2, **o.form), 0.25)
    return o.classified(x)


# Those that the zoo has too, and three that ``accelerate`` cannot compile as a whole.
LIKE_THE_ZOO = {one.__name__: one for one in (eegnet, shallow_convnet, deep_convnet, atcnet)}
OTHERS = {one.__name__: one for one in (eegnet_with_lstm, with_lstm, with_true_2d)}
