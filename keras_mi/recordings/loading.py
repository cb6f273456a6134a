"""From a file as it is to its EEG: the right channels, in microvolts, and its events."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from keras_mi._util import units
from keras_mi.errors import DataError
from keras_mi.recordings import bids, channels, events, quality
from keras_mi.recordings.event_tables import NoEventsError
from keras_mi.recordings.finding import open_source
from keras_mi.recordings.label_files import read_labels
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.recording import Recording
from keras_mi.recordings.source import TABLE, Events, Source
from keras_mi.trials import require_within_limits

_MOST_NAMED = 12
_UNASKED, _GUESSED = "not asked for", " (judged by its size)"


@dataclass(frozen=True, eq=False, kw_only=True)
class Loaded(Recording):
    """A recording from a user's file, with what was found on the way.

    Attributes:
        left_out: The other channels' names, each with the reason.
        unit: The file's, and how it is known.
        events: The source of its cues.
    """

    source: Source
    left_out: dict[str, str]
    unit: str
    events: Events | None

    @property
    def unit_is_guessed(self) -> bool:
        """Whether neither the file nor the user has said it."""
        return self.unit.endswith(_GUESSED)


def listed(names: Sequence[str]) -> str:
    """Join names with commas. Of very many, only the first are named."""
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def load(
    path: Path, choices: ReadingOptions, where: str | Path | None = None, labels: Path | None = None
) -> Loaded:
    """Read a file's usable EEG channels in microvolts, and its events.

    ``where`` says where the events are: a table, ``"annotations"`` or ``"stim"``; by default
    anywhere.
    """
    given = read_labels(labels, choices.label_column) if labels else None
    options = replace(choices, n_labels=len(given), label_column=None) if given else choices
    source = open_source(path, options)
    source.files += [labels] if labels else []
    bids.apply_channels_table(source)
    channels.renamed(source, choices.rename or {})
    found = (
        None
        if source.n_trials
        else _events(source, where, options.label_column, None if given else choices.classes)
    )
    if given is not None:
        found = _relabelled(source, found, given, labels)
    places, names, left_out = _candidates(source, choices)
    require_within_limits((source.n_trials or 1, len(places), source.n_times), str(path))
    signal = source.read(places)
    del source.read  # it may hold the whole file
    faults = {name: quality.fault_of(signal[..., row, :]) for row, name in enumerate(names)}
    faults = {name: fault for name, fault in faults.items() if fault}
    asked = choices.channels and channels.places_of(source, choices.channels) is not None
    _require_usable(source, faults, names, chosen=not asked)
    rows = [row for row, name in enumerate(names) if name not in faults]
    for place, row in enumerate(rows):  # in place, since the signal may fill the memory
        signal[..., place, :] = signal[..., row, :]
    signal, places = signal[..., : len(rows), :], [places[row] for row in rows]
    unit = _into_microvolts(source, signal, places, choices.unit)
    names = tuple(names[row] for row in rows)
    cues, labels_of_cues = (found.samples, found.labels) if found else (np.zeros(0, int), [])
    return Loaded(
        *(path.stem, str(path), 1, signal, names, source.sfreq, cues, labels_of_cues),
        breaks=source.breaks,
        marked=source.marked,
        source=source,
        left_out=left_out | faults,
        unit=unit,
        events=found,
    )


def _events(
    source: Source, where: str | Path | None, column: str | None, classes: Mapping[str, str] | None
) -> Events | None:
    if where in events.KINDS:
        return events.choose(source, str(where), column, classes)
    table = where or events.table_beside(source.path) or bids.sidecar(source.path, "events")
    if table:
        try:
            events.add_table(source, Path(table), column)
        except NoEventsError:
            if where:
                raise
            source.files.append(Path(table))  # the recording may have events of its own
    return events.choose(source, TABLE if where else None, column, classes)


def _relabelled(
    source: Source, found: Events | None, labels: list[str], path: Path | None
) -> Events | None:
    """The labels go to the trials, or to the events, or to the one kind of event that fits."""
    if source.n_trials:
        if len(labels) != source.n_trials:
            raise DataError(
                f"{source.path} has {source.n_trials} trials, but {path} has {len(labels)} labels."
            )
        source.labels = labels
        return None
    own = np.array(found.labels if found else [], str)
    masks = [np.ones(len(own), bool), *(own == kind for kind in np.unique(own))]
    fitting = [mask for mask in masks if mask.sum() == len(labels)]
    if found is None or not fitting or (len(fitting) > 1 and not fitting[0].all()):
        raise DataError(
            f"{path} has {len(labels)} labels, but {source.path} has {len(own)} events, and not "
            "exactly one kind of which there are as many. Give a table with --events instead."
        )
    return found._replace(samples=found.samples[fitting[0]], labels=labels)


def _candidates(
    source: Source, choices: ReadingOptions
) -> tuple[list[int], tuple[str, ...], dict[str, str]]:
    """The channels that are asked for, or else those whose names and types are EEG's."""
    names = channels.names_of(source.channels)
    reasons = channels.reasons_against(source.channels, choices.label_column)
    if choices.channels and (places := channels.places_of(source, choices.channels)) is not None:
        for place in (place for place in places if source.channels[place].marked_bad):
            marked = f"{source.path.name} marks its channel {names[place]} as bad"
            if choices.model_chose_channels:
                raise DataError(
                    f"{marked}, and the model needs it. Train a model without it, or name the "
                    "model's channels with --channels to use it all the same."
                )
            source.notes.append(f"{marked}. It is used, since you have named it.")
        unused = {name: _UNASKED for i, name in enumerate(names) if i not in places}
        return places, channels.spelled(choices.channels, source, places), unused
    places = [place for place, reason in enumerate(reasons) if not reason]
    if not places:
        raise DataError(
            f"{source.path} has no EEG channel among {listed(names)}. Name them with --channels."
        )
    named = [names[place] for place in places]
    if twice := [name for name in named if named.count(name) > 1]:
        channels.places_of(source, twice[:1])  # names the two
    return (
        places,
        tuple(named),
        {n: reason for n, reason in zip(names, reasons, strict=True) if reason},
    )


