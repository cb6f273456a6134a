"""Mistakes in a table, or in a request for it, that would otherwise show late or never."""

from collections.abc import Sequence

from keras_mi import baselines, models
from keras_mi.errors import SettingError
from keras_mi.evaluation import Split, metrics, statistics
from keras_mi.models.own import OwnModel
from keras_mi.runs import audit, search
from keras_mi.runs.plan import Cell, pipeline_of, require_known
from keras_mi.runs.settings import STATED
from keras_mi.runs.table import Part, Table, require_kind
from keras_mi.signal import Step
from keras_mi.training.recipe import FIELDS, Recipe

_OVER_SUBJECTS = ("accuracy_sd", "p_value", "cohens_d")


def require_valid(table: Table) -> None:
    """Refuse a table with a mistake in its settings, or with a name that belongs to no cell."""
    _require_sound(table)
    _require_known_names(table)


def _require_known_names(table: Table) -> None:
    """Each published figure, and each row that the table names, must belong to a cell."""
    parts = {part.label: part for part in table.parts}
    rows = list(dict.fromkeys(row.name for part in table.parts for row in table.rows(part)))
    named = {"against": table.against, "proposed": table.proposed}
    named |= {f"The reading {r.name}": r.reading_of for p in table.parts for r in table.rows(p)}
    for what, name in [*named.items(), *((f"The view {v.name}", v.row) for v in table.views)]:
        if name is not None and name not in rows:
            raise SettingError(
                f"{what} names {name!r}, which is none of the rows: {', '.join(rows)}."
            )
    for key in table.published:
        if not (isinstance(key, tuple) and len(key) == 4):
            raise SettingError(
                f"published needs keys of (data set, model, subject, metric), not {key!r}."
            )
        places = {"data set": list(parts)}
        if key[0] in parts:
            places |= _places(table, parts[key[0]])
        for (kind, known), name in zip(places.items(), key, strict=False):
            if name not in known:
                raise SettingError(
                    f"The published figure {key} matches no cell, since the table has no {kind} "
                    f"{name!r} there. It has: {', '.join(map(repr, known[:20]))}."
                )
        _require_usual_unit(key, table.published[key])


def _require_sound(table: Table) -> None:
    """These mistakes would otherwise show as a traceback, some only after all the training."""
    if not table.parts:
        raise SettingError("A table needs at least one data set.")
    if table.chance is not None and not 1 < table.chance <= 100:
        raise SettingError(f"The table's chance is {table.chance:g}. Write it in percent.")
    require_known("metric", table.metrics, list(metrics.OVERALL))
    require_known("test", [table.test], list(statistics.TITLES))
    for part in table.parts:
        require_kind("split", part.split or table.split, Split)
        for row in table.rows(part):
            require_kind("recipe", row.recipe or part.recipe or table.recipe, Recipe)
            for step in pipeline_of(table, row):
                require_kind("pipeline", step, Step)


def _require_usual_unit(key: tuple[str, ...], value: float) -> None:
    if key[3] in ("accuracy", "macro_f1") and not 1 < value <= 100:
        unit = "in percent, such as 84.5 and not 0.845"
    elif key[3] == "kappa" and not -1 <= value <= 1:
        unit = "as a fraction, such as 0.69 and not 69"
    else:
        return
    raise SettingError(f"The published figure {key} is {value:g}. Write it {unit}.")


def _places(table: Table, part: Part) -> dict[str, list[str]]:
    split, classes = part.split or table.split, part.dataset.class_names
    subjects = part.dataset.choose_subjects()
    is_apart = split.scores_subjects_apart or split.subject_of(split.groups(subjects)[0], 1)
    people, scores = ["all"], list(table.metrics)
    if is_apart:
        people, scores = [*people, *map(str, subjects), "below"], [*scores, *_OVER_SUBJECTS]
    if table.per_class:  # a confusion matrix has its rows in the place of the subjects
        people += classes
        scores += [*metrics.by_class(classes), *(f"as_{name}" for name in classes)]
    return {"model": [row.name for row in table.rows(part)], "subject": people, "metric": scores}


def require_searchable(cells: Sequence[Cell]) -> None:
    """Refuse a search whose names are neither fields of a recipe nor options of the network.

    Each candidate's values must also make a valid recipe.
    """
    for row, fit in ((cell.row, cell.planned[0]) for cell in cells if cell.planned):
        # A model that only records tell of has no code, and was checked when it ran.
        if not fit.search or (isinstance(fit.model, OwnModel) and fit.model.source is None):
            continue
        if baselines.is_classical(fit.model):
            raise SettingError(f"{row.title} is no network, so it has nothing to search.")
        names = set(fit.search) - set(FIELDS)
        if names and (unknown := names - set(known := models.options_of(fit.model))):
            raise SettingError(
                f"The search of {row.title} names {min(unknown)!r}, which is none of its options "
                f"or recipe fields: {', '.join([*known, *FIELDS])}."
            )
        for values in search.candidates(fit.search):
            search.with_values(fit, values)


def require_applicable(protocols: Sequence[str], cells: Sequence[Cell]) -> None:
    """Each protocol that is named must apply to a row. Of the whole audit, any one will do."""
    fits = [cell.settings for cell in cells if cell.planned and cell.protocol == STATED]
    idle = [p for p in protocols if not any(audit.applies(p, fit) for fit in fits)]
    if tuple(protocols) == audit.DEFAULT:
        if len(idle) == len(protocols):
            raise SettingError(
                "--audit applies to none of these rows, since its protocols are for networks. "
                f"Name {audit.RHYTHMS} or {audit.SLOW_WAVES} to audit any row."
            )
    elif idle:
        raise SettingError(
            f"The audit {idle[0]} applies to none of these rows. "
            f"It needs {audit.of(idle[0]).needs}."
        )
