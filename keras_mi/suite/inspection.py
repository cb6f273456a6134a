"""What is in a recording, and what to do with it next. Nothing here loads TensorFlow."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi import pretrained
from keras_mi._util.electrodes import MOTOR
from keras_mi._util.files import require_free, require_unread, write_atomically
from keras_mi._util.options import flag_of, takes
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.finding import File
from keras_mi.recordings.loading import Loaded, listed, load, note_on_channels
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.reader import Reader
from keras_mi.report.rendering import page
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.signal import interference
from keras_mi.suite.options import OutputOptions
from keras_mi.trials import Trials

_STRETCH_SECONDS, _STRETCHES, _MOST_KINDS = 4, 24, 12
# What the two hands' cues are often called; 769 and 770 are GDF's and OpenViBE's codes.
_HANDS = {
    "left_hand": r"(.*/)?(left([ _-]?hand)?|769)",
    "right_hand": r"(.*/)?(right([ _-]?hand)?|770)",
}


@dataclass(frozen=True, eq=False)
class Inspection:
    """One file, read as every command reads it.

    Attributes:
        facts: The format, rate, length, unit, channels, events and more, each under its name.
        notes: What was left out, and why.
        command: What to run next.
        figures: PNG files by their captions, if they were asked for.
        inputs: Every file that was read.
    """

    path: Path
    facts: list[tuple[str, str]]
    notes: list[str]
    command: str
    figures: dict[str, bytes]
    inputs: list[Path]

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
    """Those of several people whose channels and window the file has, the advised ones first."""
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


def _next_command(loaded: Loaded, trials: Trials | None, typed: list[str]) -> str:
    words = [str(loaded.source.path), *typed]
    fits = "recommended_hands" in _fitting_weights(loaded)
    if trials is None or len(trials.class_names) < 2:
        if fits:
            every = ["--every", "4"] if trials is None and not loaded.source.n_trials else []
            return shlex.join(["keras-mi", "predict", "recommended_hands", *words, *every])
        missing = (
            ["--labels", "LABELS.csv"] if loaded.source.n_trials else ["--events", "EVENTS.csv"]
        )
        return shlex.join(["keras-mi", "inspect", *words, *missing])
    counts = Counter(trials.class_names[label] for label in trials.labels)
    hands = {
        n: hand for n in counts for hand, usual in _HANDS.items() if re.fullmatch(usual, n, re.I)
    }
    frequent = [name for name in counts if counts[name] >= 5]
    if len(set(hands.values())) == 2 and "--classes" not in typed:
        words += ["--classes", ",".join(n if n == h else f"{n}={h}" for n, h in hands.items())]
    elif "--classes" not in typed and 1 < len(frequent) < len(counts):
        words += ["--classes", ",".join(frequent)]
    if fits and len(set(hands.values())) == 2:
        return shlex.join(["keras-mi", "predict", "recommended_hands", *words])
    return shlex.join(["keras-mi", "evaluate", *words, "--models", "lda"])


def _flags(reader: Reader, where: Any, labels: Path | None) -> list[str]:
    """The reader's settings as they are typed, for the next command."""
    words, given = [], vars(reader) | {"events": where, "labels": labels}
    for name in sorted(set(Reader.declared()) - {"window", "reject_bad"}):
        if value := given[name]:
            if isinstance(value, dict):
                value = [key if key == new else f"{key}={new}" for key, new in value.items()]
            words += [
                flag_of(name),
                ",".join(value) if isinstance(value, list | tuple) else str(value),
            ]
    return words if reader.reject_bad else [*words, "--no-reject-bad"]


def _inspect(reader: Reader, path: Path, where: Any, labels: Path | None, draw: bool) -> Inspection:
    loaded = load(path, reader, where, labels)
    source, stretches = loaded.source, _stretches(loaded)
    facts, found = _description(loaded), interference.measure(stretches)
    for one in found:
        advice = "; it is removed from each trial" if one.is_notable else ", which is small"
        facts.append((one.kind.capitalize(), f"The worst channel has {one.words}{advice}"))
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
    facts.append(
        (
            "Weights that fit",
            ", ".join(_fitting_weights(loaded)) or "none; they need C3, Cz and C4, and 4 s",
        )
    )
    command = _next_command(loaded, trials or None, _flags(reader, where, labels))
    return Inspection(path, facts, notes, command, figures, source.files)


@takes(OutputOptions, ReadingOptions, without=["every", "subject_per_file"])
def inspect(
    files: File | Iterable[File], *, figures: bool = False, **options: Any
) -> list[Inspection]:
    """Show what is in your recordings, and what to run next.

    A file that cannot be read is described too, by the reason; its ``command`` is empty.

    Args:
        figures: Also draw the signal, its spectra and its classes.
        options: Those of ``keras-mi inspect``. ``out`` writes a web page with the figures.
    """
    reader, output, found = Reader.of(options), OutputOptions.of(options), []
    output.require_free()
    figures = figures or output.out is not None
    for path, _, where, labels in reader.plan(files):
        try:
            found.append(_inspect(replace(reader), path, where, labels, figures))
        except DataError as error:
            read = [path, *(Path(file) for file in (where, labels) if file)]
            found.append(Inspection(path, [("Cannot be read", str(error))], [], "", {}, read))
    if output.out:
        write_page(found, output.out, output.overwrite)
    return found


def write_page(inspections: list[Inspection], path: Path, overwrite: bool = False) -> None:
    """As one web page, with the figures."""
    require_unread(path, [file for inspection in inspections for file in inspection.inputs])
    text = page.render("inspection.html", inspections=inspections)
    write_atomically(require_free(path, overwrite), text.encode())
