"""A paper's models and protocol on other data than the paper's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from keras_mi import datasets, evaluation
from keras_mi._util import values
from keras_mi._util.options import flag_of, option
from keras_mi.datasets import MOTOR, SENSORIMOTOR, BCIIV2b, Dataset, Moabb, PhysioNet
from keras_mi.datasets.moabb_sets import is_moabbs
from keras_mi.datasets.own import Own
from keras_mi.datasets.private import Private
from keras_mi.errors import ConfoundError, SettingError
from keras_mi.evaluation import Split
from keras_mi.evaluation.unseen import require_fair
from keras_mi.papers import msei
from keras_mi.runs import Listing, Part, Table
from keras_mi.runs.options import RunOptions
from keras_mi.runs.plan import OWN_PREFIX, require_known
from keras_mi.suite.options import TrialOptions
from keras_mi.suite.own_recordings import (
    InputOptions,
    fewest_training_trials,
    marked,
    table_trials,
)

_HANDS = "left_hand", "right_hand"
_SPLITS: dict[str, Split] = {
    "within": evaluation.WithinSubjectKFold(),
    "pooled": evaluation.PooledKFold(),
    "session": evaluation.SessionHoldOut(),
    "loso": evaluation.LeaveOneSubjectOut(),
}
# The flags for reading files that also say how to cut a data set.
CUTTING = "channels", "classes", "window"


@dataclass(frozen=True, kw_only=True)
class TableOptions(InputOptions, RunOptions):
    """All options of a table's script."""

    heading = "the data"

    split: str | None = option(
        values.OneOf(tuple(_SPLITS)),
        "shuffled folds within each subject or of all pooled, later "
        "sessions held out, or one subject left out (default: the table's own)",
    )


def require_no_idle_flags(options: TableOptions) -> None:
    """Refuse a flag for other data that this run would ignore."""
    if options.record and options.on and (is_moabbs(options.on) or cutting_of(options)):
        raise SettingError("--record takes only --on bciiv2b or physionet, cut as the paper cuts.")
    if options.record and options.split:
        raise SettingError("--record takes only a table's own split.")
    if options.recordings is not None:
        return
    options.require_no_reading("so it needs --recordings", but=CUTTING if options.on else ())
    if not is_moabbs(options.on) and (idle := options.given(TrialOptions)):
        raise SettingError(f"{flag_of(min(idle))} needs --recordings.")


def cutting_of(options: InputOptions) -> dict[str, Any]:
    """The attributes of a data set that these flags set."""
    found = {name: getattr(options, name) for name in CUTTING}
    if any(old != new for old, new in (found["classes"] or {}).items()):
        raise SettingError("A data set's classes keep their names: write --classes A,B.")
    return {name: tuple(value) for name, value in found.items() if value}


def as_asked(name: Any, options: InputOptions) -> Dataset:
    """A data set by its name, cut as the flags say."""
    options.require_no_reading("and not a data set", but=CUTTING)
    whole, cutting = datasets.get(name), cutting_of(options)
    return replace(whole, classes=cutting.pop("classes", usual_classes(whole)), **cutting)


def on_data_set(table: Table, options: TableOptions) -> Table:
    """Move a table to the data set that ``options.on`` names.

    Flags that say how to cut it come before the paper's way.
    """
    asked = cutting_of(options)

    def like(part: Part, split: Split) -> Dataset:
        paper = part.dataset
        if is_moabbs(options.on):
            return _of_moabb(options.on, paper, split, asked, options)
        is_2b, channels = options.on == BCIIV2b.name, asked.get("channels", paper.channels)
        kind, electrodes = (BCIIV2b, MOTOR) if is_2b else (PhysioNet, SENSORIMOTOR)
        if lacking := [name for name in channels or () if name not in electrodes]:
            raise SettingError(
                f"This table needs the channels {' '.join(lacking)}, but from {kind.title} only "
                f"{' '.join(electrodes)} are read. Choose some with --channels."
            )
        if is_2b:  # No paper takes anything from before its cues, and the records' copy lacks it.
            return replace(BCIIV2b(window=(max(paper.window[0], 0), paper.window[1])), **asked)
        usual: dict[str, Any] = {"window": paper.window, "channels": channels or electrodes}
        usual["classes"] = _HANDS if paper.n_classes == 2 else None
        return PhysioNet(subjects=msei.PHYSIONET.subjects, sessions_by_run=True, **usual | asked)

    return _moved(table, options, like)


def _of_moabb(
    given: Any, paper: Dataset, split: Split, asked: dict[str, Any], preparing: TrialOptions
) -> Moabb:
    whole = Moabb.of(given)
    needs_sessions = isinstance(split, evaluation.SessionHoldOut | evaluation.PooledSessionHoldOut)
    needs_sessions |= getattr(split, "calibration", False)
    sessions, last = whole.source.n_sessions, getattr(split, "last", None) or 1
    if needs_sessions and last >= max(sessions, 2):
        raise SettingError(
            f"This table tests on the last {last} sessions, but {whole.title} has {sessions}. "
            "Choose another test with --split."
        )
    # What follows the imagery is a pause, or the next trial.
    start, end = paper.window[0], min(paper.window[1], whole.seconds)
    usual: dict[str, Any] = {"window": (start if start < end else 0, end)}
    usual["channels"] = paper.channels
    usual["classes"] = asked.get("classes") or _classes_like(paper, whole)
    return replace(
        whole,
        sfreq=preparing.resample,
        cleaned=preparing.clean,
        halved=needs_sessions,
        **usual | asked,
    )


