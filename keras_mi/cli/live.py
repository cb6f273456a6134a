"""``keras-mi online``."""

import argparse
import math
from contextlib import closing
from typing import TYPE_CHECKING, Any

from keras_mi import online
from keras_mi.cli import classifiers, own_data, values
from keras_mi.cli.terminal import say
from keras_mi.errors import SettingError
from keras_mi.online import lsl
from keras_mi.online.sources import Source
from keras_mi.recordings.continuous import read_continuous
from keras_mi.recordings.loading import Choices
from keras_mi.suite.own_recordings import reading_options
from keras_mi.trials import Filters

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


def _speed(text: str) -> float:
    return math.inf if text in ("max", "inf") else values.positive(text)


def configure(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`go_live`."""
    parser.epilog = "This is research software, not a medical device."
    classifiers.add_weights(parser)
    classifiers.add_adapting(parser, "the trials so far, as they arrive")
    seconds: dict[str, Any] = {"type": values.positive, "metavar": "S"}

    group = parser.add_argument_group("the EEG")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--stream", metavar="NAME", help="a Lab Streaming Layer stream")
    add(
        "--replay", type=values.path, metavar="FILE", help="a recording, with its events as markers"
    )
    add = group.add_argument
    add("--stream-channels", type=values.items, metavar="A,B", help="if the stream names none")
    add("--stall", default=1.0, help="silence that counts as a stall (default: 1)", **seconds)
    add("--max-gap", default=0.1, help="jump in time that is a gap (default: 0.1)", **seconds)
    add("--speed", type=_speed, default=1.0, metavar="X", help="of the replay, or max (default: 1)")
    add("--events", metavar="TABLE", help="the replay's events table; or annotations, or stim")

    own_data.add_file_flags(parser)
    own_data.add_cleaning_flag(parser)

    add = parser.add_argument_group("what starts a trial").add_argument
    add("--trigger", choices=("clench", "marker"), help="default: clench, unless markers are named")
    add("--marker-stream", metavar="NAME", help="the LSL stream of markers")
    add("--markers", type=values.items, metavar="A,B", help="only these (default: all)")
    add("--clench-channel", default="FT9", metavar="NAME", help="default: FT9")
    add("--calibrate", default=5.0, help="rest at the start (default: 5)", **seconds)
    add("--threshold", type=values.positive, metavar="VARIANCE", help="in place of calibrating")

    add = parser.add_argument_group("the commands").add_argument
    add("--send", default="stdout", metavar="WHERE", help="stdout, tcp://HOST:PORT or serial:PORT")
    add("--baud", type=values.whole_number(1), default=115200, help="default: 115200")
    text = "default: left_hand=grasp,right_hand=release"
    add("--commands", type=values.pairs, metavar="CLASS=WORD,...", help=text)
    add("--trials", type=values.whole_number(1), metavar="N", help="stop after N")


def go_live(flags: argparse.Namespace) -> int:
    """Classify a live stream or a replay, and send commands."""
    named = flags.marker_stream or flags.markers or flags.events
    by_marker = flags.trigger == "marker" or (flags.trigger is None and bool(named))
    if by_marker and flags.stream and not flags.marker_stream:
        raise SettingError("Starting on a marker needs the markers' stream: --marker-stream NAME.")
    classifier = classifiers.open_classifier(flags)
    commands = _commands(classifier, flags.commands)
    source = _source(flags, classifier, by_marker)
    trigger = (
        online.Marker(flags.markers)
        if by_marker
        else online.Clench(source, say, flags.clench_channel, flags.threshold, flags.calibrate)
    )
    reading = classifiers.demands(classifier) | reading_options(flags)
    filters = Filters.of(reading.get("highpass"), reading.get("notch"))
    decoder = online.Decoder(
        classifier, source, trigger, say, flags.max_gap, getattr(flags, "adapt", None), filters
    )
    with closing(online.open_output(flags.send, flags.baud)) as output:
        say("Listening. Ctrl-C stops.")
        decisions = online.run(decoder, source, output, say, commands, flags.trials)
    say(f"Classified {len(decisions)} trials.")
    return 0


def _commands(classifier: "MIClassifier", given: dict[str, str] | None) -> dict[str, str]:
    commands, classes = given or online.GRASP_AND_RELEASE, list(map(str, classifier.classes_))
    if unknown := [name for name in commands if name not in classes]:
        raise SettingError(
            f"The model has no class {unknown[0]!r}. Give its classes their commands, "
            f"such as --commands {classes[0]}=grasp,{classes[1]}=release."
        )
    return commands


def _source(flags: argparse.Namespace, classifier: "MIClassifier", by_marker: bool) -> Source:
    if flags.stream:
        if flags.rename:
            raise SettingError("--rename is for files. Name a stream's with --stream-channels.")
        for name in ("sfreq", "label_column", "axes", "signal", "events"):
            if getattr(flags, name):
                raise SettingError(
                    f"--{name.replace('_', '-')} is for files, and not for a stream."
                )
        markers = flags.marker_stream if by_marker else None
        return lsl.Stream(
            flags.stream,
            say,
            markers,
            flags.stall,
            channel_names=flags.stream_channels,
            unit=flags.unit,
        )
    if not flags.replay.is_file():
        raise SettingError(f"There is no file {flags.replay}.")
    wanted = [*classifier.channels_, *[flags.clench_channel] * (not by_marker)]
    channels = None if wanted[0].startswith("#") else list(dict.fromkeys(wanted))
    said = {k: v for k, v in reading_options(flags).items() if k in Choices.__dataclass_fields__}
    recording = read_continuous(flags.replay, channels, flags.events, Choices(**said))
    for note in recording.notes:
        say(note)
    if by_marker and not len(recording.cues):
        raise SettingError(f"{flags.replay} has no events to start on. Give a table with --events.")
    return online.Replay(recording, flags.speed)
