"""The frames and a parameter check, pivoted into tables of text."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

import pandas as pd

from keras_mi.evaluation import metrics, statistics
from keras_mi.papers import sources
from keras_mi.papers.checks import Check
from keras_mi.papers.claims import Gain, Smaller
from keras_mi.report.numbers import coverage, frames
from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.judge import ENOUGH_SEEDS, UNTESTED
from keras_mi.report.numbers.protocols import count, listed
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs import Listing, audit
from keras_mi.runs.settings import STATED

_CAPTIONS = {"kappa": "Cohen's kappa (0 is chance, 1 is perfect)", "macro_f1": "macro F1 (%)"}
_OVER_SUBJECTS = {
    "accuracy_sd": ("SD", ".2f"),
    "p_value": ("p", ".3f"),
    "p_holm": ("Holm's p", ".3f"),
    "n": ("n", "d"),
    "cohens_d": ("Cohen's d", ".3f"),
}


def number(value: Any, style: str = ".2f") -> str:
    """Format a number. None gives an empty text."""
    return "" if value is None else format(value, style)


def with_spread(line: Line) -> str:
    """A line's figure with its standard deviation, such as ``84.21 ± 9.38``."""
    return number(line.measured) + ("" if line.spread is None else f" ± {line.spread:.2f}")


def seeds_of(line: Line) -> str:
    """A line's number of seeds with their standard deviation, such as ``3 (SD 1.35)``."""
    return number(line.seeds, "d") + (
        "" if line.seed_spread is None else f" (SD {line.seed_spread:.2f})"
    )


def compared(line: Line) -> dict[str, str]:
    """A row's published figure beside the measured one."""
    figures = {
        "Model": line.title,
        "Published": number(line.published),
        "Measured": with_spread(line),
    }
    return figures | {"Difference": number(line.difference, "+.2f")}


def remarks(line: Line) -> dict[str, str]:
    """A line's seeds, any status but the usual one, and the numbers of its notes."""
    status = "" if line.status == "measured" else line.status
    return {
        "Seeds": seeds_of(line) if line.runs else "",
        "Status": status,
        "Notes": line.marks or "",
    }


def mean_lines(summary: Summary, dataset: str) -> pd.DataFrame:
    """Each row's accuracy under the stated protocol, and chance."""
    found = frames.where(
        summary.scores, data=dataset, subject="all", metric="accuracy", seed=None, shown=True
    )
    return found[[cell is None or cell.protocol == STATED for cell in found.cell]]


def accuracies(means: pd.DataFrame, caption: str) -> TextTable:
    """A table of the published and measured accuracies in the lines of :func:`mean_lines`."""
    rows = [compared(m) | remarks(m) | {"Verdict": m.verdict or ""} for m in means.itertuples()]
    return TextTable.of(caption, rows)


def main_table(summary: Summary, dataset: str) -> TextTable:
    """Each row's published and measured accuracy."""
    over = {coverage.spread_is_over(m.cell) for m in summary.means(dataset) if m.spread is not None}
    spread = f" ± its standard deviation (SD) over the {' or '.join(sorted(over))}" * bool(over)
    return accuracies(mean_lines(summary, dataset), f"{dataset}: accuracy (%){spread}")


def audit_tables(summary: Summary, dataset: str) -> list[TextTable]:
    """Each audited row under each protocol, and fold by fold where weights are carried over."""
    audits = summary.means(dataset, audits=True)
    rows = [
        {"Model": m.title, "Protocol": m.protocol, "Measured": number(m.measured)}
        | {"95% interval": f"{m.low:.1f} to {m.high:.1f}" if m.high else ""}
        | remarks(m)
        for row in summary.means(dataset)
        for m in audits
        if m.model == row.model
    ]
    folds = [
        {"Model": m.title, "Labels": "shuffled" if audit.of(m.cell.protocol).is_control else "true"}
        | {f"Fold {n}": number(value) for n, value in frames.by_fold(summary.used[m.cell]).items()}
        for m in audits
        if audit.of(m.cell.protocol).carries_weights and m.runs
    ]
    captions = (
        "accuracy (%) under the audit's protocols",
        "accuracy (%) by fold, with the weights carried over",
    )
    return [
        TextTable.of(f"{dataset}: {caption}", own, labels=2)
        for caption, own in zip(captions, (rows, folds), strict=True)
        if own
    ]


def detail_tables(summary: Summary, dataset: str) -> list[TextTable]:
    """Whichever the table has: other metrics, tests, subjects, searches and classes."""
    found = [
        TextTable.of(
            f"{dataset}: {caption}",
            map(compared, summary.lines(dataset, subject="all", metric=metric)),
        )
        for metric, caption in _CAPTIONS.items()
    ]
    found += [_over_subjects(summary, dataset), _by_subject(summary, dataset)]
    for mean in summary.means(dataset):
        found.append(_search(summary, mean))
        found += (
            _by_class(summary, mean)
            if summary.table.per_class and not mean.cell.row.yardstick
            else ()
        )
    return [table for table in found if len(table.header) > table.labels]


def _over_subjects(summary: Summary, dataset: str) -> TextTable:
    table, rows = summary.table, dict[str, dict[str, str]]()
    for mean in summary.means(dataset):
        row = rows[mean.model] = {"Model": mean.title}
        values = summary.over_subjects(mean.cell, mean.spread)
        for metric in (metric for metric in _OVER_SUBJECTS if metric in values):
            name, style = _OVER_SUBJECTS[metric]
            bound = table.published.get((mean.dataset, mean.model, "below", metric))
            exact = table.published.get((mean.dataset, mean.model, "all", metric))
            row[f"{name}\npublished"] = f"<{bound:g}" if bound else number(exact, "g")
            row[name] = number(values[metric], style)
    found = TextTable.of(
        f"{dataset}: spread over subjects", (r for r in rows.values() if any([*r.values()][1:]))
    )
    if {"p", "p\npublished"} & set(found.header) and table.against in rows:
        test = f"{statistics.TITLES[table.test]} against {rows[table.against]['Model']}"
        return TextTable(f"{found.caption}, and {test}", found.header, found.rows)
    # The measured deviation alone already stands beside the mean.
    return found if "SD\npublished" in found.header else TextTable.of("", [])


