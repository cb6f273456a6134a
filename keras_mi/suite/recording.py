"""``keras-mi record``."""

import shlex
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi._util import units, values
from keras_mi._util.electrodes import MOTOR, standard_names
from keras_mi._util.files import require_free
from keras_mi._util.messages import say
from keras_mi._util.options import Options, option, takes
from keras_mi.datasets import Simulated
from keras_mi.errors import DataError, SettingError
from keras_mi.online import lsl, screens
from keras_mi.online.calibration import Feed, Session, Timing, balanced, require_true_rate
from keras_mi.online.growing_file import GrowingFile
from keras_mi.online.simulation import SimulatedAmplifier
from keras_mi.recordings import quality
from keras_mi.recordings.channels import reasons_against
from keras_mi.recordings.events import is_bad
from keras_mi.recordings.options import FileOptions
from keras_mi.recordings.source import Channel
from keras_mi.signal import interference
from keras_mi.trials import Trials

_HANDS = "left_hand", "right_hand"
_JUDGED_SECONDS, _PATIENCE_SECONDS = 3.0, 15.0
# In microvolts, with room for poor contacts. A wrong unit is off by a factor of a thousand.
_POSSIBLE_RHYTHMS = 0.3, 500


def _seconds(help: str, default: float) -> Any:
    return option(values.positive, f"{help} (default: {default:g})", "S", default)


@dataclass(frozen=True, kw_only=True)
class RecordingOptions(Options):
    """Where the EEG comes from, and where it goes."""

    heading = "the EEG"
    clashes = {"simulate": ("stream", "stream_channels"), "stream": ("speed",)}

    stream: str | None = option(str, "a Lab Streaming Layer stream", "NAME")
    stream_channels: Sequence[str] | None = option(values.items, "if the stream names none", "A,B")
    simulate: bool = option(values.switch, "try it without an amplifier", default=False)
    speed: float | None = option(values.positive, "of the simulation (default: 1)", "X")
    out: Path | None = option(values.path, "the new file, which ends in .fif", "FILE")


@dataclass(frozen=True, kw_only=True)
class CueOptions(Options):
    """What is shown, and for how long."""

    heading = "the cues"

    classes: Sequence[str] = option(values.items, "default: left_hand,right_hand", "A,B", _HANDS)
    trials: int = option(values.whole_number(1), "of each class (default: 20)", "N", 20)
    cross: float = _seconds("seconds of the cross", 2.0)
    cue: float = _seconds("seconds of the arrow", 4.0)
    rest: float = _seconds("seconds of rest", 4.0)
    break_every: int = option(values.whole_number(1), "so many trials (default: 40)", "N", 40)
    break_seconds: float = _seconds("the length of a break", 60.0)
    seed: int | None = option(values.whole_number(0), "fixes the order (default: a new one)", "N")
    terminal: bool = option(values.switch, "show the cues here, not in a window", default=False)


@takes(RecordingOptions, CueOptions, FileOptions, without=set(FileOptions.declared()) - {"unit"})
def record(*, screen: screens.Screen | None = None, **flags: Any) -> Path:
    """Show cues, and save the EEG of a stream with them. This is not a medical device.

    Args:
        screen: Your own, in place of the window. It has ``show(what)``, ``poll()`` and ``close()``.

    Returns:
        The path of the FIF file.
    """
    eeg, cues = RecordingOptions.of(flags), CueOptions.of(flags)
    out = _checked(eeg, cues)
    source: Any
    if eeg.simulate:
        source = SimulatedAmplifier(eeg.speed or 1.0, cues.seed)
        say("The EEG is SIMULATED.")
    else:
        named = {"channel_names": eeg.stream_channels, "unit": FileOptions.of(flags).unit}
        source = lsl.Stream(str(eeg.stream), say, **named)  # type: ignore[arg-type]
    names = standard_names(source.channel_names)
    if not all(name.isascii() for name in names):
        raise SettingError("A FIF file takes only plain channel names. Use --stream-channels.")
    if len(set(names)) < len(names):
        raise SettingError("Two of the stream's channels have one name. Use --stream-channels.")
    timing = Timing(cues.cross, cues.cue, cues.rest, cues.break_every, cues.break_seconds)
    order = balanced(cues.classes, cues.trials, np.random.default_rng(cues.seed))
    with closing(Feed(source, source.now)) as feed:
        microvolts, needed = _judged(feed, names, getattr(source, "microvolts", [1.0] * len(names)))
        _wait_for_the_start(len(order), timing, is_asked=screen is None)
        feed.taken()
        with closing(GrowingFile(out, names, source.sfreq, eeg.simulate)) as file:
            session = Session(feed, file, microvolts, needed, timing, say)
            try:
                with closing(screen or _screen(cues.terminal)) as shown:
                    session.run(order, source.watching(shown) if eeg.simulate else shown)
            finally:
                _conclude(out, session.saved, names, cues.cue)
    return out


