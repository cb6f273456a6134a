"""Which of a file's channels are EEG, and what they are called."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from keras_mi._util.electrodes import find_channels, is_electrode, standard_name, standard_names
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.events import is_called, is_marker
from keras_mi.recordings.source import Channel, Source

_OTHER_SIGNAL = re.compile(
    r"[HV]?EOG|E[CKM]G|EXG(?!\W*Ch)|GSR|RESP|ACC|GYR|AUX|PPG|TEMP|PULSE|PHOTIC|ANALOG|DIGITAL|OTHER",
    re.IGNORECASE,
)
_HOUSEKEEPING = re.compile(
    r"COUNT|BATT|TIME|STAMP|INDEX|INTERPOLATED|QUALITY|MARK|EVENT|ANNOT|STIM|TRIG|STATUS|PACKAGE|PACKET"
    r"|(?:^|[\W_])(?:RAW)?[CE]Q(?:$|[\W_])|^(?:MOT|PM|POW|HSI|DELTA|THETA|ALPHA|BETA|GAMMA)[._]"
    r"|^(?:T|SECS?|SECONDS?|EPOCH|SAMPLES?|TRIAL|RUN|SUBJECT|SESSION|DATE|UNNAMED.*)$|NOT USED",
    re.IGNORECASE,
)
# Beside known electrodes, only these other names pass for EEG: FCC3h, E12, Ch 4, C3-P3.
_LIKE_EEG = re.compile(
    r"EEG|EXG|CH(AN(NEL)?)?[\W_]*\d|\d|[A-Z]{1,4}(\d{1,3}H?|Z)($|[\W_])", re.IGNORECASE
)
NOT_EEG = "not EEG"
# Files give these types to EEG too.
_UNSURE_KINDS = ("", "eeg", "misc", "csd", "exg")


def is_housekeeping(name: str) -> bool:
    """Whether a name is that of a counter, a clock, a marker or the like."""
    return bool(_HOUSEKEEPING.search(name))


def renamed(source: Source, names: Mapping[str, str]) -> None:
    """Give channels the user's names. Whoever names an electrode says that it is EEG."""
    for old, new in names.items():
        own = [i for i, channel in enumerate(source.channels) if is_called(channel.name, old)]
        if len(own) != 1:
            present = ", ".join(channel.name for channel in source.channels)
            raise DataError(f"{source.path}: --rename needs one channel {old!r} among {present}.")
        channel = source.channels[own[0]]
        # Kept apart until all are found, so that two names can be exchanged.
        source.channels[own[0]] = replace(
            channel, name=f"\0{new}", kind="eeg" if is_electrode(new) else channel.kind
        )
    source.channels = [replace(c, name=c.name.removeprefix("\0")) for c in source.channels]


def names_of(channels: Sequence[Channel]) -> list[str]:
    """The channels' names in their standard spelling."""
    return standard_names([channel.name for channel in channels])


def reasons_against(channels: Sequence[Channel], label_column: str | None = None) -> list[str]:
    """For each channel: why its name or its type shows it to be no usable EEG, or ``""``."""
    names = names_of(channels)
    electrodes, typed = sum(map(is_electrode, names)), any(c.kind == "eeg" for c in channels)

    def reason(channel: Channel, name: str) -> str:
        if channel.kind not in _UNSURE_KINDS:
            return f"{NOT_EEG}, but {channel.kind}"
        if not is_electrode(name):
            if is_marker(name, label_column) or is_housekeeping(name) or _OTHER_SIGNAL.search(name):
                return f"{NOT_EEG}, by the name"
            if typed and channel.kind == "misc":
                return f"{NOT_EEG}, but misc"
            if electrodes > 1 and not _LIKE_EEG.match(name):
                return f"{NOT_EEG}, by the name"
        return "marked as bad" if channel.marked_bad else ""

    return [reason(channel, name) for channel, name in zip(channels, names, strict=True)]


def places_of(source: Source, wanted: Sequence[str]) -> list[int] | None:
    """Where the wanted channels are. None if they have names and the file has none."""
    present = [channel.name for channel in source.channels]
    if all(name.startswith("#") for name in present) and not all(
        n.lstrip("#").isdecimal() for n in wanted
    ):
        return None
    numbered = [f"#{name}" if f"#{name}" in present else name for name in wanted]
    try:
        return find_channels(numbered, present)
    except SettingError as error:
        hint = (
            ' To name channels yourself, use --rename "OLD=C3".'
            if "No channel" in str(error)
            else ""
        )
        raise DataError(f"{source.path}: {error}{hint}") from error


def spelled(wanted: Sequence[str], source: Source, places: Sequence[int]) -> tuple[str, ...]:
    """The names that trials of the wanted channels get."""
    own = [source.channels[place].name for place in places]
    pairs = zip(wanted, own, strict=True)
    return tuple(name if name.startswith("#") else standard_name(asked) for asked, name in pairs)
