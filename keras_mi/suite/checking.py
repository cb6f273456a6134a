"""``keras-mi check``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_mi import datasets, leakage
from keras_mi._util import values
from keras_mi._util.messages import progress_bar, quietly, say
from keras_mi._util.options import option, takes
from keras_mi._util.ranges import format_ranges
from keras_mi.datasets.moabb_sets import is_moabbs
from keras_mi.errors import SettingError
from keras_mi.leakage import LeakCheck
from keras_mi.models.own import named
from keras_mi.runs.options import DataOptions
from keras_mi.suite.other_data import as_asked
from keras_mi.suite.own_recordings import InputOptions, given_trials, labelled_trials


@dataclass(frozen=True, kw_only=True)
class CheckOptions(InputOptions, DataOptions):
    """What to check on, and how hard to look."""

    heading = "the check"

    subjects: Sequence[int] | None = option(values.numbers, "those of a data set", "1-18,42")
    repeats: int = option(
        values.whole_number(leakage.FEWEST_REPEATS),
        "the most runs for each control (default: 320)",
        "N",
        320,
    )
    seed: int = option(values.whole_number(0), "fixes the made-up labels (default: 0)", "N", 0)


@takes(CheckOptions, without=["every", "on", "recordings", "clean", "resample"])
def check_leakage(
    experiment: Any, trials: Any = None, *, quiet: bool = False, **flags: Any
) -> LeakCheck:
    """Run your own experiment on meaningless labels, to see whether it still beats chance.

    Args:
        experiment: A function of ``X``, which is (trial, channel, time) in microvolts, and of
            ``y``, which counts the classes from 0. It returns its test labels and its predictions
            as a pair. An accuracy will do too, but cannot always settle the matter.
            ``"mine.py:name"`` names one in a file.
        trials: ``Trials``, ``mne.Epochs``, files, or a pair ``(X, y)``, in the order of recording;
            or the name of a data set, whose first subject is taken unless ``subjects`` names
            others. By default they are simulated.
        quiet: Print no progress.

    Returns:
        A ``LeakCheck`` with the ``verdict``, and the figures behind it.

    Examples:
        >>> import keras_mi
        >>> keras_mi.check_leakage(lambda X, y: (y.tolist(), y), quiet=True).verdict
        'leaks'
    """
    options = CheckOptions.of(flags)
    if isinstance(experiment, str) and ":" in experiment:
        experiment = named(experiment)[0]
    if not callable(experiment):
        raise SettingError(
            f"The experiment is a function, or a name like mine.py:experiment, not {experiment!r}."
        )
    with quietly(quiet):
        X, y = _arrays(trials, options)
        classes, y = np.unique(y, return_inverse=True)
        if len(X) != len(y) or len(classes) < 2:
            raise SettingError("The check needs one label for each trial, and two or more classes.")
        with progress_bar("Running the experiment") as progress:
            return leakage.check(experiment, X, y, options.repeats, options.seed, progress)


def _arrays(given: Any, options: CheckOptions) -> tuple[np.ndarray, np.ndarray]:
    if given is None or (isinstance(given, list) and not given):
        say("Checking on SIMULATED EEG. Name your recordings to check their order in time too.")
        given = datasets.load("simulated", 1, classes=("left_hand", "right_hand"))
    name = given[0] if isinstance(given, list) and len(given) == 1 else given
    if is_moabbs(name) or (isinstance(name, str) and name in datasets.names()):
        data = as_asked(name, options)
        subjects = options.subjects or data.choose_subjects()[:1]
        say(f"Checking on {data.title}, subject {format_ranges(subjects)}.")
        trials = data.load(subjects, options.data_dir, options.offline)
        return trials.data, trials.labels
    if options.subjects:
        raise SettingError("--subjects needs the name of a data set, such as bciiv2b.")
    if isinstance(given, tuple) and len(given) == 2 and not values.is_path(given):
        return np.asarray(given[0]), np.asarray(given[1])
    trials = (labelled_trials if values.is_path(given) else given_trials)(given, options)
    return trials.data, trials.labels
