"""The command that ``inspect`` ends with. It is tried on the recordings before it is proposed."""

import re
import shlex
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from keras_mi._util.options import flag_of
from keras_mi._util.values import quoted
from keras_mi.errors import DataError, FolderError, SettingError
from keras_mi.evaluation import UnseenParts
from keras_mi.recordings.reader import DEFAULT_WINDOW, Reader
from keras_mi.trials import Trials

# What the two hands' cues are often called; 769 and 770 are GDF's and OpenViBE's codes.
_HANDS = {
    "left_hand": r"(.*/|OVTK_GDF_)?(left([ _-]?hand)?|769)",
    "right_hand": r"(.*/|OVTK_GDF_)?(right([ _-]?hand)?|770)",
}
_NO_CUE = re.compile(
    r"start|stop|(?<![a-z])end|beep|feedback|cross|fixation|baseline|pause|response|ready"
    r"|^(768|78[16]|800|1023|107\d|27[67]|3[23]\d{3})$",
    re.IGNORECASE,
)
_FEWEST_OF_A_CUE = 5


@dataclass
class Overview:
    """What the readable files have in common.

    Attributes:
        events: How often each occurs, or each class if the user has chosen some.
        seconds: The length of the shortest.
    """

    events: Counter[str] = field(default_factory=Counter)
    seconds: float = float("inf")
    is_cut: bool = False
    fits_the_weights: bool = True


def cues_among(counts: Mapping[str, int]) -> list[str]:
    """The events that tell the classes apart, without those that every trial has."""
    kinds = [name for name in counts if not _NO_CUE.search(name)]
    kinds = kinds if len(kinds) > 1 else list(counts)
    frequent = [name for name in kinds if counts[name] >= _FEWEST_OF_A_CUE]
    kinds = frequent if len(frequent) > 1 else kinds
    most = max((counts[name] for name in kinds), default=0)
    rarer = [name for name in kinds if counts[name] < 0.9 * most]
    share_the_trials = abs(sum(counts[name] for name in rarer) - most) <= 0.1 * most
    return rarer if len(rarer) > 1 and share_the_trials else kinds


def _with_classes(reader: Reader, counts: Mapping[str, int]) -> Reader:
    if reader.classes:
        return reader
    hands = {n: h for n in counts for h, usual in _HANDS.items() if re.fullmatch(usual, n, re.I)}
    classes = hands if len(set(hands.values())) == 2 else {n: n for n in cues_among(counts)}
    is_needed = classes != {name: name for name in counts}
    return replace(reader, classes=classes) if is_needed else reader


def _typed(reader: Reader) -> list[str]:
    words = []
    for name, option in Reader.declared().items():
        if (value := getattr(reader, name)) in (None, option.default, []):
            continue
        if isinstance(value, bool):
            words.append(flag_of(name if value else f"no_{name}"))
            continue
        is_repeated = option.on_the_command_line.get("action") == "append"
        for text in map(_text, value if is_repeated else [value]):
            words += [f"{flag_of(name)}={text}"] if text[:1] == "-" else [flag_of(name), text]
    return words


def _text(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (dict.fromkeys(pair) for pair in value.items())
        return ",".join("=".join(map(quoted, names)) for names in pairs)
    if isinstance(value, list | tuple):
        return ",".join(quoted(_text(one)) for one in value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def next_command(files: Sequence[Path], reader: Reader, seen: Overview) -> tuple[str, list[str]]:
    """The command to run next on the files as the user named them, and notes about it."""

    def command(start: str, reader: Reader, end: str = "") -> str:
        words = [*start.split(), *map(str, files), *_typed(reader), *end.split()]
        return shlex.join(["keras-mi", *words])

    predict, whole = "predict recommended_hands", replace(reader, window=None)
    if len(seen.events) < 2:
        if seen.fits_the_weights:
            return command(predict, whole, "" if seen.events or seen.is_cut else "--every 4"), []
        missing = "--labels LABELS.csv" if seen.is_cut else "--events EVENTS.csv"
        note = f"The classes are missing. Write them into a file such as {missing.split()[1]}."
        return command("inspect", reader, missing), [note]
    reader, notes = _with_classes(reader, seen.events), list[str]()
    if not (seen.is_cut or reader.window) and seen.seconds < DEFAULT_WINDOW[1]:
        reader = replace(reader, window=(0, seen.seconds))
    classes = set((reader.classes or {name: name for name in seen.events}).values())
    if seen.fits_the_weights and classes == set(_HANDS) and reader.window in (None, DEFAULT_WINDOW):
        return command(predict, replace(reader, window=None)), notes
    try:
        reader, trials = _tried(files, reader, notes)
    except (DataError, SettingError) as error:
        return "", [str(error)]
    try:
        UnseenParts.of(trials)
    except SettingError as error:
        return command("train", reader, "--model lda --out lda.kmi"), [*notes, str(error)]
    return command("evaluate", reader, "--models lda"), notes


def _tried(files: Sequence[Path], reader: Reader, notes: list[str]) -> tuple[Reader, Trials]:
    with warnings.catch_warnings(action="ignore"):
        try:
            return reader, reader.trials(files)
        except FolderError:
            notes.append("If the folders are days of one person, write --folders sessions instead.")
            reader = replace(reader, folders="subjects")
            return reader, reader.trials(files)
