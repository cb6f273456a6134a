"""A user's recordings as the trials of a table or a fit.

``flags`` is an ``Options``, or anything else that has those of its attributes that are needed.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from keras_mi import evaluation
from keras_mi.datasets.own import Own
from keras_mi.datasets.private import Private
from keras_mi.errors import SettingError
from keras_mi.evaluation.unseen import flaw_of
from keras_mi.files import require_unread
from keras_mi.recordings.joining import require_one_unit, with_crops_placed, without_twins
from keras_mi.recordings.reader import UNLABELLED, FileTrials, Reader, join
from keras_mi.report import output
from keras_mi.runs import Listing, Part, Table
from keras_mi.signal.cleaning import Cleaning
from keras_mi.trials import Trials

# The networks' kernels are counted in samples, and were made for about this rate.
_USUAL_RATE, _HIGHEST_KEPT_RATE = 250.0, 256.0
_MOST_UNNAMED_CLASSES = 20


def say(text: object) -> None:
    """Tell the user something. Standard output is kept for results."""
    print(text, file=sys.stderr, flush=True)


def reading_options(flags: Any) -> dict[str, Any]:
    """The flags that are given, as the attributes of a ``Reader``."""
    given = {field.name: getattr(flags, field.name, None) for field in fields(Reader)}
    return {name: value for name, value in given.items() if value is not None}


def with_defaults(flags: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    """:func:`reading_options`, and for the rest what a model or a paper asks for."""
    given = reading_options(flags)
    return defaults | given | {"model_chose_channels": "channels" not in given}


def cleans(flags: Any) -> bool:
    """Whether offset, drift and hum are to be removed."""
    return getattr(flags, "clean", None) is not False


def read_files(flags: Any, **defaults: Any) -> list[FileTrials]:
    """The trials of ``flags.recordings``. ``defaults`` stand in for flags that are not given.

    ``flags.out``, if there is one, must not replace any file that this reads.
    """
    reader = Reader(**with_defaults(flags, defaults))
    files = reader.files(flags.recordings)
    if out := getattr(flags, "out", None):
        for path in (out, *(out / name for name in output.NAMES)):
            require_unread(path, reader.inputs)
    for note in dict.fromkeys(note for file in files for note in file.trials.notes):
        say(note)
    return files


def labelled_trials(flags: Any, rate: float | None = None, **defaults: Any) -> Trials:
    """The recordings as trials to train on, which are described to the user."""
    files = read_files(flags, **defaults)
    for file in files:
        if UNLABELLED in file.trials.class_names:
            raise SettingError(
                f"{file.path} has no labels. Give them with --labels FILE or --class-from, "
                "or in an array y."
            )
    require_one_unit(files)
    own = files[0].trials.sfreq
    rate = getattr(flags, "resample", None) or rate
    rate = rate or (own if own <= _HIGHEST_KEPT_RATE else _USUAL_RATE)
    window = getattr(flags, "window", None) or defaults.get("window")
    said = {note for file in files for note in file.trials.notes}
    joined = join(with_crops_placed(files), window, rate, cleans(flags))
    files.clear()  # they take as much memory again
    trials = without_twins(joined)
    for note in (note for note in trials.notes if note not in said):
        say(note)
    if absent := set((flags.classes or {}).values()) - set(trials.class_names):
        raise SettingError(f"The class {min(absent)!r} of --classes has no usable trial.")
    _require_classes(trials.class_names, named=bool(flags.classes))

    counts = Counter(trials.class_names[label] for label in trials.labels)
    say(f"Read {len(trials)} trials: {', '.join(f'{n} {c}' for c, n in sorted(counts.items()))}.")
    cut = "{:g} to {:g} s at {:g} Hz".format(*trials.window, rate)
    say(f"Taking {cut} of {' '.join(trials.channel_names)}.")
    people = dict(zip(trials.subjects.tolist(), trials.subject_names.tolist(), strict=True))
    if named := [
        f"{n} is {name}" for n, name in sorted(people.items()) if name not in ("", str(n))
    ]:
        say(f"Subject {', '.join(named)}.")
    return trials


def table_trials(flags: Any, rate: float | None = None, **defaults: Any) -> Trials:
    """:func:`labelled_trials` for a table, whose fits clean nothing themselves."""
    trials = labelled_trials(flags, rate, **defaults)
    return Cleaning()(trials) if cleans(flags) else trials


def marked(trials: Trials, split: evaluation.Split) -> Trials:
    """With a note for the report, if the split shuffles them."""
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
    """Of any fold. A split that cannot be made is refused here, before anything trains."""
    fewest = len(trials)
    for group in split.groups(tuple(np.unique(trials.subjects))):
        own = trials[np.isin(trials.subjects, group)]
        try:
            for fold in split.split(own):
                if len(np.unique(own.with_ids(fold.train).labels)) < len(own.class_names):
                    raise SettingError("Some class has no training trial.")
                fewest = min(fewest, len(fold.train))
        except SettingError as error:
            several = len(own) < len(trials)
            raise SettingError(f"Subject {group[0]}: " * several + str(error)) from error
    return fewest


def private_parts(table: Table | Listing) -> list[Part]:
    """Those whose recordings the authors never released."""
    parts = table.parts if isinstance(table, Table) else []
    return [part for part in parts if isinstance(part.dataset, Private)]


def with_recordings(table: Table, flags: Any) -> Table:
    """The table's private parts, each followed by its protocol on the user's recordings.

    The labels of those begin with ``own_``.
    """
    private = [p for p in private_parts(table) if p.label in (flags.datasets or [p.label])]
    if not private:
        raise SettingError("--recordings stands in for private data sets; --datasets names none.")
    paper = private[0].dataset
    rate = paper.sfreq if isinstance(paper, Private) else None
    trials = table_trials(flags, rate, window=paper.window, channels=paper.channels)
    parts, flaw = [], ""
    for part in private:
        split = part.split or table.split
        fewest_training_trials(trials, split)
        dataset, flaw = Own.of(marked(trials, split)), flaw or flaw_of(split, trials)
        title = part.title.replace("private", "your recordings")
        rows = [row for row in table.rows(part) if not row.quoted]
        own = replace(part, dataset=dataset, label=f"own_{part.label}", title=title, models=rows)
        parts += [part, own]
    return replace(table, data=parts, flaw=flaw)
