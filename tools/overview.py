"""All recorded tables as Markdown, for the manual."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from keras_mi.report.numbers.entries import Entry
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.frames import protocol_of
from keras_mi.report.numbers.judge import UNTESTED
from keras_mi.report.numbers.notes import Note
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import paragraph, verdicts
from keras_mi.report.rendering.tables import (
    CHANCE,
    accuracy_texts,
    beside_their_audits,
    claims_text_table,
    fold_by_fold,
)
from keras_mi.report.rendering.text_table import TextTable, markdown_text
from keras_mi.runs import audit
from keras_mi.runs.table import YARDSTICK

_FIGURES = ["Published", "Measured", "95% interval", "Status"]
_FOLD_BY_FOLD = "With the weights carried over, the table above has the mean of these folds."
_Titles = Mapping[tuple[str, str], str]


def _identity(entry: Entry) -> tuple[str, str]:
    """The same for rows that show the same fits, whatever their tables call them."""
    return entry.cell.full[0].experiment(), entry.cell.protocol


def measured_rows(summaries: Mapping[str, Summary]) -> dict[str, list[Entry]]:
    """Each script's accuracies that have a record. A shared fit counts for its first script.

    LDA is repeated beside any row that it is the yardstick of.
    """
    rows, seen = {}, set()
    for script, summary in summaries.items():
        found = {
            _identity(entry): entry
            for entry in beside_their_audits(summary)
            if entry.measured is not None or entry.status == "failed"
        }
        new = [key for key, e in found.items() if key not in seen and e.cell.row.name != YARDSTICK]
        datasets = {found[key].cell.title for key in new}
        if new:
            rows[script] = [
                entry
                for key, entry in found.items()
                if key in new or (entry.cell.row.name == YARDSTICK and entry.cell.title in datasets)
            ]
        seen |= set(found)
    return rows


def tested_claims(judged: Sequence[Judged]) -> str:
    """A line for each claim that has been tested, and the count of the others."""
    tested = [one for one in judged if one.finding.verdict != UNTESTED]
    lines = claims_text_table(tested)
    rows = [
        [one.finding.paper, *figures, str(one.finding.seeds or ""), verdict]
        for one, (*figures, verdict) in zip(tested, lines.rows, strict=True)
    ]
    header = ["Network", *lines.header[:-1], "Seeds", lines.header[-1]]
    table = TextTable("", header, rows).markdown(heading=False)
    rest = len(judged) - len(tested)
    return f"{table}\nAnother {rest} claims are [untested](docs/results.md#the-claims).\n"


def _marked(entry: Entry | None) -> str:
    if entry is None or entry.measured is None:
        return entry.status if entry else "not run"
    return f"{entry.measured:.1f}" + (f" ({entry.status})" if entry.status != "measured" else "")


def side_by_side(summary: Summary) -> TextTable:
    """The accuracies of a table whose data sets have the same rows, a column for each data set."""
    columns = {dataset: summary.means(dataset) for dataset in summary.by_dataset()}
    rows = [
        [row[0].cell.row.title, *map(_marked, row)] for row in zip(*columns.values(), strict=True)
    ]
    return TextTable(summary.title, ["Model", *columns], rows)


def by_band(summary: Summary) -> TextTable:
    """Each row's accuracy on everything, on the rhythms alone and on the slow waves alone."""
    rows = []
    for dataset in summary.by_dataset():
        for mean in summary.means(dataset):
            audits = {entry.cell.protocol: entry for entry in summary.audits_of(mean.cell)}
            entries = mean, audits.get(audit.RHYTHMS), audits.get(audit.SLOW_WAVES)
            rows.append([dataset, mean.cell.row.title, *map(_marked, entries)])
    return TextTable(
        summary.title, ["Data", "Model", "Everything", "Rhythms only", "Slow waves only"], rows
    )