def _checked(eeg: RecordingOptions, cues: CueOptions) -> Path:
    if not (eeg.stream or eeg.simulate):
        raise SettingError("Say where the EEG comes from: --stream NAME, or --simulate.")
    if eeg.out is None or eeg.out.suffix != ".fif":
        raise SettingError("Name the file to write with --out. It must end in .fif.")
    if eeg.out.exists():
        raise SettingError(f"{eeg.out} exists, and a recording never replaces a file.")
    for name in cues.classes:
        if is_bad(name) or name == screens.CROSS or max(map(ord, name)) > 255 or "=" in name:
            raise SettingError(f"A class cannot be called {name!r}. Use plain Latin letters.")
    if eeg.simulate:
        Simulated(classes=tuple(cues.classes))  # it names the classes that it knows
    return require_free(eeg.out, overwrite=False)


def _judged(
    feed: Feed, names: Sequence[str], declared: Sequence[float]
) -> tuple[np.ndarray, dict[int, str]]:
    """Say how good each channel is. Returns what makes microvolts of each, and the usable ones."""
    started = feed.now()
    feed.wait(lambda: feed.latest > -np.inf or feed.now() > started + _PATIENCE_SECONDS)
    begun = feed.now()
    feed.wait(lambda: feed.now() > begun + _JUDGED_SECONDS)
    if not (chunks := feed.taken()):
        raise DataError("The stream sends no samples. Is the amplifier switched on?")
    if abs(off := feed.latest - feed.now()) > _JUDGED_SECONDS:
        raise DataError(
            f"The stream's timestamps are {off:+.0f} s from LSL's clock, so no cue could be placed "
            "in it. Have its sender stamp the samples with LSL's clock."
        )
    require_true_rate(chunks, feed)
    factors = np.array(declared)
    signal = factors[:, None] * np.hstack([chunk.data for chunk in chunks])
    reasons = reasons_against([Channel(name) for name in names])
    rows = [row for row, why in enumerate(reasons) if not (why or quality.fault_of(signal[row]))]
    if not rows:
        raise DataError("No EEG channel of the stream has a signal. Are the electrodes connected?")
    guess = units.guessed_factor(signal[rows])
    size = quality.rhythm_size(guess * signal[rows], feed.sfreq)
    if not _POSSIBLE_RHYTHMS[0] < size < _POSSIBLE_RHYTHMS[1]:
        raise DataError(
            f"The stream is read as having {size:.3g} microvolts between 8 and 30 Hz, where EEG "
            "has 2 to 40. Say which unit it is in, such as --unit mV, or check the electrodes."
        )
    say("The signal of each channel, between 8 and 30 Hz:")
    for name, channel in zip(names, guess * signal, strict=True):
        say(f"  {name:<{max(map(len, names))}}  {_quality_of(channel, feed.sfreq)}")
    return guess * factors, {row: names[row] for row in rows}


def _quality_of(channel: np.ndarray, sfreq: float) -> str:
    if fault := quality.fault_of(channel):
        return f"BAD: {fault}"
    channel = np.nan_to_num(channel)
    size = quality.rhythm_size(channel[None], sfreq)
    trial = Trials.from_arrays(channel[None, None], np.zeros(1), sfreq, [""])
    hum = [one for one in interference.measure(trial) if one.kind == "hum" and one.is_notable]
    words = "good" if size < quality.LARGEST_RHYTHMS else "NOISY: check its contact"
    return f"{size:5.1f} microvolts, {words}" + "".join(f"; it has {one.words}" for one in hum)


def _wait_for_the_start(count: int, timing: Timing, is_asked: bool) -> None:
    seconds = count * (timing.cross + timing.cue + timing.rest)
    seconds += (count - 1) // timing.block * timing.pause
    say(
        f"{count} trials will take about {max(seconds / 60, 1):.0f} min. Keep your eyes on the "
        "centre and your body still. While a cue shows, imagine its movement. Ctrl-C stops."
    )
    if is_asked and sys.stdin and sys.stdin.isatty():
        say("Press Enter to begin.")
        sys.stdin.readline()


def _screen(in_the_terminal: bool) -> screens.Screen:
    if not in_the_terminal:
        try:
            return screens.Window()
        except SettingError as error:
            say(f"{error} The cues are shown here.")
    return screens.Terminal()


def _conclude(out: Path, saved: Counter[str], names: Sequence[str], seconds: float) -> None:
    counts = ", ".join(f"{count} {name}" for name, count in sorted(saved.items()))
    say(f"{out} has {saved.total()} trials: {counts}." if saved else "No trial was finished.")
    if len(saved) < 2:
        return
    fits = set(saved) == set(_HANDS) and set(MOTOR) <= set(names) and seconds >= 4
    command = ["finetune", "recommended_hands", str(out)] if fits else ["train", str(out)]
    command += [] if fits or seconds == 4 else ["--window", f"0,{seconds:g}"]
    say(
        f"Next, run:\n  {shlex.join(['keras-mi', *command, '--out', str(out.with_suffix('.kmi'))])}"
    )
