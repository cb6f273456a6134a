"""``keras-mi predict``."""

import argparse
import copy
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from keras_mi.cli import classifiers, own_data, values
from keras_mi.cli.terminal import say
from keras_mi.errors import AdaptationError
from keras_mi.files import write_atomically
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
    classifiers.add_adapting(parser, "all trials of each file")
    add = own_data.add_event_flags(parser)
    add(
        "--every", type=values.positive, metavar="S", help="a window every S seconds, not at events"
    )


def _for_file(
    classifier: "MIClassifier", trials: Trials, path: Path, adapt: bool | None
) -> "MIClassifier":
    """An adapted copy, if the flags ask for one or the classifier is made for that."""
    if not (classifier.aligns_each_recording_ if adapt is None else adapt):
        return classifier
    try:
        adapted = copy.copy(classifier).adapt(trials)
    except AdaptationError as error:
        if adapt:
            raise AdaptationError(f"{path}: {error}") from error
        say(f"{path} is classified without adapting to it. {error}")
        return classifier
    say(f"Adapted to the {len(trials)} trials of {path}, without their labels.")
    return adapted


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
        classifier = classifiers.open_classifier(flags.weights)
    classes = list(map(str, classifier.classes_))
    rows: list[list[str]] = []
    hits = []
    for file in read_files(flags, **classifiers.demands(classifier)):
        trials = join([file], classifier.window_, classifier.sfreq_)
        own = _for_file(classifier, trials, file.path, getattr(flags, "adapt", None))
        compiled = len(rows) + len(trials) > _WORTH_COMPILING
        for i, probabilities in enumerate(own.predict_proba(trials, compiled=compiled)):
            event, chosen = trials.class_names[trials.labels[i]], classes[probabilities.argmax()]
            onset = "" if file.onsets is None else f"{file.onsets[i]:.3f}"
            shares = [f"{share:.4f}" for share in probabilities]
            rows.append([str(file.path), str(file.numbers[i]), onset, event, chosen, *shares])
            hits += [event == chosen] * (event in classes)

    header = ["file", "trial", "onset", "event", "prediction", *(f"p_{name}" for name in classes)]
    text = Sheet("", header, rows).csv()
    if flags.out:
        write_atomically(flags.out, text.encode())
        say(f"Wrote {len(rows)} predictions to {flags.out}.")
    else:
        sys.stdout.write(text)
    if hits:
        say(f"{sum(hits)} of {len(hits)} labelled trials are right: {sum(hits) / len(hits):.1%}.")
    return 0
