"""Each of a paper's claims, with the figure that its records give and the judge's verdict."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from keras_mi.papers.claims import AT_HAND, Accuracy, Claim, Gain, Open, Smaller
from keras_mi.report.numbers import coverage, frames, judge, protocols
from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.judge import FAILS, HOLDS, UNTESTED, Estimate
from keras_mi.report.numbers.protocols import listed, named
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import shipped

# Those of claims.csv. The figures are an accuracy in percent, a gain in points, or a count.
COLUMNS = "paper", "claim", "published", "measured", "low", "high", "evidence", "verdict", "seeds"
# The claim itself; the words that a short line adds to the verdict; what was run; what is lacking;
# and whether every reading has been run in full.
_MORE = "source", "remark", "basis", "awaits", "is_complete"
# A script's recorded results: on its own data, or with the flags --on and --datasets.
Summaries = Callable[[str, str | None, str | None], Summary]
_Found = dict[str, Any]


def frame_of(claims: Iterable[tuple[str, Claim]] = (), summaries: Any = None) -> pd.DataFrame:
    """A line for each claim, which is given after the title of its paper."""
    lines = (
        {"paper": paper, "claim": claim.text, "source": claim, "verdict": UNTESTED}
        | _finding(paper, claim, summaries)
        for paper, claim in claims
    )
    return frames.frame_of(lines, (*COLUMNS, *_MORE))


def _finding(paper: str, claim: Claim, summaries: Summaries) -> _Found:
    if isinstance(claim, Open):
        return _awaiting(claim.awaits)
    if isinstance(claim, Smaller):
        return _smaller(paper, claim)
    summary = summaries(claim.script, None, None)
    row = _row(summary, claim.dataset, claim.row)
    if isinstance(claim, Gain):
        rival = _row(summary, claim.dataset, claim.over)
        is_printed = row.published and rival.published
        published = round(row.published - rival.published, 2) if is_printed else claim.margin
        found = _gain(claim, published, summary, claim.dataset) or _evidence(claim, summaries)
    else:
        published, found = row.published, _accuracy(claim, summary)
    data = row.cell.dataset
    wanted = "private data" if data.name == "private" else data.title
    wanted = "a run" if data.name in shipped.provenance() else wanted
    return {"published": published} | _awaiting(wanted) | found


def _awaiting(what: str) -> _Found:
    return {"evidence": f"It awaits {what}.", "awaits": what}


def _smaller(paper: str, claim: Smaller) -> _Found:
    if not (check := shipped.check_of(claim.script)):
        return _awaiting("a built network")
    counts = {line.item: int(line.built or 0) for line in check.comparisons}
    own = counts.pop(paper)
    smaller = [f"{name} ({count:,})" for name, count in counts.items() if count <= own]
    evidence = f"Counted in the built networks. Of its {len(counts)} rivals, "
    evidence += f"these are no larger: {listed(smaller)}." if smaller else "all are larger."
    return {"measured": own, "evidence": evidence, "verdict": FAILS if smaller else HOLDS}


def _row(summary: Summary, dataset: str, name: str) -> Line:
    title = next(cell.title for cell in summary.cells if cell.label == dataset)
    return summary.means(title, model=name)[0]


def _found(summary: Summary, row: Line, what: str, ours: Estimate, verdict: str) -> _Found:
    """The columns of a claim's line.

    ``what`` names the figure; ``row`` is the reading that counts.
    """
    sizes = [protocols.people_of(summary.used[row.cell]), protocols.count(ours.seeds, "seed")]
    evidence = basis = (
        f"{what} on {row.data} ({', '.join(sizes + ['reduced'] * (not ours.is_whole))})"
    )
    readings = summary.readings_of(row)
    unrun = [named(m) for m in readings if not (m.is_full and m.status in ("measured", row.status))]
    run = len(readings) - len(unrun)
    evidence += f", the best of {run} fair readings." if run > 1 else "."
    evidence += f" There is no whole run of the reading {listed(unrun)}." if unrun else ""
    if verdict == UNTESTED:
        evidence += " That is not the paper's data, so it decides nothing."
    remark = "" if ours.is_whole else ", reduced"
    if verdict in (HOLDS, FAILS) and ours.is_provisional:
        remark += ", provisional"
        evidence += " With fewer than three seeds, the verdict is provisional."
    figures = ours.value, *ours.interval, evidence, verdict, ours.seeds
    return dict(zip(COLUMNS[3:], figures, strict=True)) | {
        "remark": remark,
        "basis": basis,
        "is_complete": ours.is_whole and not unrun,
    }


def _accuracy(claim: Accuracy, summary: Summary) -> _Found:
    row = summary.best_reading(_row(summary, claim.dataset, claim.row))
    if row.published is None or not (ours := judge.accuracy_of(summary.scores, row)):
        return {}
    return _found(summary, row, named(row), ours, judge.on_accuracy(ours, row.published))


def _gain(claim: Gain, published: float | None, summary: Summary, dataset: str) -> _Found:
    row = summary.best_reading(_row(summary, dataset, claim.row))
    rival, is_elsewhere = _row(summary, dataset, claim.over), dataset != claim.dataset
    if not (ours := judge.gain_of(summary.scores, row, rival, is_elsewhere)):
        return {}
    verdict = UNTESTED if is_elsewhere else judge.on_gain(ours, published)
    found = _found(summary, row, f"{named(row)} less {named(rival)}", ours, verdict)
    if verdict == HOLDS and judge.is_smaller(ours, published):
        found["remark"] = f", but smaller{found['remark']}"
        found["evidence"] += " The gain is smaller than published."
    return found


def _evidence(claim: Gain, summaries: Summaries) -> _Found:
    """A gain on the first of the other data sets at hand on which both rows were run."""
    for dataset in (name for name in AT_HAND if name != claim.dataset):
        if found := _gain(claim, None, summaries(claim.script, dataset, claim.dataset), dataset):
            return found
    return _second_stage(*claim.stages_in, summaries) if claim.stages_in else {}


def _second_stage(script: str, dataset: str, name: str, summaries: Summaries) -> _Found:
    """A fit that watched its test trials knows what they scored when its first stage ended."""
    row = _row(summary := summaries(script, None, None), dataset, name)
    records = [r for r in summary.used[row.cell] if r.audit and r.best_validation_epoch]
    gains: dict[int, dict[Any, list[float]]] = defaultdict(lambda: defaultdict(list))
    for record in (record for run in coverage.by_seed(records).values() for record in run):
        curve = record.audit["test_accuracy"]
        gain = curve[record.kept_epoch - 1] - curve[record.best_validation_epoch - 1]
        gains[record.settings["seed"]][coverage.subject_of(row.cell, record)].append(gain)
    if len(records) < len(row.cell.full):
        return {}
    table = pd.DataFrame(gains).T.map(lambda folds: sum(folds) / len(folds))
    ours = Estimate.of(table.mean(axis=1).tolist(), table.mean().tolist())
    return _found(summary, row, "The last epoch less the first stage's best", ours, UNTESTED)
