"""Figures of a recording itself, for ``keras-mi inspect``."""

import numpy as np
from matplotlib.figure import Figure

from keras_mi._util.files import small_png
from keras_mi.report.plots.fonts import class_labels, plain, with_fonts
from keras_mi.signal import KeepBand, interference
from keras_mi.trials import Trials

_MOST_CHANNELS, _MOST_CLASSES, _MOST_TRIALS = 32, 8, 200
_BANDS = {"Mu (8-13 Hz)": KeepBand(8, 13), "Beta (13-30 Hz)": KeepBand(13, 30)}


def of_the_signal(stretches: Trials) -> dict[str, bytes]:
    """Traces and spectra, by their captions."""
    from scipy.signal import welch

    names, data = stretches.channel_names[:_MOST_CHANNELS], stretches.data[:, :_MOST_CHANNELS]
    middle = data[len(data) // 2] - np.median(data[len(data) // 2], axis=1, keepdims=True)
    apart = float(f"{6 * np.median(middle.std(axis=1)) or 1:.1g}")
    traces = Figure((8, 1.4 + 0.3 * max(len(names), 4)), layout="constrained")
    axis, levels = traces.add_subplot(), -apart * np.arange(len(names))
    axis.plot(
        np.arange(middle.shape[1]) / stretches.sfreq, middle.T + levels, color="#1f6fb2", lw=0.6
    )
    axis.set_yticks(levels, list(map(plain, names)))
    axis.set_xlabel("Seconds")

    spectra = Figure((8, 3.2), layout="constrained")
    axis = spectra.add_subplot()
    hz, density = welch(
        data, stretches.sfreq, nperseg=min(round(2 * stretches.sfreq), data.shape[2])
    )
    axis.semilogy(hz[1:], np.median(density, axis=0).T[1:] + 1e-12, linewidth=0.8)
    axis.set(xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)", xlim=(0, min(hz[-1], 80)))
    if len(names) <= 10:
        axis.legend(axis.lines, list(map(plain, names)), frameon=False, ncols=5)
    return {
        f"A stretch from the middle of the file. The channels lie {apart:g} µV apart.": small_png(
            with_fonts(traces)
        ),
        "Each channel's spectrum. A bump near 10 Hz is the mu or the alpha rhythm, and a needle at "
        "50 or 60 Hz is mains hum.": small_png(with_fonts(spectra)),
    }


def power_over_time(trials: Trials, band: KeepBand) -> np.ndarray:
    """A band's power as (trial, channel, time), smoothed over half a second.

    It is in percent of each channel's mean over all trials.
    """
    from scipy.ndimage import gaussian_filter1d

    # A filter rings at the ends of a cut trial if an offset or hum is left in it.
    signal = trials.data - sum(found.part for found in interference.measure(trials))
    power = np.square(band.transform(trials.with_data(signal), {}).data)
    power = gaussian_filter1d(power, trials.sfreq / 8, axis=2)
    return 100 * power / (power.mean(axis=(0, 2), keepdims=True) + 1e-30)


def of_the_classes(trials: Trials) -> dict[str, bytes]:
    """Each class's mu and beta power over time at C3 and C4, by its caption."""
    frequent = sorted(np.argsort(-np.bincount(trials.labels), kind="stable")[:_MOST_CLASSES])
    rows = [np.flatnonzero(trials.labels == label)[:_MOST_TRIALS] for label in frequent]
    trials = trials[np.concatenate(rows)].pick(["C3", "C4"])
    figure = Figure((8, 5), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True, sharey="row")
    seconds = trials.tmin + np.arange(trials.n_times) / trials.sfreq
    for pair, (title, band) in zip(axes, _BANDS.items(), strict=True):
        power = power_over_time(trials, band)
        for channel, axis in enumerate(pair):
            for label in frequent:
                axis.plot(seconds, power[trials.labels == label, channel].mean(axis=0))
            axis.set_title(f"{title} at {trials.channel_names[channel]}", fontsize=10)
        pair[0].set_ylabel("Power (% of the mean)")
    for axis in axes[1]:
        axis.set_xlabel("Seconds after the cue")
    names, legend = class_labels([trials.class_names[label] for label in frequent])
    figure.legend(
        axes[0, 0].lines, names, title=legend or None, loc="outside right center", frameon=False
    )
    caption = (
        "Each class's power over time. Imagining a hand should lower it on the opposite side: "
        "at C4 for the left hand, and at C3 for the right."
    )
    return {caption: small_png(with_fonts(figure))}
