"""``keras-mi train``, ``finetune`` and ``export``: the commands that write a classifier."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi import baselines, models, pretrained
from keras_mi.classifier import archive
from keras_mi.cli import own_data, values
from keras_mi.cli.terminal import say, training_bar
from keras_mi.errors import SettingError
from keras_mi.files import require_free, require_unread
from keras_mi.models.own import resolve
from keras_mi.suite.own_recordings import cleans, labelled_trials
from keras_mi.training import checkpoint, devices
from keras_mi.training.checkpoint import Checkpoint

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


def add_weights(parser: argparse.ArgumentParser) -> None:
    """The argument that :func:`open_classifier` takes."""
    parser.add_argument("weights", help="a saved classifier, or a name that keras-mi list shows")


def add_adapting(parser: argparse.ArgumentParser, to_what: str) -> None:
    """``--adapt`` and ``--no-adapt``; without either, ``adapt`` is None."""
    add = parser.add_mutually_exclusive_group().add_argument
    text = f"adapt to {to_what} (default for recommended_hands)"
    add("--adapt", action="store_true", default=None, help=text)
    add("--no-adapt", action="store_false", dest="adapt", help="classify each trial by itself")


def add_recordings(parser: argparse.ArgumentParser) -> None:
    """The files to read."""
    text = "EDF, BDF, GDF, FIF, BrainVision, EEGLAB, XDF, text, MATLAB or NumPy files, or folders"
    parser.add_argument("recordings", nargs="+", type=values.path, metavar="FILE", help=text)


def add_output(parser: argparse.ArgumentParser, text: str, required: bool = True) -> None:
    """``--out`` and ``--overwrite``."""
    parser.add_argument("--out", type=values.path, required=required, metavar="FILE", help=text)
    parser.add_argument("--overwrite", action="store_true", help="replace it if it exists")


def free_output(flags: argparse.Namespace) -> Path:
    """``--out``, checked before the work begins. Not even ``--overwrite`` replaces an input."""
    named = (getattr(flags, name, None) or () for name in ("recordings", "events", "labels"))
    inputs = [path for paths in named for path in paths]
    if flags.overwrite or not hasattr(flags, "weights"):
        require_unread(flags.out, inputs + _files_of_weights(flags))
    return require_free(flags.out, flags.overwrite)


def _files_of_weights(flags: argparse.Namespace) -> list[Path]:
    if not hasattr(flags, "weights"):
        return []
    shipped = (pretrained.FOLDER / f"{flags.weights}{end}" for end in (archive.SUFFIX, ".json"))
    return [values.path(flags.weights), *shipped]


def open_classifier(flags: argparse.Namespace) -> "MIClassifier":
    """The one that ``weights`` names, with its cleaning switched as the flags say."""
    classifier, clean = _opened(flags.weights), getattr(flags, "clean", None)
    return classifier if clean is None else classifier.set_params(clean=clean)


def _opened(weights: str) -> "MIClassifier":
    """From a file, or else from the shipped weights."""
    path = values.path(weights)
    if not (path.is_file() or path.suffix or len(path.parts) > 1):
        return pretrained.load_pretrained(weights)
    from keras_mi.classifier import MIClassifier

    return MIClassifier.load(path)


def _add_fit_flags(parser: argparse.ArgumentParser) -> None:
    add_output(parser, f"the classifier's file, such as mine{archive.SUFFIX}")
    parser.add_argument("--epochs", type=values.whole_number(1), metavar="N", help="at most N")
    parser.add_argument("--seed", type=values.whole_number(0), default=0, metavar="N")
    parser.add_argument("--device", choices=devices.CHOICES, help="default: a GPU if there is one")


@contextmanager
def _resumable(flags: argparse.Namespace, title: str) -> Iterator[dict[str, Any]]:
    """A fit's ``progress``, and its ``checkpoint`` beside ``--out``."""
    kept = Checkpoint(_checkpoint_path(flags), note=say)
    if kept.path.exists():
        say(f"Found {kept.path}. If it belongs to this very fit, training goes on from there.")
    try:
        with training_bar(title) as progress:
            yield {"progress": progress, "checkpoint": kept}
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command goes on from the last checkpoint.") from None