def _by_subject(summary: Summary, dataset: str) -> TextTable:
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for line in (
        line for line in summary.lines(dataset, metric="accuracy") if line.subject != "all"
    ):
        for source in ("published", "measured"):
            row = rows.setdefault((line.model, source), {"Model": line.title, "Source": source})
            row[f"S{line.subject}"] = number(getattr(line, source))
    filled = (row for row in rows.values() if any([*row.values()][2:]))
    return TextTable.of(f"{dataset}: accuracy (%) by subject", filled, labels=2)


def _search(summary: Summary, mean: Line) -> TextTable:
    searches, rows = [record.search for record in summary.used[mean.cell] if record.search], []
    for place, tried in enumerate(zip(*(s["candidates"] for s in searches), strict=False)):
        scores = [one["accuracy"] for one in tried if one["accuracy"] is not None]
        row = {
            "Candidate": ", ".join(f"{name}={value}" for name, value in tried[0]["values"].items())
        }
        row["Validation\naccuracy (%)"] = number(fmean(scores)) if scores else "diverged"
        row["Chosen in\nso many fits"] = str(sum(search["number"] == place for search in searches))
        rows.append(row)
    return TextTable.of(f"{mean.data}: the search of {mean.title}", rows)


def _by_class(summary: Summary, mean: Line) -> Iterator[TextTable]:
    """The published confusion matrix and ours, each with its classes' scores."""
    classes, published = mean.cell.dataset.class_names, summary.table.published
    scores = {
        line.metric: line for line in summary.lines(mean.data, subject="all", model=mean.model)
    }
    printed = [
        [published.get((mean.dataset, mean.model, a, f"as_{b}")) for b in classes] for a in classes
    ]
    matrices: dict[str, Any] = {"published": (classes, printed)} if printed[0][0] else {}
    if mean.measured is not None:
        matrices["measured"] = frames.confusion_of(mean.cell, summary.used[mean.cell])
    for source, (classes, matrix) in matrices.items():
        rows = (
            {"True class": name}
            | {f"as\n{other}": f"{n:.0f}" for other, n in zip(classes, counts, strict=True)}
            | {
                m.capitalize(): number(getattr(scores[f"{m}_{name}"], source))
                for m in metrics.PER_CLASS
            }
            for name, counts in zip(classes, matrix, strict=True)
        )
        kind = source if source == "published" else frames.what_is_summed(mean)
        yield TextTable.of(f"{mean.data}: {mean.title} by class, {kind}", rows)


def claim_texts(claim: Line) -> dict[str, str]:
    """A claim's texts in a table, by their headings."""
    style = {Gain: "+.1f", Smaller: ",.0f"}.get(type(claim.source), ".1f")
    ours = number(claim.measured, style)
    ours += "" if claim.low is None else f" ({claim.low:{style}} to {claim.high:{style}})"
    figures = {
        "Claim": claim.claim,
        "Paper": number(claim.published, style),
        "Ours (90% interval)": ours,
    }
    return figures | {"Verdict": claim.verdict + (claim.remark or "")}


def claims_table(claims: pd.DataFrame, evidence: bool = False) -> TextTable:
    """A table of the tested claims, which fits a terminal; or of all, with their ``evidence``."""
    rows = [
        ({"Network": claim.paper} if claims.paper.nunique() > 1 else {})
        | claim_texts(claim)
        | {"Evidence": claim.evidence if evidence else ""}
        for claim in claims.itertuples()
        if evidence or claim.verdict != UNTESTED
    ]
    caption = "The claims, by all full-length runs: accuracies in %, and gains in points"
    tested = (claim for claim in claims.itertuples() if claim.verdict != UNTESTED)
    if any(isinstance(claim.source, Gain) and claim.seeds < ENOUGH_SEEDS for claim in tested):
        caption += " over the seeds that both rows have"
    return TextTable.of(caption, rows)


def untested_line(claims: pd.DataFrame) -> str:
    """What the other claims wait for; empty if there are none."""
    awaited = frames.where(claims, verdict=UNTESTED).awaits.tolist()
    wanted = listed([*dict.fromkeys(awaited)])
    text = f"Untested: {count(len(awaited), 'claim')}, for want of {wanted}."
    return text if awaited else ""


def effects_table(effects: pd.DataFrame) -> TextTable:
    """What each step of a pipeline adds."""
    rows = (
        {
            "Step": line.claim,
            "Gain (90% interval)": claim_texts(line)["Ours (90% interval)"] or "not recorded yet",
        }
        | {"Measured as": line.basis or ""}
        for line in effects.itertuples()
    )
    return TextTable.of("The measured effect of the steps, in points of accuracy", rows)


def listing_table(listing: Listing) -> TextTable:
    """A table of layers or counts as its paper has it."""
    return TextTable.of(listing.title, sources.rows(listing.source))


def check_table(check: Check) -> TextTable:
    """Published counts and shapes beside the built network's."""

    def text(value: int | str | None) -> str:
        return f"{value:,}" if isinstance(value, int) else value or ""

    rows = (
        {"Part": line.item, "Published": text(line.published), "Built": text(line.built)}
        | {"Result": "; ".join(filter(None, (line.verdict, line.note)))}
        for line in check.comparisons
    )
    return TextTable.of(check.title, rows)