def _require_usable(
    source: Source, faults: dict[str, str], names: Sequence[str], chosen: bool
) -> None:
    """Refuse channels without a signal, unless the suite has ``chosen`` them and can drop them."""
    said = "; ".join(f"{name} ({fault})" for name, fault in faults.items())
    if faults and (not chosen or len(faults) == len(names)):
        raise DataError(
            f"{source.path} has no usable signal in {said}. Is it the reference, or not connected?"
        )
    # Without names, a counter beside the signals shows that other columns may be no EEG either.
    if names[0][0] == "#" and source.format == "Delimited text" and chosen and faults:
        raise DataError(
            f"{source.path} has no header, and not all of its columns are signals: {said}. "
            'Say which are EEG, like --channels 2,3,4 or --rename "2=C3,3=Cz,4=C4", and which '
            "has the events, like --label-column 11."
        )


def _into_microvolts(
    source: Source, signal: np.ndarray, places: list[int], unit: str | None
) -> str:
    """Scale it in place: by the user's unit, or else the file's, or else by its size."""
    declared = [unit or source.channels[place].unit for place in places]
    factors = [units.microvolts_in(text) for text in declared]
    unknown = [row for row, factor in enumerate(factors) if factor is None]
    guess = (
        units.guessed_factor(signal if len(unknown) == len(places) else signal[..., unknown, :])
        if unknown
        else 1
    )
    for row, factor in enumerate(factors):
        signal[..., row, :] *= factor or guess
    size = units.amplitude(signal)
    if not unit and not units.USUAL_SIZE[0] < size < units.USUAL_SIZE[1]:
        source.notes.append(
            f"{source.path.name} is read as varying by {size:.2g} microvolts, which is unusual for "
            "EEG. If its unit is another, say so with --unit."
        )
    elif not unit and (size := quality.rhythm_size(signal, source.sfreq)) > quality.LARGEST_RHYTHMS:
        source.notes.append(
            f"{source.path.name} is read as having {size:,.0f} microvolts between 8 and 30 Hz, "
            "where EEG has under 40. If its unit is another, say so, as with --unit uV, "
            "--unit 0.1uV or --unit nV."
        )
    if unknown:
        return {1e6: "V", 1: "uV"}.get(guess, "uV, saved as if they were V") + _GUESSED
    return ", ".join(dict.fromkeys(declared)) + (" (as you say)" if unit else " (as the file says)")


def note_on_channels(loaded: Loaded) -> list[str]:
    """One line for each reason for which the suite has left channels out."""
    by_reason = defaultdict(list)
    for name, reason in loaded.left_out.items():
        by_reason[reason].append(name)
    by_reason.pop(_UNASKED, None)
    name = loaded.source.path.name
    return [f"{name}: left out {listed(names)} ({reason})." for reason, names in by_reason.items()]