def tables_text(summaries: Mapping[str, Summary]) -> str:
    """For each script that has records: its verdicts, its accuracies, and what was reduced."""
    parts, rows = [], measured_rows(summaries)
    titles = {_identity(e): e.cell.row.title for entries in rows.values() for e in entries}
    for script, entries in rows.items():
        summary = summaries[script]
        parts += [f"## {markdown_text(summary.title)}\n", f"The script is `{script}`.\n"]
        for verdict in verdicts(summary):
            if own := [entry for entry in entries if entry.cell.title == verdict.dataset]:
                parts += [
                    f"{markdown_text(paragraph(summary, verdict))}\n",
                    *_dataset_text(summary, own, titles),
                ]
    return "\n".join(parts)


def _marks(entry: Entry, notes: Sequence[Note]) -> str:
    return ", ".join(str(n) for n, note in enumerate(notes, start=1) if entry.cell in note.cells)


def _as_called_above(entry: Entry, titles: _Titles) -> str:
    here = entry.cell.row.title
    above = titles.get(_identity(entry), here)
    return markdown_text(here if above == here else f'{here}, which is called "{above}" there')


def _on_shared_rows(summary: Summary, entries: list[Entry], titles: _Titles) -> str:
    """Names the measured rows that this table leaves out, since an earlier one has them."""
    listed = [entry.cell for entry in entries]
    shared = [
        _as_called_above(entry, titles)
        for entry in summary.means(entries[0].cell.title)
        if entry.measured is not None and entry.cell not in listed
    ]
    if not shared:
        return ""
    return f"The tables above have this script's other measured rows: {'; '.join(shared)}."


def _dataset_text(summary: Summary, entries: list[Entry], titles: _Titles) -> list[str]:
    dataset = entries[0].cell.title
    shown = [
        note
        for note in summary.numbered_notes(dataset).values()
        if any(entry.cell in note.cells for entry in entries)
    ]
    rows = [
        [e.cell.row.title, protocol_of(e.cell), *accuracy_texts(e), _marks(e, shown)]
        for e in entries
    ]
    if dataset in summary.chance:
        rows.append([CHANCE, "", "", f"{summary.chance[dataset]:.2f}", "", "", ""])
    text_table = TextTable(
        "", ["Model", "Protocol", *_FIGURES, "Notes"], rows
    ).without_empty_columns()
    notes = [f"{n}. {markdown_text(note.text)}\n" for n, note in enumerate(shown, start=1)]
    caution = markdown_text(entries[0].cell.dataset.caution)
    is_carried = any(entry.cell.protocol in audit.CARRYING for entry in entries)
    folds = fold_by_fold(summary, dataset) if is_carried else None
    by_fold = f"{_FOLD_BY_FOLD}\n\n{folds.markdown(heading=False)}" if folds else ""
    blocks = ["".join(notes), by_fold, _on_shared_rows(summary, entries, titles), caution]
    return [
        text_table.markdown(heading=False),
        *(block.strip() + "\n" for block in blocks if block),
    ]


def open_work(summaries: Mapping[str, Summary], at_hand: Collection[str]) -> TextTable:
    """For each script: the rows without a record, and the data sets that none could use."""
    scripts = defaultdict(list)
    for script, summary in summaries.items():
        idle = [
            entry.cell
            for entry in summary.entries
            if (entry.subject, entry.metric, entry.status) == ("all", "accuracy", "not run")
            and not entry.cell.row.yardstick
        ]
        ready = [cell.row.title for cell in idle if cell.dataset.name in at_hand]
        waiting = dict.fromkeys(c.dataset.title for c in idle if c.dataset.name not in at_hand)
        names = "; ".join(dict.fromkeys(ready)) if len(ready) < 9 else f"{len(ready)} rows"
        if idle:
            scripts[names, ", ".join(waiting)].append(script)
    rows = [[", ".join(alike), *texts] for texts, alike in scripts.items()]
    return TextTable("What has no record", ["Scripts", "Not run", "Awaits data"], rows)
