"""A paper's models and protocol on other data than the paper's."""

from collections.abc import Callable
from dataclasses import replace

from keras_mi.datasets import MOTOR, SENSORIMOTOR, BCIIV2b, Dataset, PhysioNet
from keras_mi.datasets.own import Own
from keras_mi.datasets.private import Private
from keras_mi.errors import SettingError
from keras_mi.evaluation.unseen import flaw_of
from keras_mi.papers import msei
from keras_mi.runs import Listing, Part, Table
from keras_mi.runs.options import RunOptions
from keras_mi.runs.plan import require_known
from keras_mi.suite.own_recordings import Flags, fewest_training_trials, marked, table_trials

_HANDS = "left_hand", "right_hand"


def on_data_set(table: Table, options: RunOptions) -> Table:
    """On the one that ``options.on`` names, cut as the paper cuts its own."""

    def like(part: Part) -> Dataset:
        paper, is_2b = part.dataset, options.on == BCIIV2b.name
        kind, electrodes = (BCIIV2b, MOTOR) if is_2b else (PhysioNet, SENSORIMOTOR)
        if lacking := [name for name in paper.channels or () if name not in electrodes]:
            raise SettingError(
                f"This table needs the channels {' '.join(lacking)}, which are not among those "
                f"that are read from {kind.title}. --recordings takes files that have them."
            )
        if is_2b:
            return BCIIV2b(window=paper.window)
        return PhysioNet(
            window=paper.window,
            channels=paper.channels or electrodes,
            classes=_HANDS if paper.n_classes == 2 else None,
            subjects=msei.PHYSIONET.subjects,
            sessions_by_run=True,
        )

    return _moved(table, options, like)


def on_recordings(table: Table, options: RunOptions, flags: Flags) -> Table:
    """On ``options.recordings``. Flags that say how to cut them come before the paper's way."""

    def like(part: Part) -> Dataset:
        paper = part.dataset
        trials = table_trials(
            options.recordings, flags, window=paper.window, channels=paper.channels
        )
        fewest_training_trials(trials, part.split or table.split)
        return Own.of(marked(trials, part.split or table.split))

    moved = _moved(table, options, like)
    (part,) = moved.parts
    return replace(moved, flaw=flaw_of(part.split or table.split, part.dataset.load()))


def private_parts(table: Table | Listing) -> list[Part]:
    """Those whose recordings the authors never released."""
    parts = table.parts if isinstance(table, Table) else []
    return [part for part in parts if isinstance(part.dataset, Private)]


def beside_private_parts(table: Table, options: RunOptions, flags: Flags) -> Table:
    """The table's private parts, each followed by its protocol on the user's recordings.

    The labels of those begin with ``own_``.
    """
    private = [p for p in private_parts(table) if p.label in (options.datasets or [p.label])]
    if not private:
        raise SettingError("--recordings stands in for private data sets; --datasets names none.")
    paper = private[0].dataset
    rate = paper.sfreq if isinstance(paper, Private) else None
    trials = table_trials(
        options.recordings, flags, rate, window=paper.window, channels=paper.channels
    )
    parts, flaw = [], ""
    for part in private:
        split = part.split or table.split
        fewest_training_trials(trials, split)
        dataset, flaw = Own.of(marked(trials, split)), flaw or flaw_of(split, trials)
        title = part.title.replace("private", "your recordings")
        rows = [row for row in table.rows(part) if not row.quoted]
        own = replace(part, dataset=dataset, label=f"own_{part.label}", title=title, models=rows)
        parts += [part, own]
    return replace(table, data=parts, flaw=flaw)


def _moved(table: Table, options: RunOptions, like: Callable[[Part], Dataset]) -> Table:
    """The first part's settings are used, or those of the part that ``--datasets`` names."""
    parts = {part.label: part for part in table.parts}
    require_known("data set", options.datasets, list(parts))
    if len(options.datasets or ()) > 1:
        raise SettingError("On other data, --datasets names the one whose settings are used.")
    part = parts[(options.datasets or list(parts))[0]]
    rows = [row for row in table.rows(part) if not row.quoted]
    return replace(
        table,
        title=f"{table.title}. Run on other data, with the settings for {part.title}",
        data=[Part(like(part), models=rows, recipe=part.recipe, split=part.split)],
        published={},
        chance=None,
    )
