"""One fit and its test: a pure function of its settings and its trials."""

import copy
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi._util.description import describe
from keras_mi._util.files import figure_files
from keras_mi.datasets.own import Own
from keras_mi.errors import OutOfTimeError
from keras_mi.evaluation import Fold, hold_out, timeline
from keras_mi.evaluation.splits import require_all_classes
from keras_mi.models.own import backend_of
from keras_mi.runs import audit, calibration, search
from keras_mi.runs.audit import EpochScorer, augmented_first
from keras_mi.runs.executors.tasks import Outcome, attempt
from keras_mi.runs.record_fields import environment, now, scored_trials
from keras_mi.runs.records import Record
from keras_mi.runs.saved_fits import name_of
from keras_mi.runs.settings import STATED, Settings
from keras_mi.runs.stages import Stages, file_of
from keras_mi.runs.table import View
from keras_mi.training.checkpoint import Checkpoint
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

Progress = Callable[[float], None] | None


@dataclass(frozen=True)
class Finished:
    """What a finished job returns: its record, its figures and its classifiers.

    Attributes:
        views: The files of each view, by its name.
        classifier: The file of the weights that ship, if the job has any.
        classifiers: The files of the classifiers that it trained, by ``saved_fits.name_of``.
        notes: What the user should be told.
    """

    record: Record
    views: dict[str, Outcome] = field(default_factory=dict)
    classifier: bytes | None = None
    classifiers: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Job:
    """Carries its own trials, so that a worker needs no access to the recordings.

    Attributes:
        watch_test: Also score the test trials after each epoch, for the audit.
        weights: The name under which its classifier ships, if it does.
        kept: The files of those of its classifiers that need no training, by name.
        record: Its record from an earlier run, which stands unless something is trained.
        checkpoints: The folder for its checkpoints. A worker that cannot see the folder keeps none.
        deadline: The ``time.time()`` at which it pauses.
        chosen: The values that its search has chosen.
        files: The names of the files that its trials come from, with a data set's SHA-256.
    """

    settings: Settings
    trials: Trials
    fold: Fold
    fingerprint: str
    views: Sequence[View] = ()
    caption: str = ""
    watch_test: bool = False
    weights: str = ""
    kept: Mapping[str, bytes] = field(default_factory=dict)
    record: Record | None = None
    checkpoints: Path | None = None
    deadline: float | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def backend(self) -> str | None:
        """The backend that its model needs; None if that runs on all."""
        return backend_of(self.settings.model)

    @property
    def key(self) -> str:
        """The name of its record."""
        return self.settings.key(self.fingerprint)

    @property
    def untuned_key(self) -> str:
        """The name of its classifier before any fine-tuning."""
        return self.settings.untuned.key(self.fingerprint)

    def fit(
        self,
        progress: Progress = None,
        watcher: EpochScorer | None = None,
        checkpoint: Checkpoint | None = None,
        start: "MIClassifier | None" = None,
    ) -> "MIClassifier":
        """Train on the fold, before any fine-tuning. The test trials are not used."""
        from keras_mi.classifier import MIClassifier

        settings, fold = search.with_values(self.settings, self.chosen), self.fold
        classifier = MIClassifier(
            settings.model,
            random_state=self._seed(),
            pipeline=audit.steps_of(settings),
            recipe=settings.recipe,
            model_options=dict(settings.options),
            clean=False,  # a paper's pipeline is all there is, and a user's trials come cleaned
        )
        require_all_classes(training := self.trials.with_ids(fold.train))
        if settings.trains_on_validation:
            return classifier.fit(self.trials.with_ids(np.r_[fold.train, fold.validation]))
        return classifier.fit(
            training,
            validation=self.trials.with_ids(fold.validation) if len(fold.validation) else None,
            progress=progress,
            after_epoch=watcher,
            checkpoint=checkpoint,
            weights=start and start.model_.get_weights(),
        )

    def _fit_in_turn(
        self, stages: Stages, progress: Progress, watcher: EpochScorer | None, checkpoint: Any
    ) -> "MIClassifier":
        """Where weights are carried over, earlier folds whose networks are gone are run again."""
        start = None
        if before := audit.fold_before(self.settings):
            fold = before.split.split(self.trials, before.seed)[before.fold - 1]
            job = replace(self, settings=before, fold=fold)
            fit = partial(job._fit_in_turn, stages, None, None)
            start = stages.classifier(job.key, fit, stem=f"fold{before.fold}")
        return self.fit(progress, watcher, checkpoint, start)

    def _seed(self) -> int:
        entropy = [self.settings.seed, self.settings.fold, *self.settings.subjects]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def tuned(
        self,
        classifier: "MIClassifier",
        subject: int,
        checkpoint: Checkpoint | None = None,
        offered: np.ndarray | None = None,
    ) -> "MIClassifier":
        """A copy that is tuned to one tested subject, if the settings ask for that.

        ``offered`` are the ids that it may draw from, in place of the fold's.
        """
        if (tuning := self.settings.fine_tuning) is None:
            return classifier
        recipe = tuning.recipe or search.with_values(self.settings, self.chosen).recipe
        recipe = replace(recipe, learning_rate=tuning.rate_factor * recipe.learning_rate)
        if offered is None:
            offered = self.fold.calibration if len(self.fold.calibration) else self.fold.train
        trials = self.trials.with_ids(offered)
        rng = np.random.default_rng(self._seed())
        trials = calibration.sample_trials(trials[trials.subjects == subject], tuning, rng)
        return copy.copy(classifier).fine_tune(
            trials, recipe=recipe, layers=tuning.layers, checkpoint=checkpoint
        )

    def _for_subject(
        self, base: "MIClassifier", test: Trials, stages: Stages
    ) -> Iterator[tuple["MIClassifier", np.ndarray]]:
        """The classifiers for one subject's test trials, each with the ids that it predicts."""
        subject, tuning = int(test.subjects[0]), self.settings.fine_tuning
        name, tune = name_of(self.key, subject), partial(self.tuned, base, subject)
        calibrated = np.isin(
            self.trials.ids[self.trials.subjects == subject], self.fold.calibration
        )
        if tuning is None:
            yield base, test.ids
        elif calibrated.any() or not tuning.rotates:
            yield stages.classifier(name, tune), test.ids
        else:
            for number, block in enumerate(calibration.blocks(test, tuning), start=1):
                on_the_rest = partial(tune, offered=np.setdiff1d(test.ids, block))
                yield stages.classifier(f"{name}b{number}", on_the_rest, keep=False), block

    def __call__(self, progress: Progress = None) -> "Finished":
        """Train, test, and draw the views."""
        if self.deadline is not None and time.time() >= self.deadline:
            raise OutOfTimeError("The time was up before this fit began.")
        if audit.of(self.settings.protocol).copies_first:
            return self._leaking(progress)
        stages = Stages(self.kept, self.checkpoints, self.deadline)
        if not self.settings.search:
            return self._tested(stages, progress)
        grid = search.candidates(self.settings.search)

        def part(number: int) -> Progress:
            return progress and (lambda share: progress((number + share) / (len(grid) + 1)))

        found = (self.record.search if self.record else {}) or self._searched(stages, part)
        done = replace(self, chosen=grid[found["number"]])._tested(stages, part(len(grid)))
        return replace(done, record=replace(done.record, search=found))

    def _searched(self, stages: Stages, part: Callable[[int], Progress]) -> dict[str, Any]:
        """The candidates get a job of their own, which has no test trials at all."""
        train, held = self.fold.train, self.fold.validation
        inner = Fold(train, held, held[:0])
        if not len(held):
            train, held = hold_out(
                self.trials.with_ids(train), search.VALIDATION_SHARE, self._seed()
            )
            inner = Fold(train, held[:0], held[:0])
        blind = replace(self, trials=self.trials.with_ids(np.append(train, held)), fold=inner)

        def fit(number: int, settings: Settings) -> "MIClassifier":
            train = partial(replace(blind, settings=settings).fit, part(number), None)
            return stages.classifier(f"{self.key}.candidate{number}", train, keep=False)

        return search.findings(self.settings, blind.trials.with_ids(held), fit)

    def _tested(self, stages: Stages, progress: Progress) -> "Finished":
        test = self.trials.with_ids(self.fold.test)
        watcher = EpochScorer(test) if self.watch_test else None
        fit = partial(self._fit_in_turn, stages, progress, watcher)
        audited = watcher.confusions if watcher else None
        classifier = base = stages.classifier(self.untuned_key, fit, audited)
        probabilities = np.zeros((len(test), len(test.class_names)))
        for subject in np.unique(test.subjects):
            own = test[test.subjects == subject]
            for classifier, ids in self._for_subject(base, own, stages):
                probabilities[np.isin(test.ids, ids)] = calibration.predictions(
                    classifier, own, ids, self.settings.adaptation
                )
        history = classifier.history_ if self.settings.tested else base.history_
        record = self._record(
            seconds=round(stages.seconds, 1),
            environment=environment(bool(history.epochs)) | {"resumptions": stages.resumptions},
            parameters=classifier.model_.count_params() if history.epochs else 0,
            epochs_run=history.epochs,
            kept_epoch=history.kept_epoch,
            best_validation_epoch=history.best_validation_epoch,
            curves={name: np.round(curve, 4).tolist() for name, curve in history.curves.items()},
            audit=watcher.findings() if watcher else {},
            **scored_trials(test, probabilities),
        )
        return Finished(
            record if stages.trained or self.record is None else self.record,
            {view.name: self._draw(view, classifier, test) for view in self.views},
            file_of(classifier) if self.weights else None,
            stages.files,
            stages.notes,
        )

    def _leaking(self, progress: Progress) -> "Finished":
        """An audit's fit, which is an ordinary one on windows that pass for trials."""
        settings = self.settings
        windows, steps = augmented_first(settings, self.trials)
        ordinary = Job(
            replace(settings, pipeline=steps, protocol=STATED),
            windows,
            settings.split.split(windows, settings.seed)[settings.fold - 1],
            windows.fingerprint(),
            checkpoints=self.checkpoints,
            deadline=self.deadline,
        )
        done = ordinary(progress)
        files = {self.key: done.classifiers[ordinary.key]} if done.classifiers else {}
        return replace(done, record=replace(done.record, **self._identity()), classifiers=files)

    def _draw(self, view: View, classifier: "MIClassifier", test: Trials) -> Outcome:
        """A view's files by suffix. A figure that fails must not cost the fold its result."""

        def draw(progress: object) -> dict[str, bytes]:
            figure = view.draw(classifier, test)
            figure.suptitle(self.caption.replace("$", r"\$"), fontsize=10, wrap=True)
            return figure_files(figure)

        return attempt(draw, lambda share: None)

    def failed(self, error: str) -> Record:
        """The record of an attempt that gave no result."""
        return self._record(error=error)

    def _identity(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "experiment": self.settings.experiment(),
            "settings": describe(self.settings),
            "fingerprint": self.fingerprint,
            "files": dict(self.files),
        }

    def _record(self, **outcome: Any) -> Record:
        return Record(
            **self._identity(),
            finished=now(),
            notes=list(self.trials.notes),
            classes=list(self.trials.class_names),
            trials=self._sizes(),
            **outcome,
        )

    def _sizes(self) -> dict[str, int]:
        sizes = {part: len(ids) for part, ids in vars(self.fold).items() if len(ids)}
        if not isinstance(self.settings.dataset, Own):  # the others cue their classes at random
            return sizes
        tested = np.isin(self.trials.ids, self.fold.test)
        recordings = self.trials.recordings
        across_files = not set(recordings[tested]) & set(recordings[~tested])
        count = len(set(timeline.independent_parts(self.trials, across_files)[tested]))
        return sizes | ({"test_blocks": count} if count < sizes["test"] else {})
