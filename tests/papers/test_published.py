"""The papers' numbers against one another. What disagrees must stand as an erratum in the docs."""

import re
from pathlib import Path

import numpy as np
import pytest

from keras_mi.evaluation import metrics, statistics
from keras_mi.runs import Table
from keras_mi.suite import scripts

DOCS = Path(__file__).parents[2] / "docs" / "papers"
# A figure has many points, and the paper's text gives the numbers of only so many.
PRINTED_IN_FIGURES = {
    "eisatc_figure4": 3,
    "eisatc_figure8": 0,
    "msctann_figure6": 3,
    "msctann_figure7": 3,
    "msctann_figure8": 6,
    "msei_copies": 0,
    "msei_figure13": 1,
    "mshcnn_figure2": 0,
    "mshcnn_figure6": 4,
    "mshcnn_figure9": 0,
    "mshcnn_figure10": 0,
}
PAGES = {
    "msei": "msei-enet",
    "eisatc": "eisatc-fusion",
    "mshcnn": "mshcnn",
    "msctann": "msctann",
    "ameegnet": "ameegnet",
}
TABLES = {n: t for n in scripts.script_names() if isinstance(t := scripts.table_of(n), Table)}


def recomputed(table, part, row):
    """(metric, values that would agree, tolerance) for what the paper's own numbers imply."""

    def accuracies(name):
        own = {
            k[2]: v
            for k, v in table.published.items()
            if k[:2] == (part.label, name) and k[3] == "accuracy"
        }
        return [value for subject, value in own.items() if subject != "all"], own.get("all")

    (subjects, mean), classes = accuracies(row.name), part.dataset.class_names
    if subjects:
        # Some papers cut digits off instead of rounding, and some divide by n instead of n - 1.
        yield "accuracy", [np.mean(subjects)], 0.015
        yield "accuracy_sd", [np.std(subjects, ddof=1), np.std(subjects)], 0.015
        if reference := accuracies(table.against)[0]:
            printed = table.published.get((part.label, row.name, "all", "p_value"), 0)
            tolerance = 0.001 if round(printed, 2) != printed else 0.01
            yield "p_value", [statistics.p_value(table.test, reference, subjects)], tolerance
    if table.per_class:
        confusion = np.array(
            [
                [table.published[part.label, row.name, a, f"as_{b}"] for b in classes]
                for a in classes
            ]
        )
        for metric, score in (metrics.OVERALL | metrics.by_class(classes)).items():
            yield metric, [score(confusion)], 0.015
    elif mean:
        # With balanced classes, kappa follows from the accuracy.
        chance = 1 / part.dataset.n_classes
        yield "kappa", [(mean / 100 - chance) / (1 - chance)], 0.011


def errata(paper):
    lines, checked = [], 0
    for name, table in TABLES.items():
        for part in table.parts if name.startswith(f"{paper}_") else []:
            for row in table.rows(part):
                for metric, values, tolerance in recomputed(table, part, row):
                    printed = table.published.get((part.label, row.name, "all", metric))
                    checked += printed is not None
                    if printed is not None and min(abs(printed - v) for v in values) > tolerance:
                        digits = 3 if metric in ("kappa", "p_value") else 2
                        cells = [
                            f"`{name}`",
                            part.title,
                            row.title,
                            metric,
                            f"{printed:g}",
                            f"{values[0]:.{digits}f}",
                        ]
                        lines.append(f"| {' | '.join(cells)} |")
    assert checked > 15
    return lines


@pytest.mark.parametrize("paper", PAGES)
def test_every_disagreement_is_an_erratum_on_the_papers_page(paper):
    section = (DOCS / f"{PAGES[paper]}.md").read_text().split("## Mistakes in the paper")[1]
    assert re.findall(r"^\| `.*", section, re.MULTILINE) == errata(paper)


@pytest.mark.parametrize("name", TABLES)
def test_every_published_number_belongs_to_a_cell(name):
    table = TABLES[name]
    cells = {(part.label, row.name) for part in table.parts for row in table.rows(part)}
    printed = {key[:2] for key in table.published}
    assert printed <= cells
    if name.split("_")[0] not in PAGES:
        assert not printed  # the suite's own tables
    else:
        ours = {(p.label, r.name) for p in table.parts for r in table.rows(p) if r.reading_of}
        assert len(printed) == PRINTED_IN_FIGURES.get(name, len(cells - ours))
