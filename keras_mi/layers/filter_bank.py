"""FBCNet's own layers: a fixed filter bank, and log-variances."""

from typing import Any

import keras
import numpy as np
from keras import ops
from scipy.fft import next_fast_len
from scipy.signal import sosfilt

from keras_mi.layers._base import Shape, Tensor, register
from keras_mi.signal.filters import chebyshev_bank


@register
class FilterBank(keras.layers.Layer):
    """Nine bands from 4 to 40 Hz: (batch, channels, time) to (batch, time, bands x channels).

    Args:
        sfreq: The sampling rate in hertz.
    """

    def __init__(self, sfreq: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sfreq, self.n_bands = float(sfreq), len(chebyshev_bank(sfreq))

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], input_shape[2], self.n_bands * input_shape[1]

    def bands(self, eeg: Tensor) -> Tensor:
        """The filtered trials, (bands, channels, batch, time).

        Filtering forward from rest equals convolving with as much of the impulse response
        as a trial is long, which an FFT does for all samples at once.
        """
        times = eeg.shape[2]
        size, impulse = 2 * next_fast_len(times, real=True), np.eye(1, times)[0]
        responses = [sosfilt(sos, impulse) for sos in chebyshev_bank(self.sfreq)]
        gain = np.fft.rfft(responses, size)[:, None, None].astype("complex64")
        real, imaginary = ops.rfft(ops.transpose(eeg, (1, 0, 2)), size)
        spectrum = (
            real * gain.real - imaginary * gain.imag,
            real * gain.imag + imaginary * gain.real,
        )
        return ops.irfft(spectrum, size)[..., :times]

    def call(self, inputs: Tensor) -> Tensor:
        by_trial = ops.transpose(self.bands(inputs), (2, 3, 0, 1))
        return ops.reshape(by_trial, (-1, *self.compute_output_shape(inputs.shape)[1:]))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "sfreq": self.sfreq}


@register
class LogVariance(keras.layers.Layer):
    """The log-variance in each of several windows: (batch, time, maps) to (batch, maps, windows).

    Samples beyond a whole number of windows are left out.

    Args:
        windows: Into how many stretches a trial is cut.
    """

    def __init__(self, windows: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.windows = windows

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], input_shape[2], self.windows

    def of_maps(self, x: Tensor) -> Tensor:
        """Compute the log-variances of (maps, batch, time), as (batch, maps, windows)."""
        maps, length = x.shape[0], x.shape[2] // self.windows
        x = ops.reshape(x[..., : length * self.windows], (maps, -1, self.windows, length))
        centred = x - ops.stop_gradient(ops.mean(x, -1, keepdims=True))
        variance = ops.sum(ops.square(centred), -1) / (length - 1)
        return ops.transpose(ops.log(ops.clip(variance, 1e-6, 1e6)), (1, 0, 2))

    def call(self, inputs: Tensor) -> Tensor:
        return self.of_maps(ops.transpose(inputs, (2, 0, 1)))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "windows": self.windows}
