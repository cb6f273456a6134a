"""What is in a recording, and what to do with it next. Nothing here loads TensorFlow."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi import pretrained
from keras_mi._util import values
from keras_mi._util.electrodes import MOTOR
from keras_mi._util.files import require_free, require_unread, write_atomically
from keras_mi._util.options import takes
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.finding import File
from keras_mi.recordings.formats.text_layout import NoTableError
from keras_mi.recordings.loading import Loaded, listed, load, note_on_channels
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.reader import Reader
from keras_mi.report.rendering import page
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.signal import interference
from keras_mi.suite import advice
from keras_mi.suite.options import OutputOptions
from keras_mi.trials import Trials

_STRETCH_SECONDS, _STRETCHES, _MOST_KINDS = 4, 24, 12
_MOST_VARIANTS, _MOST_NAMED = 2, 10


@dataclass(frozen=True, eq=False)
class Inspection:
    """One file, read as every command reads it.

    Attributes:
        facts: The format, rate, length, unit, channels, events and more, each under its name.
        notes: What was left out, and why.
        command: What to run next, on all the files that were inspected together.
        figures: PNG files by their captions, if they were asked for.
        inputs: Every file that was read.
    """

    path: Path
    facts: list[tuple[str, str]]
    notes: list[str]
    command: str
    figures: dict[str, bytes]
    inputs: list[Path]
    is_read: bool = False

    @property
    def text_table(self) -> TextTable:
        """The facts as a table."""
        return TextTable(str(self.path), ["Item", "Found"], self.facts)


def _counted(labels: Iterable[str]) -> str:
    counts = Counter(labels).most_common()
    shown = ", ".join(f"{count} of {label!r}" for label, count in sorted(counts[:_MOST_KINDS]))
    return shown + (
        f" and {len(counts) - _MOST_KINDS} more kinds" if len(counts) > _MOST_KINDS else ""
    )


def _stretches(loaded: Loaded) -> Trials:
    """Pieces from all over the file, whatever its events."""
    signal, sfreq = loaded.signal, loaded.source.sfreq
    if signal.ndim == 2:
        length = min(round(_STRETCH_SECONDS * sfreq), signal.shape[1])
        starts = np.unique(np.linspace(0, signal.shape[1] - length, _STRETCHES).astype(int))
        signal = np.array([signal[:, start : start + length] for start in starts])
    signal = signal[:: len(signal) // _STRETCHES + 1]
    finite = np.isfinite(signal).all(axis=(1, 2))
    signal = signal[finite] if finite.any() else np.nan_to_num(signal, posinf=0, neginf=0)
    return Trials.from_arrays(signal, np.zeros(len(signal)), sfreq, [""], loaded.channel_names)


def _description(loaded: Loaded) -> list[tuple[str, str]]:
    source = loaded.source
    seconds = source.n_times / source.sfreq
    length = f"{seconds:,.1f} s" + (f", with {len(source.breaks)} gaps" if source.breaks else "")
    facts = [
        ("Format", source.format),
        ("Rate", f"{source.sfreq:g} Hz"),
        ("Length", f"{source.n_trials} trials of {length}" if source.n_trials else length),
        ("Unit", loaded.unit),
        ("Channels", ", ".join(loaded.channel_names)),
    ]
    for reason in dict.fromkeys(loaded.left_out.values()):
        names = [name for name, own in loaded.left_out.items() if own == reason]
        facts.append(("Left out", f"{listed(names)}: {reason}"))
    found = [("Labels", _counted(source.labels))] if source.labels else []
    for events in (events for events in source.events if events.labels):
        used = loaded.events is not None and loaded.events[:2] == events[:2]
        found.append(
            ("Events" if used else "Other events", f"In {events.title}: {_counted(events.labels)}")
        )
    return facts + (found or [("Events", "none")])


def _fitting_weights(loaded: Loaded) -> list[str]:
    """The names of the shipped weights of several people whose channels and window a file has.

    The recommended weights come first.
    """
    weight_folder, source = WeightFolder(pretrained.FOLDER), loaded.source
    cards = [
        weight_folder.card(name) for name in weight_folder.names() if not re.search(r"_s\d", name)
    ]
    end = source.tmin + (source.n_times + 1) / source.sfreq
    fits = [
        c
        for c in cards
        if set(c["channels"]) <= set(loaded.channel_names) and c["window"][1] <= end
    ]
    return [
        card["name"] for card in sorted(fits, key=lambda card: card["model"] != "recommended_hands")
    ]


def _inspect(
    reader: Reader, path: Path, where: Any, labels: Path | None, draw: bool, seen: advice.Overview
) -> Inspection:
    loaded = load(path, reader, where, labels)
    source, stretches = loaded.source, _stretches(loaded)
    facts, found = _description(loaded), interference.measure(stretches)
    for one in found:
        remark = "; it is removed from each trial" if one.is_notable else ", which is small"
        facts.append((one.kind.capitalize(), f"The worst channel has {one.words}{remark}"))
    figures = {}
    if draw:  # before any filter changes the signal
        from keras_mi.report.plots import signals

        figures = signals.of_the_signal(stretches)
    trials, notes = None, source.notes
    if source.n_trials or loaded.events or reader.class_from:
        try:
            trials, in_the_facts = reader.cut(loaded).trials, note_on_channels(loaded)
            notes = [note for note in trials.notes if note not in in_the_facts]
        except (DataError, SettingError) as error:
            notes = [*notes, str(error)]
    if trials is not None:
        facts.append(("Trials", _counted(trials.class_names[i] for i in trials.labels) or "none"))
    if draw and trials and {MOTOR[0], MOTOR[2]} <= set(trials.channel_names):
        figures |= signals.of_the_classes(trials)
    weights = _fitting_weights(loaded)
    facts.append(
        ("Weights that fit", ", ".join(weights) or "none; they need C3, Cz and C4, and 4 s")
    )
    with suppress(DataError):
        seen.events.update(reader.classes_of(loaded))
    seen.seconds = min(seen.seconds, source.n_times / source.sfreq)
    seen.is_cut = bool(source.n_trials)
    seen.fits_the_weights &= "recommended_hands" in weights
    return Inspection(path, facts, notes, "", figures, source.files, is_read=True)


def summary_of(inspections: Sequence[Inspection]) -> Inspection:
    """Many files as one: what most of them have, and the first few that differ."""
    facts = [
        (
            "Files",
            f"{len(inspections):,}, of which {sum(i.is_read for i in inspections):,} can be read",
        )
    ]
    for name in dict.fromkeys(name for one in inspections for name, _ in one.facts):
        texts = Counter(text for one in inspections for own, text in one.facts if own == name)
        shown = [f"{text} (in {count})" for text, count in texts.most_common(_MOST_VARIANTS)]
        rest = [f"and {len(texts) - len(shown)} others"] if len(texts) > len(shown) else []
        facts.append((name, "; ".join([*shown, *rest])))
    notes = list(dict.fromkeys(note for one in inspections for note in one.notes))
    if len(notes) > 4:
        more = f"There are {len(notes) - 4} more notes. Name a file to see its own."
        notes = [*notes[:2], more, *notes[-2:]]
    folder = Path(os.path.commonpath([one.path.absolute() for one in inspections]))
    command = next((one.command for one in inspections if one.command), "")
    inputs = [file for one in inspections for file in one.inputs]
    return Inspection(
        folder, facts, notes, command, {}, inputs, all(i.is_read for i in inspections)
    )


def _usable(
    named: Sequence[Path], found: Sequence[Inspection], flags: Mapping[str, Any]
) -> list[Path]:
    """What the next command can name: all that the user named, or else a few readable files."""
    readable = [one.path for one in found if one.is_read]
    if len(readable) == len(found):
        return list(named)
    # Tables of events and labels go with the files by their order.
    is_paired = flags.get("events") or flags.get("labels")
    return [] if is_paired or len(readable) > _MOST_NAMED else readable


@takes(OutputOptions, ReadingOptions, without=["every", "subject_per_file"])
def inspect(
    files: File | Iterable[File], *, figures: bool = False, **options: Any
) -> list[Inspection]:
    """Show what is in your recordings, and what to run next.

    A file that cannot be read is described too, by the reason; its ``command`` is empty.

    Args:
        files: The paths of recordings, or of folders with recordings.
        figures: Also draw the signal, its spectra and its classes.

    Returns:
        For each file its ``path``, ``facts``, ``notes`` and the next ``command``. With ``out``, a
        web page is written too.
    """
    reader, output, found = Reader.of(options), OutputOptions.of(options), []
    output.require_free()
    figures = figures or output.out is not None
    named = list(files) if isinstance(files, Iterable) and not isinstance(files, str) else files
    seen = advice.Overview()
    for path, in_a_folder, where, labels in reader.find(named):
        try:
            found.append(_inspect(replace(reader), path, where, labels, figures, seen))
        except DataError as error:
            if in_a_folder and isinstance(error, NoTableError):
                continue  # such as a note beside the recordings, which every command passes over
            read = [path, *(Path(file) for file in (where, labels) if file)]
            found.append(Inspection(path, [("Cannot be read", str(error))], [], "", {}, read))
    if not found:
        raise DataError("These folders hold text, but no recording.")
    if usable := _usable(values.paths(named), found, options):
        command, notes = advice.next_command(usable, reader, seen)
        found = [replace(one, command=command) if one.is_read else one for one in found]
        last = [one for one in found if one.is_read][-1]
        last.notes.extend(note for note in notes if note not in last.notes)
    if output.out:
        write_page(found, output.out, output.overwrite)
    return found


def write_page(inspections: list[Inspection], path: Path, overwrite: bool = False) -> None:
    """Write the inspections as one web page, with their figures."""
    require_unread(path, [file for inspection in inspections for file in inspection.inputs])
    text = page.render("inspection.html", inspections=inspections)
    write_atomically(require_free(path, overwrite), text.encode())
