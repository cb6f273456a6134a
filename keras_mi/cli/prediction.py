"""``keras-mi predict``."""

import argparse
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.classifier.adaptation import FEWEST_TRIALS
from keras_mi.cli import classifiers, own_data, values
from keras_mi.cli.terminal import say
from keras_mi.files import write_atomically
from keras_mi.recordings.loading import listed
from keras_mi.recordings.reader import join
from keras_mi.report.sheet import Sheet
from keras_mi.suite.own_recordings import read_files
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

# Fewer trials than this are classified before the network would have been compiled.
_WORTH_COMPILING = 400


def configure(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`predict`."""
    classifiers.add_weights(parser)
    classifiers.add_recordings(parser)
    classifiers.add_output(parser, "the CSV file (default: standard output)", required=False)
    classifiers.add_adapting(parser, "all trials of each recording")
    own_data.add_cleaning_flag(parser)
    add = own_data.add_event_flags(parser)
    add(
        "--every", type=values.positive, metavar="S", help="a window every S seconds, not at events"
    )


def _say_how_it_adapted(classifier: "MIClassifier", ready: "MIClassifier", trials: Trials) -> None:
    recordings = trials.recordings
    for own in (trials[recordings == name] for name in dict.fromkeys(recordings.tolist())):
        files = listed(list(dict.fromkeys(own.files.tolist())))
        if ready.pipeline_.misses(own):
            say(
                f"{files} is classified without adapting to it. That needs {FEWEST_TRIALS} trials "
                "and, unless the classes are left_hand and right_hand, events of several kinds."
            )
        elif ready.pipeline_ is not classifier.pipeline_:
            say(f"Adapted to the {len(own)} trials of {files}.")


def _say_the_accuracy(
    hits: np.ndarray, labelled: np.ndarray, bad: np.ndarray, seen: np.ndarray
) -> None:
    if count := (labelled & seen).sum():
        say(
            f"{hits[labelled & seen].sum()} of {count} labelled trials are right that the "
            "classifier was trained on. Those say nothing about its accuracy, and do not count."
        )
    if count := (labelled & bad & ~seen).sum():
        say(f"{count} trials are marked in the column bad, and do not count in the accuracy.")
    if len(hits := hits[labelled & ~bad & ~seen]):
        say(f"{hits.sum()} of {len(hits)} labelled trials are right: {hits.mean():.1%}.")


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Loading TensorFlow makes very many objects, in which Python would seek garbage in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def predict(flags: argparse.Namespace) -> int:
    """Classify each trial of your recordings, as CSV."""
    if flags.out:
        classifiers.free_output(flags)
    with _without_collecting():
        classifier = classifiers.open_classifier(flags)
    classes = list(map(str, classifier.classes_))
    reading = classifiers.demands(classifier) | {"reject_bad": False, "folders": "ignore"}
    files = read_files(flags, **reading)
    trials = join(files, classifier.window_, classifier.sfreq_, classifier.clean)
    bad = np.concatenate([file.bad for file in files])
    sound = trials if bad.all() else trials[~bad]
    ready = classifier.ready_for(sound, adapt=flags.adapt)
    if flags.adapt or (flags.adapt is None and classifier.aligns_each_recording_):
        _say_how_it_adapted(classifier, ready, sound)
    shares = ready.predict_proba(trials, compiled=len(trials) > _WORTH_COMPILING, adapt=False)
    events, chosen = trials.y, np.array(classes)[shares.argmax(axis=1)]
    places = [(file, row) for file in files for row in range(len(file.trials))]
    rows = [
        [
            *(str(file.path), str(file.numbers[row])),
            "" if file.onsets is None else f"{file.onsets[row]:.3f}",
            *(events[i], chosen[i], *(f"{share:.4f}" for share in shares[i])),
            "yes" if bad[i] else "",
        ]
        for i, (file, row) in enumerate(places)
    ]

    header = ["file", "trial", "onset", "event", "prediction"]
    header += [*(f"p_{name}" for name in classes), "bad"]
    text = Sheet("", header, rows).csv()
    if flags.out:
        write_atomically(flags.out, text.encode())
        say(f"Wrote {len(rows)} predictions to {flags.out}.")
    else:
        sys.stdout.write(text)
    _say_the_accuracy(events == chosen, np.isin(events, classes), bad, classifier.has_seen(trials))
    return 0
