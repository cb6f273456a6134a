"""Whose recording a file is, and of which session, where only its folder or the user can say."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from keras_mi.errors import FolderError, SettingError
from keras_mi.recordings.joining import FileTrials
from keras_mi.recordings.loading import listed
from keras_mi.recordings.source import Source

_SIGNAL_BESIDE_ITS_HEADER = (".eeg", ".dat", ".fdt")


def digest_of(source: Source) -> str:
    """Names a recording by its bytes, so that it is known again when it is moved or renamed."""
    found = hashlib.sha256()
    beside = {path for path in source.files if path.suffix.lower() in _SIGNAL_BESIDE_ITS_HEADER}
    for path in {p.resolve(): p for p in (source.path, *sorted(beside))}.values():
        if path.is_file():
            with path.open("rb") as file:
                found.update(hashlib.file_digest(file, "sha256").digest())
    return found.hexdigest()[:16]


def _folders(files: Sequence[FileTrials], class_from: str | None) -> list[str]:
    """For each file, the topmost folder in which the files differ, or else the one they share."""
    depth = 1 if class_from == "folder" else 0
    parents = [Path(os.path.abspath(file.path)).parents for file in files]  # noqa: PTH100
    paths = [above[min(depth, len(above) - 1)].parts for above in parents]
    shared = len(os.path.commonprefix(paths))
    return [parts[min(shared, len(parts) - 1)] for parts in paths]


def require_clear_folders(
    files: Sequence[FileTrials], class_from: str | None, subject_per_file: bool
) -> None:
    """Refuse several folders that may be people as well as days, unless their files say which."""
    unnamed = [file for file in files if not any(file.subjects)]
    folders = _folders(unnamed, class_from) if unnamed else []
    counts = Counter(folders)
    sessions = {
        (folder, name)
        for folder, file in zip(folders, unnamed, strict=True)
        for name in file.named_sessions
    }
    are_sessions = len(sessions) == len(counts) == len({name for _, name in sessions})
    classes = {
        (folder, name)
        for folder, file in zip(folders, unnamed, strict=True)
        for name in file.trials.class_names
    }
    if class_from and len(classes) == len(counts):  # each holds one class, and so is no person
        return
    if len(counts) < 2 or are_sessions or (subject_per_file and max(counts.values()) == 1):
        return
    raise FolderError(
        f"The recordings lie in several folders ({listed(list(counts))}), which may be people or "
        "days. Say which: --folders subjects if each is a person, --folders sessions if each is a "
        "day of one person, or --folders ignore if they mean nothing."
    )


def with_subjects(
    files: Sequence[FileTrials], folders: str | None, class_from: str | None, subject_per_file: bool
) -> list[FileTrials]:
    """The files with the subjects and sessions that the user's flags give them."""
    named = Counter(name for file in files for name in set(file.subjects) if name)
    if subject_per_file and (twice := [name for name, count in named.items() if count > 1]):
        raise SettingError(
            f"Several files are of the subject {twice[0]}, so --subject-per-file would make "
            "several people of one. Leave it out."
        )
    found = []
    for file, folder in zip(files, _folders(files, class_from), strict=True):
        count = len(file.trials)
        if folders == "subjects":
            file = replace(file, subjects=[folder] * count)
        elif folders == "sessions":
            file = replace(file, sessions=[folder] * count)
        if subject_per_file and not any(file.subjects):
            file = replace(file, subjects=[f"{file.path.stem} ({file.digest[:8]})"] * count)
        found.append(file)
    return found
