"""``keras-mi online``."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi._util import values
from keras_mi._util.messages import say
from keras_mi._util.options import Options, flag_of, option, takes
from keras_mi.errors import SettingError
from keras_mi.online import (
    GRASP_AND_RELEASE,
    Clench,
    Decision,
    Decoder,
    Marker,
    Replay,
    lsl,
    open_output,
    run,
)
from keras_mi.online.sources import Source
from keras_mi.recordings.continuous import read_continuous
from keras_mi.recordings.options import FileOptions, ReadingOptions
from keras_mi.recordings.recording import Recording
from keras_mi.suite.options import UseOptions
from keras_mi.trials import Filters

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


def _speed(value: Any) -> float:
    return math.inf if value in ("max", "inf", math.inf) else values.positive(value)


@dataclass(frozen=True, kw_only=True)
class SourceOptions(Options):
    """Where the signal comes from."""

    heading = "the EEG"
    clashes = {"stream": ("replay",)}

    stream: str | None = option(str, "a Lab Streaming Layer stream", "NAME")
    replay: Path | None = option(values.path, "a recording, with its events as markers", "FILE")
    stream_channels: Sequence[str] | None = option(values.items, "if the stream names none", "A,B")
    stall: float = option(values.positive, "silence that counts as a stall (default: 1)", "S", 1.0)
    max_gap: float = option(values.positive, "jump in time that is a gap (default: 0.1)", "S", 0.1)
    speed: float = option(_speed, "of the replay, or max (default: 1)", "X", 1.0)


@dataclass(frozen=True, kw_only=True)
class TriggerOptions(Options):
    """What starts a trial."""

    heading = "what starts a trial"

    trigger: str | None = option(
        values.OneOf(("clench", "marker")),
        "default: marker if markers are named or a replay has events, and otherwise clench",
    )
    marker_stream: str | None = option(str, "the LSL stream of markers", "NAME")
    markers: Sequence[str] | None = option(values.items, "only these (default: all)", "A,B")
    clench_channel: str = option(str, "default: FT9", "NAME", "FT9")
    calibrate: float = option(values.positive, "rest at the start (default: 5)", "S", 5.0)
    threshold: float | None = option(values.positive, "in place of calibrating", "VARIANCE")


@dataclass(frozen=True, kw_only=True)
class CommandOptions(Options):
    """What is sent, and where."""

    heading = "the commands"

    send: str = option(str, "stdout, tcp://HOST:PORT or serial:PORT", "WHERE", "stdout")
    baud: int = option(values.whole_number(1), "default: 115200", "N", 115200)
    commands: Mapping[str, str] | None = option(
        values.pairs, "default: left_hand=grasp,right_hand=release", "CLASS=WORD,..."
    )
    trials: int | None = option(values.whole_number(1), "stop after N", "N")


@dataclass(frozen=True, kw_only=True)
class OnlineOptions(UseOptions, ReadingOptions, CommandOptions, TriggerOptions, SourceOptions):
    """All options of ``online``."""


@takes(OnlineOptions, without=ReadingOptions.declared().keys() - FileOptions.declared())
def online(classifier: Any, **flags: Any) -> list[Decision]:
    """Classify a live stream or a replay, and send commands. This is not a medical device.

    One of ``stream`` and ``replay`` is needed.

    Args:
        classifier: One that is fitted, its file, or the name of shipped weights.

    Returns:
        A ``Decision`` for each trial that was classified.
    """
    options = OnlineOptions.of(flags)
    if not (options.stream or options.replay):
        raise SettingError("Say where the EEG comes from: --stream NAME or --replay FILE.")
    named = options.marker_stream or options.markers or options.events
    by_marker = options.trigger == "marker" or (options.trigger is None and bool(named))
    if by_marker and options.stream and not options.marker_stream:
        raise SettingError("Starting on a marker needs the markers' stream: --marker-stream NAME.")
    classifier = options.opened(classifier)
    commands = _commands(classifier, options.commands)
    source: Source
    if options.replay:
        recording = _recording(options.replay, classifier.channels_, options)
        by_marker |= bool(len(recording.cues)) and not options.given(TriggerOptions)
        if not by_marker:
            recording = _recording(
                options.replay, [*classifier.channels_, options.clench_channel], options
            )
        elif not len(recording.cues):
            raise SettingError(
                f"{options.replay} has no events to start on. Give a table with --events."
            )
        for note in recording.notes:
            say(note)
        source = Replay(recording, options.speed)
    else:
        source = _stream(options, options.marker_stream if by_marker else None)
    trigger = (
        Marker(options.markers)
        if by_marker
        else Clench(source, say, options.clench_channel, options.threshold, options.calibrate)
    )
    own = classifier.filters_ or Filters()
    filters = Filters.of(options.highpass or own.highpass, options.notch or own.notch)
    decoder = Decoder(classifier, source, trigger, say, options.max_gap, options.adapt, filters)
    with closing(open_output(options.send, options.baud)) as output:
        say("Listening. Ctrl-C stops.")
        decisions = run(decoder, source, output, say, commands, options.trials)
    say(f"Classified {len(decisions)} trials.")
    return decisions


def _commands(classifier: "MIClassifier", given: Mapping[str, str] | None) -> Mapping[str, str]:
    commands, classes = given or GRASP_AND_RELEASE, list(map(str, classifier.classes_))
    if unknown := [name for name in commands if name not in classes]:
        raise SettingError(
            f"The model has no class {unknown[0]!r}. Give its classes their commands, "
            f"such as --commands {classes[0]}=grasp,{classes[1]}=release."
        )
    return commands


def _stream(options: OnlineOptions, markers: str | None) -> Source:
    if options.rename:
        raise SettingError("--rename is for files. Name a stream's with --stream-channels.")
    for name in ("sfreq", "label_column", "axes", "signal", "events"):
        if getattr(options, name):
            raise SettingError(f"{flag_of(name)} is for files, and not for a stream.")
    names, unit = options.stream_channels, options.unit
    return lsl.Stream(
        str(options.stream), say, markers, options.stall, channel_names=names, unit=unit
    )


def _recording(path: Path, wanted: Sequence[str], reading: ReadingOptions) -> Recording:
    if not path.is_file():
        raise SettingError(f"There is no file {path}.")
    channels = None if wanted[0].startswith("#") else list(dict.fromkeys(wanted))
    return read_continuous(path, channels, reading)
