"""``keras-mi predict``."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from keras_mi import pretrained
from keras_mi._util import values
from keras_mi._util.files import write_atomically
from keras_mi._util.messages import quietly, say
from keras_mi._util.options import takes
from keras_mi.classifier.adaptation import FEWEST_TRIALS
from keras_mi.classifier.inputs import reading_for
from keras_mi.recordings.joining import join
from keras_mi.recordings.loading import listed
from keras_mi.report.rendering.text_table import as_csv
from keras_mi.suite.options import OutputOptions, UseOptions
from keras_mi.suite.own_recordings import Flags, InputOptions, given_trials, read_files
from keras_mi.trials import Trials

if TYPE_CHECKING:
    import pandas as pd

    from keras_mi.classifier import MIClassifier

# Fewer trials than this are classified before the network would have been compiled.
_WORTH_COMPILING = 400


@dataclass(frozen=True, kw_only=True)
class PredictionOptions(UseOptions, InputOptions, OutputOptions):
    """All options of ``predict``."""


@takes(PredictionOptions, without=["window", "resample", "subject_per_file"])
def predict(classifier: Any, files: Any, *, quiet: bool = False, **flags: Any) -> "pd.DataFrame":
    """Classify each trial of your recordings, as a table.

    Args:
        classifier: One that is fitted, its file, or the name of shipped weights.
        files: Files or folders, ``Trials``, or ``mne.Epochs``.
        quiet: Say nothing of what is read, and of the accuracy.

    Returns:
        A pandas DataFrame with a row for each trial: its file, onset in seconds, event, prediction
        and probabilities. With ``out``, it is written as CSV too.
    """
    with quietly(quiet):
        return run(classifier, files, flags)


def run(classifier: Any, files: Any, flags: Flags, stream: TextIO | None = None) -> "pd.DataFrame":
    """Do the work of :func:`predict`. The table also goes to ``stream``, before the accuracy."""
    import pandas as pd

    options = PredictionOptions.of(flags, reject_bad=False)
    options.require_free(pretrained.files_of(classifier))
    classifier = options.opened(classifier)
    classes = classifier.classes_.astype(str)
    trials, numbers, bad = _trials(classifier, files, options)
    sound = trials if bad.all() else trials[~bad]
    ready = classifier.ready_for(sound, adapt=options.adapt)
    if options.adapt or (options.adapt is None and classifier.aligns_each_recording_):
        _say_how_it_adapted(classifier, ready, sound)
    shares = ready.predict_proba(trials, compiled=len(trials) > _WORTH_COMPILING, adapt=False)
    chosen = classes[shares.argmax(axis=1)]
    columns = {"file": trials.files, "trial": numbers, "onset": trials.onsets}
    columns |= {"event": trials.y, "prediction": chosen}
    columns |= {f"p_{name}": p for name, p in zip(classes, shares.T.astype(float), strict=True)}
    frame = pd.DataFrame(columns | {"bad": bad})
    if options.out:
        write_atomically(options.out, _as_text(frame).encode())
        say(f"Wrote {len(frame)} predictions to {options.out}.")
    if stream:
        stream.write(_as_text(frame))
        stream.flush()
    _say_the_accuracy(
        trials.y == chosen, np.isin(trials.y, classes), bad, classifier.has_seen(trials)
    )
    return frame


def _as_text(predictions: "pd.DataFrame") -> str:
    return as_csv(predictions.assign(bad=np.where(predictions["bad"], "yes", "")), onset=".3f")


def _trials(
    classifier: "MIClassifier", files: Any, options: InputOptions
) -> tuple[Trials, np.ndarray, np.ndarray]:
    """The trials to classify, each one's number in its file, and whether it is annotated as bad."""
    if not values.is_path(files):
        trials = given_trials(files, options)
        return trials, np.arange(1, len(trials) + 1), np.zeros(len(trials), bool)
    reading = reading_for(classifier._fit().layout)
    found = read_files(files, options, **reading, folders="ignore")
    trials = join(found, classifier.window_, classifier.sfreq_, bool(classifier.clean))
    return (
        trials,
        np.concatenate([f.numbers for f in found]),
        np.concatenate([f.bad for f in found]),
    )


def _say_how_it_adapted(classifier: "MIClassifier", ready: "MIClassifier", trials: Trials) -> None:
    recordings = trials.recordings
    for own in (trials[recordings == name] for name in dict.fromkeys(recordings.tolist())):
        files = listed(list(dict.fromkeys(own.files.tolist()))) or "the recording"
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