def _classes_like(paper: Dataset, data: Dataset) -> tuple[str, ...]:
    if set(paper.class_names) <= set(data.all_classes):
        return paper.class_names
    if paper.classes:
        raise SettingError(
            f"This table tells {', '.join(paper.classes)} apart, but {data.title} has the classes "
            f"{', '.join(data.all_classes)}. Choose some with --classes."
        )
    return usual_classes(data)


def usual_classes(data: Dataset) -> tuple[str, ...]:
    """A data set's classes without rest, if two others remain.

    Rest is often just the pause between the cues.
    """
    imagined = tuple(name for name in data.all_classes if name != "rest")
    if len(data.all_classes) < 2:
        raise SettingError(f"{data.title} has only the class {data.all_classes[0]}.")
    return imagined if len(imagined) > 1 else data.all_classes


def with_split(table: Table, options: TableOptions) -> Table:
    """Give a table the split of ``--split``, if that is given. No published figure applies then."""
    if not (name := options.split):
        return table
    parts = [_to_run(table, part, options) for part in table.parts]
    title = f"{table.title}. Run with --split {name}"
    return replace(table, title=title, data=parts, published={}, chance=None)


def with_moabb_cleaned(table: Table) -> Table:
    """Have MOABB's data sets cleaned, as a user's recordings are, unless one says otherwise."""

    def is_undecided(part: Part) -> bool:
        return isinstance(part.dataset, Moabb) and part.dataset.cleaned is None

    if not any(map(is_undecided, table.parts)):
        return table
    parts = [
        replace(part, dataset=replace(part.dataset, cleaned=True)) if is_undecided(part) else part  # type: ignore[call-arg]
        for part in table.parts
    ]
    return replace(table, data=parts)


def on_recordings(table: Table, options: TableOptions) -> Table:
    """Move a table to ``options.recordings``.

    Flags that say how to cut them come before the paper's way.
    """

    def like(part: Part, split: Split) -> Dataset:
        paper = part.dataset
        trials = table_trials(
            options.recordings, options, window=paper.window, channels=paper.channels
        )
        return Own.of(marked(trials, split))

    moved = _moved(table, options, like)
    (part,) = moved.parts
    return replace(moved, flaw=_doubt(part.split or table.split, part.dataset, options))


def _doubt(split: Split, dataset: Dataset, options: TableOptions) -> str:
    """Refuse a split that the chosen subjects do not allow; returns any doubt about it."""
    fewest_training_trials(trials := dataset.load(options.subjects), split)
    try:
        return require_fair(split, trials)
    except ConfoundError as error:
        remedy = "keras-mi evaluate names the splits that are fair on these recordings, if any is."
        raise ConfoundError(f"{error} {remedy}") from error


def private_parts(table: Table | Listing) -> list[Part]:
    """The parts of a table whose recordings the authors never released."""
    parts = table.parts if isinstance(table, Table) else []
    return [part for part in parts if isinstance(part.dataset, Private)]


def beside_private_parts(table: Table, options: TableOptions) -> Table:
    """The table's private parts, each followed by its protocol on the user's recordings.

    The labels of those begin with ``own_``.
    """
    private = [p for p in private_parts(table) if p.label in (options.datasets or [p.label])]
    if not private:
        raise SettingError("--recordings stands in for private data sets; --datasets names none.")
    paper = private[0].dataset
    rate = paper.sfreq if isinstance(paper, Private) else None
    trials = table_trials(
        options.recordings, options, rate, window=paper.window, channels=paper.channels
    )
    parts, flaw = [], ""
    for part in private:
        own = _to_run(table, part, options)
        split = own.split or table.split
        dataset = Own.of(marked(trials, split))
        flaw = _doubt(split, dataset, options) or flaw
        title = part.title.replace("private", "your recordings")
        title += f", with --split {options.split}" if options.split else ""
        parts += [part, replace(own, dataset=dataset, label=OWN_PREFIX + part.label, title=title)]
    return replace(table, data=parts, flaw=flaw)


def _moved(table: Table, options: TableOptions, like: Callable[[Part, Split], Dataset]) -> Table:
    """The first part's settings are used, or those of the part that ``--datasets`` names."""
    parts = {part.label: part for part in table.parts}
    require_known("data set", options.datasets, list(parts))
    if len(options.datasets or ()) > 1:
        raise SettingError("On other data, --datasets names the one whose settings are used.")
    part = _to_run(table, parts[(options.datasets or list(parts))[0]], options)
    title = f"{table.title}. Run on other data, with the settings for {part.title}"
    title += f" and --split {options.split}" if options.split else ""
    moved = replace(part, dataset=like(part, part.split or table.split), label="", title="")
    return replace(table, title=title, data=[moved], published={}, chance=None)


def _to_run(table: Table, part: Part, options: TableOptions) -> Part:
    """A part under ``--split``. Away from the paper's protocol, no row is quoted and none ships."""
    rows = [replace(row, ships=False) for row in table.rows(part) if not row.quoted]
    return replace(part, models=rows, split=_SPLITS[options.split] if options.split else part.split)
