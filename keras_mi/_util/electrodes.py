"""10-10 electrode names: how amplifiers spell them, and what they say about a place on the head."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from keras_mi.errors import SettingError

MOTOR = ("C3", "Cz", "C4")

_NUMBERED = re.compile(r"([A-Za-z]+)(\d+)(h?)")
_DECORATED = re.compile(
    r"(?:(?:EEG|RAW)[-:_. ]*)?(?P<site>(?:FP|AF|FC|FT|CP|TP|PO|[FCTPOINAM])(?:\d{1,2}|Z))"
    r"(?:[-_ :]+(?:REF|LE|AR|AVG?|CAR|[AM]1|[AM]2|A1A2|M1M2|EEG))?"
)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


@functools.lru_cache(maxsize=2048)
def standard_name(name: str) -> str:
    """Spell ``CZ``, ``Cz..``, ``EEG:Cz`` or ``EEG Cz-REF`` as ``Cz``. Other names are kept.

    A derivation between two scalp sites, such as ``C3-P3``, is no electrode.
    """
    match = _DECORATED.fullmatch(name.strip(". \t\0").upper())
    if not match:
        return name.strip()
    return _OLD_NAMES.get(match["site"], match["site"]).replace("Z", "z").replace("FP", "Fp")


def is_electrode(name: str) -> bool:
    """Whether a name is that of a place on the head, in any spelling."""
    return bool(_DECORATED.fullmatch(name.strip(". \t\0").upper()))


def standard_names(names: Sequence[str]) -> list[str]:
    """The standard spellings of all of a file's channels.

    If every channel names the same reference, as in ``C3-CPz``, that reference is left off.
    """
    halves = [re.fullmatch(r"(.+)[-:_]\s*(\w+)\W*", name.strip()) for name in names]
    pairs = {
        place: half.groups()
        for place, half in enumerate(halves)
        if half and is_electrode(half[1]) and not is_electrode(names[place])
    }
    shared = len(pairs) > 1 and len({second.lower() for _, second in pairs.values()}) == 1
    shared = shared and not any(map(is_electrode, names))
    return [
        standard_name(pairs[i][0] if shared and i in pairs else name)
        for i, name in enumerate(names)
    ]


def find_channels(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """Where each wanted channel is among those present, however either is spelled."""
    keys = [standard_name(name).lower() for name in present]
    bare, rows, missing = [name.lower() for name in standard_names(present)], [], []
    for name in wanted:
        own = standard_name(name).lower()
        found = [i for i, key in enumerate(keys) if own in (key, bare[i])]
        if len(found) > 1:
            raise SettingError(
                f"Channel {name} could be {' or '.join(present[i] for i in found)}. Keep only one."
            )
        rows += found
        missing += [] if found else [name]
    if missing:
        raise SettingError(f"No channel {', '.join(missing)} among {', '.join(present)}.")
    return rows


def opposite(name: str) -> str:
    """The electrode's mirror image: odd numbers are on the left, the next even on the right."""
    match = _NUMBERED.fullmatch(name)
    if not match:
        return name
    number = int(match[2])
    return f"{match[1]}{number + 1 if number % 2 else number - 1}{match[3]}"


def symmetric_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """The (left, right) pairs among ``names``."""
    pairs = [(name, opposite(name)) for name in names if opposite(name) in names]
    return [(left, right) for left, right in pairs if side(left) < 0]


def side(name: str) -> int:
    """-1 on the left, 1 on the right, 0 on the midline or for a name of another system."""
    match = _NUMBERED.fullmatch(name)
    return 0 if not match else -1 if int(match[2]) % 2 else 1


def montage() -> Any:
    """MNE's places of the electrodes, which it has renamed."""
    import mne

    builtin = mne.channels.get_builtin_montages()
    name = next(name for name in ("colin27_1005", "standard_1005") if name in builtin)
    return mne.channels.make_standard_montage(name)
