"""What a pipeline does to a trial."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from keras_mi._util.electrodes import MOTOR
from keras_mi.report.plots.fonts import plain, with_fonts
from keras_mi.signal import Step, fit_pipeline
from keras_mi.trials import Trials
from keras_mi.views._canvas import grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_TRIALS = 5, 32


def pipeline(steps: Sequence[Step], trials: Trials) -> "Figure":
    """Draw the first trial as it was recorded, and then after each step, as in training.

    A step that makes copies shows one channel of its first copies. Any other shows the channels.

    Args:
        steps: The steps of ``keras_mi.signal``, or your own, in their order.
        trials: The steps learn from the first 32 of these.

    Returns:
        A matplotlib figure, with a panel for the recording and one for each step.

    Examples:
        >>> from keras_mi import datasets, signal, views
        >>> figure = views.pipeline([signal.HeadToTail(100)], datasets.load("simulated", 1))
        >>> len(figure.axes)
        2
    """
    trials, rng = trials[:_MOST_TRIALS], np.random.default_rng(0)
    first, recorded, before = trials.ids[0], trials.channel_names, 1
    figure, axes = grid(len(steps) + 1, 1, 5.6, 1.75)
    for axis, step in zip(axes, (None, *steps), strict=True):
        trials = fit_pipeline([step], trials, rng)[1] if step else trials
        windows, names = trials.data[trials.ids == first], trials.channel_names
        motor = [i for i, name in enumerate(names) if name in MOTOR or name not in recorded]
        rows = (motor or list(range(len(names))))[:_MOST_LINES]
        lines, labels = windows[0, rows], [names[row] for row in rows]
        title = f"{len(windows)} window{'s' * (len(windows) > 1)} of {trials.n_times} samples"
        if len(windows) > before:
            lines = windows[::before, rows[0]][:_MOST_LINES]
            labels = [f"{labels[0]}, copy {number + 1}" for number in range(len(lines))]
            title += f"; copies differ by {(lines[1] - lines[0]).std() / lines[0].std():.1%}"
        before, levels = len(windows), -5 * lines.std(axis=1).mean() * np.arange(len(lines))
        axis.plot(lines.T - lines.mean(axis=1) + levels, color="#1f6fb2", linewidth=0.6)
        axis.set_yticks(levels, list(map(plain, labels)))
        axis.set_title(
            plain(f"{f'After {step!r}' if step else 'As recorded'}\n{title}"), size=10, loc="left"
        )
        axis.spines[["top", "right", "left"]].set_visible(False)
        axis.margins(x=0)
    axes[-1].set_xlabel("Sample")
    return with_fonts(figure)
