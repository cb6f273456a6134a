"""All recorded tables as Markdown, for the manual."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.judge import UNTESTED
from keras_mi.report.numbers.protocols import listed
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering import tables
from keras_mi.report.rendering.text_table import TextTable, markdown_text
from keras_mi.runs import audit
from keras_mi.runs.settings import STATED
from keras_mi.runs.table import BASELINE


def tested_claims(judged: Mapping[str, pd.DataFrame]) -> str:
    """A line for each claim that has been tested, and the count of the others."""
    claims = pd.concat(judged.values())
    table = tables.claims_table(claims)
    rest = f"Another {len(claims) - len(table.rows)} claims are"
    return f"{table.markdown(heading=False)}\n{rest} [untested](docs/results.md#the-claims).\n"


def claims_text(judged: Mapping[str, pd.DataFrame]) -> str:
    """Each paper's claims that have a figure, and then what the others await."""
    parts = ["## The claims\n"]
    for claims in judged.values():
        has_figure, awaited = claims.measured.notna(), defaultdict(list)
        table = tables.claims_table(claims[has_figure], evidence=True)
        parts += [f"### {claims.paper.iloc[0]}\n", table.markdown(heading=False)]
        for claim in claims[~has_figure].itertuples():
            printed = tables.claim_texts(claim)["Paper"]
            awaited[claim.awaits].append(f"“{claim.claim}”" + f" ({printed})" * bool(printed))
        lines = (
            f"For want of {what}, {UNTESTED}: {listed(texts)}." for what, texts in awaited.items()
        )
        parts.append(f"{markdown_text(' '.join(lines))}\n")
    return "\n".join(parts)


def _marked(mean: Line | None) -> str:
    if mean is None or mean.measured is None:
        return mean.status if mean else "not run"
    return f"{mean.measured:.1f}" + (f" ({mean.status})" if mean.status != "measured" else "")


def side_by_side(summary: Summary) -> TextTable:
    """The accuracies of a table whose data sets have the same rows, a column for each data set."""
    columns = {dataset: summary.means(dataset) for dataset in summary.datasets}
    rows = [[row[0].title, *map(_marked, row)] for row in zip(*columns.values(), strict=True)]
    return TextTable(summary.title, ["Model", *columns], rows)


def by_band(summary: Summary) -> TextTable:
    """Each row's accuracy on everything, on the rhythms alone and on the slow waves alone."""
    rows = []
    for mean in (mean for dataset in summary.datasets for mean in summary.means(dataset)):
        audits = {m.cell.protocol: m for m in summary.means(mean.data, True, model=mean.model)}
        means = mean, audits.get(audit.RHYTHMS), audits.get(audit.SLOW_WAVES)
        rows.append([mean.data, mean.title, *map(_marked, means)])
    header = ["Data", "Model", "Everything", "Rhythms only", "Slow waves only"]
    return TextTable(summary.title, header, rows)


def tables_text(summaries: Mapping[str, Summary]) -> str:
    """Each script's accuracies that have a record. A shared fit stands under its first script."""
    parts: list[str] = []
    seen: dict[tuple[str, str], str] = {}
    for script, summary in summaries.items():
        texts = [
            text for dataset in summary.chance for text in _dataset_text(summary, dataset, seen)
        ]
        parts += [
            f"## {markdown_text(summary.title)}\n",
            f"The script is `{script}`.\n",
            *texts,
        ] * bool(texts)
    return "\n".join(parts)


def _dataset_text(
    summary: Summary, dataset: str, seen: dict[tuple[str, str], str]
) -> Iterator[str]:
    """``seen`` has the title of each row above, by what it shares with the same fits elsewhere."""
    means = {
        (mean.cell.settings.experiment(), mean.cell.protocol): mean
        for row in summary.means(dataset)
        for mean in (row, *summary.means(dataset, True, model=row.model))
        if mean is row or row in summary.readings_of(summary.lead(dataset))
        if mean.measured is not None or mean.status == "failed"
    }
    new = [mean for key, mean in means.items() if key not in seen]
    if all(mean.model == BASELINE for mean in new):
        return
    notes = [note for note in summary.notes_of(dataset) if any(m.cell in note.cells for m in new)]
    # The page explains the audits once.
    notes = [n for n in notes if all(n.text != one.meaning for one in audit.AUDITS.values())]
    rows = (
        {"Model": m.title + f" ({m.protocol})" * (m.protocol != STATED)}
        | {"Published": tables.number(m.published if m.cell.protocol == STATED else None)}
        | {
            "Measured": tables.number(m.measured),
            "95% interval": f"{m.low:.1f}-{m.high:.1f}" if m.high else "",
        }
        | tables.remarks(m)
        | {"Notes": ", ".join(str(n) for n, note in enumerate(notes, 1) if m.cell in note.cells)}
        for m in new
    )
    above = [seen[key] for key in means if key in seen and key[1] == STATED]
    seen |= {key: mean.title for key, mean in means.items() if key not in seen}
    text = f"On {dataset}, chance is {summary.chance[dataset]:.1f}%."
    yield (
        markdown_text(text + f" Its other rows are above: {'; '.join(above)}." * bool(above)) + "\n"
    )
    yield TextTable.of("", rows).markdown(heading=False)
    if notes:
        yield "".join(f"{n}. {markdown_text(note.text)}\n" for n, note in enumerate(notes, 1))
    if any(audit.of(mean.cell.protocol).carries_weights for mean in new):
        yield "With the weights carried over, the table above has the mean of these folds.\n"
        yield tables.audit_tables(summary, dataset)[1].markdown(heading=False)
