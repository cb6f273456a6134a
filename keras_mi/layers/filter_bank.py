"""FBCNet's body: a fixed filter bank, spatial filters for each band, and log-variances."""

from typing import Any

import keras
import numpy as np
from keras import ops
from scipy.fft import next_fast_len
from scipy.signal import sosfilt

from keras_mi.layers._base import Composite, Shape, Tensor, register
from keras_mi.layers.normalization import normalise
from keras_mi.signal.filters import chebyshev_bank


@register
class FilterBankVariance(Composite):
    """(batch, channels, time) to (batch, bands x filters, windows).

    ``spatial`` and ``norm`` are arguments of ``Conv1D`` and ``BatchNormalization``.
    """

    def __init__(
        self,
        sfreq: float,
        filters: int,
        windows: int,
        spatial: dict[str, Any],
        norm: dict[str, Any],
        **kwargs: Any,
    ) -> None:
        arguments = {"sfreq": sfreq, "filters": filters, "windows": windows}
        super().__init__(arguments | {"spatial": spatial, "norm": norm}, **kwargs)
        self.filters, self.windows, self.n_bands = filters, windows, len(chebyshev_bank(sfreq))
        self.spatial = keras.layers.Conv1D(
            self.n_bands * filters, 1, groups=self.n_bands, name="spatial", **spatial
        )
        self.norm = keras.layers.BatchNormalization(name="norm", **norm)

    def build(self, input_shape: Shape) -> None:
        self.spatial.build((None, input_shape[2], self.n_bands * input_shape[1]))
        self.norm.build((None, input_shape[2], self.spatial.filters))

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], self.spatial.filters, self.windows

    def bands(self, eeg: Tensor) -> Tensor:
        """The filtered trials, (bands, channels, batch, time).

        Filtering forward from rest equals convolving with as much of the impulse response
        as a trial is long, which an FFT does for all samples at once.
        """
        times = eeg.shape[2]
        size, impulse = 2 * next_fast_len(times, real=True), np.eye(1, times)[0]
        responses = [sosfilt(sos, impulse) for sos in chebyshev_bank(self.arguments["sfreq"])]
        gain = np.fft.rfft(responses, size)[:, None, None].astype("complex64")
        real, imaginary = ops.rfft(ops.transpose(eeg, (1, 0, 2)), size)
        spectrum = (
            real * gain.real - imaginary * gain.imag,
            real * gain.imag + imaginary * gain.real,
        )
        return ops.irfft(spectrum, size)[..., :times]

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        (_, channels, times), maps = inputs.shape, self.spatial.filters
        bands = self.bands(inputs)
        if self.fast:
            mixing = ops.reshape(self.spatial.kernel, (channels, self.n_bands, self.filters))
            flat = ops.reshape(bands, (self.n_bands, channels, -1))
            x = ops.reshape(ops.matmul(ops.transpose(mixing, (1, 2, 0)), flat), (maps, -1, times))
            x = normalise(x, self.norm, training, (-1, 1, 1), bias=self.spatial.bias)
        else:
            x = ops.reshape(
                ops.transpose(bands, (2, 3, 0, 1)), (-1, times, self.n_bands * channels)
            )
            x = ops.transpose(self.norm(self.spatial(x), training=training), (2, 0, 1))
        length = times // self.windows
        x = ops.reshape(ops.silu(x[..., : length * self.windows]), (maps, -1, self.windows, length))
        centred = x - ops.stop_gradient(ops.mean(x, -1, keepdims=True))
        variance = ops.sum(ops.square(centred), -1) / (length - 1)
        return ops.transpose(ops.log(ops.clip(variance, 1e-6, 1e6)), (1, 0, 2))
