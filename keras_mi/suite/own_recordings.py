"""A user's recordings, or their trials, as those of a table or a fit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from keras_mi import evaluation
from keras_mi._util import units, values
from keras_mi._util.files import require_unread
from keras_mi._util.messages import say
from keras_mi._util.options import flag_of
from keras_mi.classifier.inputs import as_trials, labels_of, with_labels
from keras_mi.errors import SettingError
from keras_mi.evaluation.splits import require_all_classes
from keras_mi.recordings import joining
from keras_mi.recordings.reader import UNLABELLED, Reader
from keras_mi.report.rendering import output
from keras_mi.signal.cleaning import Cleaning
from keras_mi.signal.conforming import conform, is_epochs
from keras_mi.suite.options import TrialOptions
from keras_mi.trials import Trials

Flags = Mapping[str, Any]

_MOST_UNNAMED_CLASSES = 20


@dataclass(frozen=True, kw_only=True)
class InputOptions(TrialOptions, Reader):
    """How a user's recordings are read and prepared."""

    def require_no_reading(self, reason: str, but: Sequence[str] = ()) -> None:
        """Refuse a flag that would do nothing. ``reason`` ends the sentence."""
        # Trials that are not read from files are all kept, as --no-reject-bad asks.
        if idle := self.given(Reader) - {*but, "reject_bad"}:
            raise SettingError(f"{flag_of(min(idle))} says how to read your own files, {reason}.")


def read_files(recordings: Any, options: InputOptions, **defaults: Any) -> list[joining.FileTrials]:
    """Each file's trials. ``defaults`` stand in for options that are not given.

    The option ``out``, if the command has one, must not replace any file that this reads.
    """
    unset = {name: value for name, value in defaults.items() if not getattr(options, name)}
    reader = replace(options, **unset, model_chose_channels=options.channels is None)
    files = reader.files(recordings)
    if out := getattr(options, "out", None):
        for path in (out, *(out / name for name in output.NAMES)):
            require_unread(path, reader.inputs)
    for note in dict.fromkeys(note for file in files for note in file.trials.notes):
        say(note)
    return files


def given_trials(trials: Any, options: InputOptions) -> Trials:
    """Check ``Trials`` or ``mne.Epochs`` that came in place of files; returns labelled trials."""
    if not (isinstance(trials, Trials) or is_epochs(trials)):
        raise SettingError(
            f"This takes paths, Trials or mne.Epochs, and no {type(trials).__name__}. "
            "Trials.from_arrays makes trials of an array and its labels."
        )
    options.require_no_reading("but these trials are read already")
    return with_labels(as_trials(trials, None), trials, None, labels_of(trials, None)[0])


def _from_files(
    recordings: Any, options: InputOptions, rate: float | None, defaults: Flags
) -> Trials:
    files = read_files(recordings, options, **defaults)
    for file in files:
        if UNLABELLED in file.trials.class_names:
            raise SettingError(
                f"{file.path} has no labels. Give them with --labels FILE or --class-from, "
                "or in an array y."
            )
    joining.require_one_unit(files)
    placed = joining.with_crops_placed(files)
    for note in {n for f in placed for n in f.trials.notes} - {
        n for f in files for n in f.trials.notes
    }:
        say(note)
    window, clean = options.window or defaults.get("window"), options.clean is not False
    return joining.join(placed, window, rate or units.usual_rate(files[0].trials.sfreq), clean)


def _from_trials(given: Any, options: InputOptions, rate: float | None, defaults: Flags) -> Trials:
    (trials,) = joining.crops_placed([given_trials(given, options)])
    for note in trials.notes:
        say(note)
    rate = rate or units.usual_rate(trials.sfreq)
    start, end = defaults.get("window") or trials.window
    trials = (
        trials.pick(defaults["channels"])
        if defaults.get("channels") and trials.has_channel_names
        else trials
    )
    empty = np.zeros((0, len(trials.channel_names), round((end - start) * rate)))
    like = replace(trials[[]], data=empty, sfreq=rate, tmin=start)
    clean = options.clean is not False
    return replace(conform(trials, like, in_microvolts=True, clean=clean), labels=trials.labels)


def labelled_trials(
    recordings: Any, options: InputOptions, rate: float | None = None, **defaults: Any
) -> Trials:
    """The recordings as trials to train on, which are described to the user."""
    read = _from_files if values.is_path(recordings) else _from_trials
    joined = read(recordings, options, options.resample or rate, defaults)
    trials, classes = joining.without_duplicates(joined), options.classes
    for note in trials.notes[len(joined.notes) :]:
        say(note)
    if absent := set((classes or {}).values()) - set(trials.class_names):
        raise SettingError(f"The class {min(absent)!r} of --classes has no usable trial.")
    _require_classes(trials.class_names, named=bool(classes))

    counts = Counter(trials.class_names[label] for label in trials.labels)
    say(f"Read {len(trials)} trials: {', '.join(f'{n} {c}' for c, n in sorted(counts.items()))}.")
    cut = "{:g} to {:g} s at {:g} Hz".format(*trials.window, trials.sfreq)
    say(f"Taking {cut} of {' '.join(trials.channel_names)}.")
    people = dict(zip(trials.subjects.tolist(), trials.subject_names.tolist(), strict=True))
    if named := [
        f"{n} is {name}" for n, name in sorted(people.items()) if name not in ("", str(n))
    ]:
        say(f"Subject {', '.join(named)}.")
    return trials


def table_trials(
    recordings: Any, options: InputOptions, rate: float | None = None, **defaults: Any
) -> Trials:
    """:func:`labelled_trials` for a table, whose fits clean nothing themselves."""
    trials = labelled_trials(recordings, options, rate, **defaults)
    return trials if options.clean is False else Cleaning()(trials)


def marked(trials: Trials, split: evaluation.Split) -> Trials:
    """Add a note for the report to the trials, if the split shuffles them."""
    if not isinstance(split, evaluation.PooledKFold):
        return trials
    note = (
        "This split shuffles the trials, so each test trial has its neighbours in time among the "
        "training trials. That flatters a classifier."
    )
    return replace(trials, notes=(*trials.notes, note))


def _require_classes(names: Sequence[str], named: bool) -> None:
    if len(names) < 2:
        raise SettingError(f"Training needs at least two classes; all trials are {names[0]!r}.")
    if len(names) > _MOST_UNNAMED_CLASSES and not named:
        raise SettingError(
            f"There are {len(names)} kinds of event: {', '.join(names[:8])} and more. "
            "Choose with --classes."
        )


def fewest_training_trials(trials: Trials, split: evaluation.Split) -> int:
    """Count the training trials of the smallest fold.

    A split that cannot be made is refused here, before anything trains.
    """
    fewest = len(trials)
    for group in split.groups(tuple(np.unique(trials.subjects))):
        own = trials[np.isin(trials.subjects, group)]
        try:
            for fold in split.split(own):
                require_all_classes(own.with_ids(fold.train))
                fewest = min(fewest, len(fold.train))
        except SettingError as error:
            several = len(own) < len(trials)
            raise SettingError((f"Subject {group[0]}: " if several else "") + str(error)) from error
    return fewest