def _checkpoint_path(flags: argparse.Namespace) -> Path:
    return flags.out.with_name(flags.out.name + checkpoint.SUFFIX)


def _save(classifier: "MIClassifier", flags: argparse.Namespace) -> int:
    classifier.save(flags.out, overwrite=flags.overwrite)
    Checkpoint(_checkpoint_path(flags)).remove()
    say(f"Wrote {flags.out} after {classifier.history_.epochs} epochs.")
    say("To learn how accurate it is, predict a recording that it has not seen.")
    return 0


def configure_train(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`train`."""
    add_recordings(parser)
    parser.add_argument(
        "--model", type=values.name, default="recommended", help="default: recommended"
    )
    _add_fit_flags(parser)
    own_data.add_training_flags(parser)


def train(flags: argparse.Namespace) -> int:
    """Train a model on your recordings, and save it."""
    from keras_mi.classifier import MIClassifier

    if baselines.is_own_estimator(resolve(flags.model)):
        raise SettingError(
            f"Your own estimator cannot be saved. keras-mi evaluate runs {flags.model}."
        )
    title = baselines.TITLES.get(flags.model) or models.title(flags.model)
    free_output(flags)
    trials = labelled_trials(flags)
    classifier = MIClassifier(
        flags.model, epochs=flags.epochs, random_state=flags.seed, clean=cleans(flags)
    )
    devices.use_device(getattr(flags, "device", None))
    with _resumable(flags, f"Training {title}") as resumable:
        classifier.fit(trials, **resumable)
    return _save(classifier, flags)


def configure_finetune(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`finetune`."""
    add_weights(parser)
    add_recordings(parser)
    _add_fit_flags(parser)
    parser.add_argument(
        "--layers",
        choices=("classifier", "all"),
        help="which learn (default: the classifier; in the recommended network, all)",
    )
    own_data.add_event_flags(parser)
    own_data.add_cleaning_flag(parser)


def finetune(flags: argparse.Namespace) -> int:
    """Adapt a classifier to a new person or to new classes, and save it."""
    free_output(flags)
    devices.use_device(getattr(flags, "device", None))
    classifier = open_classifier(flags).set_params(random_state=flags.seed)
    flags.clean = classifier.clean
    known = list(map(str, classifier.classes_))
    trials = labelled_trials(flags, classifier.sfreq_, **demands(classifier))
    if not set(trials.class_names) <= set(known):
        say(f"These classes replace {', '.join(known)}. To keep those, name them with --classes.")
    with _resumable(flags, "Fine-tuning") as resumable:
        classifier.fine_tune(trials, epochs=flags.epochs, layers=flags.layers, **resumable)
    return _save(classifier, flags)


def demands(classifier: "MIClassifier") -> dict[str, Any]:
    """How recordings must be read for a classifier."""
    # Unnamed channels are known by their numbers, unless they were simply all that a file had.
    all_of_them = tuple(f"#{number + 1}" for number in range(len(classifier.channels_)))
    return {
        **(vars(classifier.filters_) if classifier.filters_ else {}),
        "window": classifier.window_,
        "channels": None if classifier.channels_ == all_of_them else classifier.channels_,
        "known_classes": list(map(str, classifier.classes_)),
    }


def configure_export(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`export`."""
    add_weights(parser)
    add_output(parser, "NAME.tflite for LiteRT; any other name for a SavedModel folder")
    own_data.add_cleaning_flag(parser)


def export(flags: argparse.Namespace) -> int:
    """Write a classifier and its preprocessing as a SavedModel or for LiteRT."""
    for path in (flags.out, flags.out.with_name(f"{flags.out.name}.json")):
        require_unread(path, _files_of_weights(flags))
    classifier = open_classifier(flags)
    from keras_mi.export import export as write

    write(classifier, flags.out, overwrite=flags.overwrite)
    say(f"Wrote {flags.out}. Its input and its classes are described in {flags.out}.json.")
    return 0
