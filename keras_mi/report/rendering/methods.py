"""How a table's results were made, and where: its settings and its provenance."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from keras_mi import backends, baselines
from keras_mi._util.ranges import format_ranges
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell

_LIBRARIES = (
    "keras_mi",
    *backends.TITLES,
    "keras",
    "numpy",
    "scipy",
    "scikit-learn",
    "mne",
    "python",
)


def _written(value: Any) -> str:
    """Settings as a script would write them, with every attribute that is set."""
    if not is_dataclass(value):
        return repr(value)
    attributes = ((field.name, getattr(value, field.name)) for field in fields(value))
    shown = (f"{name}={_written(item)}" for name, item in attributes if item is not None)
    return f"{type(value).__name__}({', '.join(shown)})"


def _settings(cell: Cell, records: list[Record]) -> dict[str, str]:
    fit, first = cell.settings, records[0].settings
    subjects = (subject for record in records for subject in record.settings["subjects"])
    found = {
        "Trials": _written(replace(fit.dataset, subjects=None)),
        "Subjects": format_ranges(subjects),
        "Split": _written(fit.split),
        "Seed": format_ranges(record.settings["seed"] for record in records),
        "Preprocessing": ", ".join(map(_written, fit.pipeline)) or "none",
    }
    if baselines.is_classical(fit.model):
        return found
    found["Training"] = _written(replace(fit.recipe, epochs=first["recipe"]["epochs"]))
    if fit.fine_tuning:
        found["Fine-tuning"] = _written(fit.fine_tuning)
    if fit.search:
        found["Search"] = ", ".join(f"{k}={list(v)!r}" for k, v in fit.search.items())
    if fit.options:
        found["Network options"] = ", ".join(f"{k}={v!r}" for k, v in fit.options.items())
    return found


def _span(values: Iterable[Any], style: str = "") -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(v, style) for v in (*ordered[:1], *ordered[-1:])))


def tables_of(summary: Summary, dataset: str) -> list[TextTable]:
    """The fits' sizes and times; each setting once, with its rows; and the software."""
    run = {mean.cell: summary.used[mean.cell] for mean in summary.means(dataset) if mean.runs}
    shared: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for cell, used in run.items():
        for name, value in _settings(cell, used).items():
            shared[name][value].append(cell.row.title)
    settings = [
        [name, "all" if len(titles) == len(run) else ", ".join(titles), value]
        for name, values in shared.items()
        for value, titles in values.items()
    ]
    fits = (
        {
            "Model": cell.row.title,
            "Fits": str(len(used)),
            "Parameters": _span((record.parameters for record in used if record.parameters), ","),
            "Epochs run": _span(record.epochs_run for record in used if record.epochs_run),
            "Seconds": _span((record.seconds for record in used), ".0f"),
            "Date": _span(record.finished[:10] for record in used),
        }
        for cell, used in run.items()
    )
    records = [record for used in run.values() for record in used]

    def seen(key: str) -> str:
        return ", ".join(sorted({str(r.environment[key]) for r in records if key in r.environment}))

    facts = {
        "Recorded by": next(iter(run)).dataset.credit,
        "Fingerprints of the trials": ", ".join(sorted({r.fingerprint[:8] for r in records})),
        "Software": "; ".join(f"{name} {seen(name)}" for name in _LIBRARIES if seen(name)),
        **{key.capitalize(): seen(key) for key in ("system", "device", "threads")},
    }
    return [
        TextTable.of(f"{dataset}: the fits", fits),
        TextTable(f"{dataset}: settings", ["Setting", "Rows", "Value"], settings),
        TextTable(f"{dataset}: provenance", ["Item", "Value"], [f for f in facts.items() if f[1]]),
    ]
