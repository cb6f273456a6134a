"""BIDS data sets: which of their files are recordings, and what the tables beside those say."""

import io
import re
from dataclasses import replace
from pathlib import Path

from keras_mi._util.text import text_of
from keras_mi.errors import DataError
from keras_mi.recordings.source import Source

_ENDINGS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]
_NO_VALUE = ("", "n/a")


def is_root(folder: Path) -> bool:
    """Whether a data set begins here."""
    return (folder / "dataset_description.json").is_file()


def recordings_in(root: Path) -> list[Path]:
    """The subjects' own. ``derivatives`` and ``sourcedata`` repeat them, and are left out."""
    import mne_bids

    kind = {"datatypes": "eeg", "suffixes": "eeg", "extensions": _ENDINGS}
    found = mne_bids.find_matching_paths(root, **kind, ignore_nosub=True)
    return sorted({Path(path.fpath) for path in found})


def entity(path: Path, name: str) -> str:
    """The value of a BIDS entity in a path, such as ``01`` for ``sub`` in ``sub-01_eeg.edf``.

    It is ``""`` if the path has no such entity.
    """
    found = re.findall(rf"(?:^|[_/]){name}-([A-Za-z0-9]+)", path.as_posix())
    return found[-1] if found else ""


def sidecar(path: Path, kind: str) -> Path | None:
    """The table of ``"channels"`` or ``"events"``: beside the file, or inherited from above it."""
    beside = path.with_name(f"{re.sub(r'_eeg$', '', path.stem)}_{kind}.tsv")
    if beside.is_file():
        return beside
    if not (path.name.startswith("sub-") and any(map(is_root, path.absolute().parents))):
        return None
    import mne_bids

    try:
        named = mne_bids.get_bids_path_from_fname(path.absolute(), check=False, verbose="error")
        found = named.find_matching_sidecar(kind, ".tsv", on_error="ignore")
    except (KeyError, ValueError, RuntimeError):  # its name only resembles one of BIDS's
        return None
    return Path(found) if found else None


def apply_channels_table(source: Source) -> None:
    """Take each channel's type and status from ``channels.tsv``, and its unit if it has none."""
    import pandas as pd

    if (path := sidecar(source.path, "channels")) is None:
        return
    try:
        text = io.StringIO(text_of(path))
        table = pd.read_csv(text, sep="\t", dtype=str, keep_default_na=False, index_col=False)
        table = table.rename(columns=lambda name: name.strip().lower())
        rows = {row["name"].strip(): row for row in table.to_dict("records")}
    except (ValueError, KeyError) as error:
        raise DataError(f"{path} needs a column name, and tabs between its columns.") from error
    for place, channel in enumerate(source.channels):
        row = {key: value.strip() for key, value in rows.get(channel.name, {}).items()}
        kind, unit = (row.get(key, "") for key in ("type", "units"))
        # MNE has scaled any other format to volts, whatever the table says of the file.
        own_scale = source.format in ("EDF", "BDF") and unit not in _NO_VALUE
        source.channels[place] = replace(
            channel,
            kind=channel.kind if kind in _NO_VALUE else kind.lower(),
            unit=channel.unit or unit * own_scale,
            marked_bad=channel.marked_bad or row.get("status", "").lower() == "bad",
        )
    source.files.append(path)
