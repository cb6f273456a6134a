"""``--pretrained``: a table from the shipped weights and their held-out trials."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from keras_mi.classifier.weight_folder import Card, WeightFolder
from keras_mi.errors import DataError, KerasMIError, MissingDataError, SettingError
from keras_mi.runs.executors.tasks import Executor, Outcome
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Observer, Results
from keras_mi.runs.weights import Rescoring, select


def cards_of(
    cells: Sequence[Cell], weight_folder: WeightFolder, scope: Scope
) -> list[tuple[Cell, Card]]:
    """The weights that belong to the cells, within the scope's subjects and folds."""
    cards = [weight_folder.card(name) for name in weight_folder.names()]
    found = [
        (cell, card)
        for cell in cells
        for card in cards
        if cell.planned
        and card["experiment"] == cell.settings.experiment()
        and set(card["held_out"]["subjects"]) <= set(scope.subjects or card["held_out"]["subjects"])
        and card["settings"]["fold"] <= (scope.folds or card["settings"]["fold"])
    ]
    if not found:
        raise SettingError(
            "No shipped weights belong to these rows and subjects. keras-mi list shows them all."
        )
    return found


def rescore(
    cards: Sequence[tuple[Cell, Card]],
    weight_folder: WeightFolder,
    executor: Executor,
    observer: Observer,
    data_dir: Path | None,
    offline: bool,
) -> tuple[Results, str]:
    """Score shipped weights; returns the results, and a sentence on whether they match."""
    results, cell_of = Results(), {card["name"]: cell for cell, card in cards}

    def tasks() -> Iterator[Rescoring]:
        for cell, card in cards:
            if cell.label in results.no_data:
                continue
            try:
                trials = cell.dataset.load(card["held_out"]["subjects"], data_dir, offline)
            except (MissingDataError, DataError) as error:
                results.no_data[cell.label] = str(error)
                observer.unavailable([cell], str(error))
                continue
            yield Rescoring(
                weight_folder.content(card["name"]), card, select(trials, card["held_out"])
            )

    scored, differing = 0, []
    for task, event in executor.run(tasks()):
        if not isinstance(event, Outcome):
            continue
        name = task.card["name"]
        if event.error is not None:
            raise KerasMIError(f"{name} could not be scored. {event.error}")
        results.records[cell_of[name]].append(event.result)
        scored += 1
        differing += [name] if event.result.confusion != task.card["confusion"] else []
    equal = scored - len(differing)
    verdict = f"Pretrained weights: {equal} of {scored} give the recorded confusion matrix."
    return results, verdict + (f" These differ: {', '.join(differing)}." if differing else "")
