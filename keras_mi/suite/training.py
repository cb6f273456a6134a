"""``keras-mi train`` and ``finetune``."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from keras_mi import backends, baselines, models, pretrained
from keras_mi._util import values
from keras_mi._util.messages import progress_bar, quietly, say
from keras_mi._util.options import option, takes
from keras_mi.classifier.inputs import reading_for
from keras_mi.errors import SettingError
from keras_mi.models.own import backend_of, resolve, with_options
from keras_mi.suite.options import OpeningOptions, OutputOptions
from keras_mi.suite.own_recordings import InputOptions, labelled_trials
from keras_mi.training import checkpoint, devices
from keras_mi.training.checkpoint import Checkpoint
from keras_mi.training.options import DeviceOptions, FitOptions

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


@dataclass(frozen=True, kw_only=True)
class TrainOptions(InputOptions, FitOptions, DeviceOptions, OutputOptions):
    """Options for a fresh fit."""

    heading = "training"

    model: Any = option(values.name, "default: recommended", "NAME", default="recommended")


@dataclass(frozen=True, kw_only=True)
class TuningOptions(OpeningOptions, InputOptions, FitOptions, DeviceOptions, OutputOptions):
    """Options for fine-tuning."""

    heading = "training"

    layers: str | None = option(
        values.OneOf(("classifier", "all")),
        "which learn (default: the classifier; in the recommended network, all)",
    )


@takes(TrainOptions, without=["every"])
def train(recordings: Any, *, quiet: bool = False, **flags: Any) -> "MIClassifier":
    """Train a model on your recordings, and save it.

    Args:
        recordings: Files or folders, ``Trials``, or ``mne.Epochs``.
        quiet: Print no progress.

    Returns:
        A fitted ``MIClassifier``. With ``out``, it is saved too.
    """
    from keras_mi.classifier import MIClassifier

    options = TrainOptions.of(flags)
    backends.use(options.backend)  # a user's model may load Keras
    reference, chosen = with_options(options.model)
    model = resolve(reference, chosen)
    backends.use(backend_of(model))
    if options.out and baselines.is_own_estimator(model):
        raise SettingError(
            f"Your own estimator cannot be saved. keras-mi evaluate runs {options.model}."
        )
    title, clean = models.title(model), options.clean is not False
    options.require_free(values.paths(recordings) if values.is_path(recordings) else ())
    classifier = MIClassifier(
        model,
        epochs=options.epochs,
        random_state=options.seed or 0,
        clean=clean,
        model_options=chosen or None,
    )
    with quietly(quiet):
        trials = labelled_trials(recordings, options)
        if not baselines.is_classical(model):
            say(devices.use_device(options.device))
        with _saved_in_the_end(classifier, options, f"Training {title}") as resumable:
            return classifier.fit(trials, **resumable)


@takes(TuningOptions, without=["every", "resample", "window", "subject_per_file"])
def finetune(
    classifier: Any, recordings: Any, *, quiet: bool = False, **flags: Any
) -> "MIClassifier":
    """Adapt a classifier to a new person or to new classes, and save it.

    Args:
        classifier: One that is fitted, its file, or a name of shipped weights. It stays as is.
        recordings: Files or folders, ``Trials``, or ``mne.Epochs``.
        quiet: If True, nothing is printed about the progress.

    Returns:
        A fine-tuned copy of the classifier. With ``out``, it is saved too.
    """
    options = TuningOptions.of(flags)
    options.require_free(pretrained.files_of(classifier))
    backends.use(pretrained.backend_of(classifier) or options.backend)
    hardware = devices.use_device(options.device)
    tuned = options.opened(classifier).set_params(random_state=options.seed or 0)
    known, reading = list(map(str, tuned.classes_)), reading_for(tuned._fit().layout)
    with quietly(quiet):
        if tuned._fit().is_network:
            say(hardware)
        trials = labelled_trials(
            recordings, replace(options, clean=bool(tuned.clean)), tuned.sfreq_, **reading
        )
        if not set(trials.class_names) <= set(known):
            say(f"These classes replace {', '.join(known)}. To keep those, use --classes.")
        with _saved_in_the_end(tuned, options, "Fine-tuning") as resumable:
            return tuned.fine_tune(
                trials, epochs=options.epochs, layers=options.layers, **resumable
            )


@contextmanager
def _saved_in_the_end(
    classifier: "MIClassifier", options: OutputOptions, title: str
) -> Iterator[dict[str, Any]]:
    """A fit's ``progress`` and, if it has an ``out`` to go to, its ``checkpoint`` beside that."""
    if (out := options.out) is None:
        with progress_bar(title) as progress:
            yield {"progress": progress}
        return
    resumed = Checkpoint(out.with_name(out.name + checkpoint.SUFFIX), note=say)
    if resumed.path.exists():
        say(f"Found {resumed.path}. If it belongs to this very fit, training goes on from there.")
    try:
        with progress_bar(title) as progress:
            yield {"progress": progress, "checkpoint": resumed}
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command goes on from the last checkpoint.") from None
    classifier.save(out, overwrite=options.overwrite)
    resumed.remove()
    say(f"Wrote {out} after {classifier.history_.epochs} epochs.")
    say("To learn how accurate it is, predict a recording that it has not seen.")
