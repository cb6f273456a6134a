"""Each of a paper's claims, with the figure that its records give and the judge's verdict."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from statistics import fmean, stdev
from typing import TYPE_CHECKING

from keras_mi.papers.claims import AT_HAND, Accuracy, Claim, Gain, Open, Smaller
from keras_mi.report.numbers import coverage, frames, judge, protocols
from keras_mi.report.numbers.entries import Entry
from keras_mi.report.numbers.judge import FAILS, HOLDS, UNTESTED, Estimate
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import listed, named
from keras_mi.runs import shipped

if TYPE_CHECKING:
    import pandas as pd

_SMALLER = "but smaller"
# A script's recorded results: on its own data, or with the flags --on and --datasets.
Summaries = Callable[[str, str | None, str | None], Summary]


@dataclass(frozen=True)
class Finding:
    """On one claim. The figures are an accuracy in percent, a gain in points, or a count."""

    paper: str
    claim: str
    published: float | None = None
    measured: float | None = None
    low: float | None = None
    high: float | None = None
    evidence: str = ""
    verdict: str = UNTESTED
    seeds: int | None = None


COLUMNS = tuple(field.name for field in fields(Finding))


@dataclass(frozen=True)
class Judged:
    """A finding with its claim, and what its line in a report must add in a few words."""

    claim: Claim
    finding: Finding
    remark: str = ""


def frame_of(judged: Sequence[Judged]) -> "pd.DataFrame":
    """``claims.csv``."""
    return frames.frame_of([list(astuple(one.finding)) for one in judged], COLUMNS)


def rulings_of(judged: Sequence[Judged], script: str) -> dict[tuple[str, str], str]:
    """The verdicts on a script's accuracies, by data set and row."""
    return {
        (one.claim.dataset, one.claim.row): one.finding.verdict
        for one in judged
        if type(one.claim) is Accuracy and one.claim.script == script
    }


def judged_claim(paper: str, claim: Claim, summaries: Summaries) -> Judged:
    """``paper`` is its title."""
    blank = Finding(paper, claim.text)
    if isinstance(claim, Open):
        return _awaiting(claim, blank, claim.awaits)
    if isinstance(claim, Smaller):
        return _smaller(claim, blank)
    summary = summaries(claim.script, None, None)
    if isinstance(claim, Gain):
        blank = replace(blank, published=_margin(claim, summary))
        found = _gain(claim, blank, summary, claim.dataset) or _evidence(claim, blank, summaries)
    else:
        blank = replace(blank, published=_row(summary, claim.dataset, claim.row).published)
        found = _accuracy(claim, blank, summary)
    return found or _awaiting(claim, blank, _wanted(claim, summary))


def _awaiting(claim: Claim, blank: Finding, what: str) -> Judged:
    return Judged(claim, replace(blank, evidence=f"It awaits {what}."), f"awaits {what}")


def _wanted(claim: Accuracy, summary: Summary) -> str:
    cell = _row(summary, claim.dataset, claim.row).cell
    if cell.dataset.name in shipped.provenance():
        return "a run"
    return "private data" if cell.dataset.name == "private" else cell.dataset.title


def _smaller(claim: Smaller, blank: Finding) -> Judged:
    if not (check := shipped.check_of(claim.script)):
        return _awaiting(claim, blank, "a built network")
    counts = {line.item: int(line.built or 0) for line in check.comparisons}
    own = counts.pop(blank.paper)
    smaller = [f"{name} ({count:,})" for name, count in counts.items() if count <= own]
    evidence = f"Counted in the built networks. Of its {len(counts)} rivals, "
    evidence += f"these are no larger: {listed(smaller)}." if smaller else "all are larger."
    finding = replace(blank, measured=own, evidence=evidence, verdict=FAILS if smaller else HOLDS)
    return Judged(claim, finding)


def _row(summary: Summary, dataset: str, name: str) -> Entry:
    means = (entry for entry in summary.entries if entry.is_mean_accuracy)
    return next(e for e in means if (e.cell.label, e.cell.row.name) == (dataset, name))


def _found(
    claim: Claim, blank: Finding, ours: Estimate, evidence: str, verdict: str, *remarks: str
) -> Judged:
    is_decided = verdict in (HOLDS, FAILS)
    evidence += " The gain is smaller than published." * (_SMALLER in remarks)
    if is_decided and ours.is_provisional:
        remarks += ("provisional",)
        evidence += " With fewer than three seeds, the verdict is provisional."
    remarks += ("reduced",) * (not ours.is_whole)
    figures = blank.published, ours.value, *ours.interval
    finding = Finding(blank.paper, blank.claim, *figures, evidence, verdict, ours.seeds)
    return Judged(claim, finding, ", ".join(remarks))


def _basis(summary: Summary, row: Entry, ours: Estimate) -> str:
    people = protocols.people_of(summary.used[row.cell])
    reduced = "" if ours.is_whole else ", reduced"
    text = f"on {row.cell.title} ({people}, {protocols.count(ours.seeds, 'seed')}{reduced})"
    readings = summary.readings_of(row)
    if (count := sum(entry.is_as_whole_as(row) for entry in readings)) > 1:
        text += f", the best of {count} fair readings"
    unrun = [named(entry) for entry in readings if not entry.is_as_whole_as(row)]
    return text + (f". There is no whole run of the reading {listed(unrun)}." if unrun else ".")


def _accuracy(claim: Accuracy, blank: Finding, summary: Summary) -> Judged | None:
    row = judge.best_reading(summary, _row(summary, claim.dataset, claim.row))
    if blank.published is None or not (ours := judge.accuracy_of(summary, row)):
        return None
    evidence = f"{named(row)} {_basis(summary, row, ours)}"
    return _found(claim, blank, ours, evidence, judge.on_accuracy(ours, blank.published))


def _margin(claim: Gain, summary: Summary) -> float | None:
    ours, theirs = (
        summary.table.published.get((claim.dataset, name, "all", "accuracy"))
        for name in (claim.row, claim.over)
    )
    return round(ours - theirs, 2) if ours and theirs else claim.margin


def _gain(claim: Gain, blank: Finding, summary: Summary, dataset: str) -> Judged | None:
    row = judge.best_reading(summary, _row(summary, dataset, claim.row))
    rival, is_elsewhere = _row(summary, dataset, claim.over), dataset != claim.dataset
    if not (ours := judge.gain_of(summary, row, rival, is_elsewhere)):
        return None
    evidence = f"{named(row)} less {named(rival)} {_basis(summary, row, ours)}"
    if is_elsewhere:
        return _as_evidence(claim, blank, ours, evidence)
    verdict = judge.on_gain(ours, blank.published)
    is_smaller = verdict == HOLDS and judge.is_smaller(ours, blank.published)
    return _found(claim, blank, ours, evidence, verdict, *[_SMALLER] * is_smaller)


def _as_evidence(claim: Gain, blank: Finding, ours: Estimate, evidence: str) -> Judged:
    evidence += " That is not the paper's data, so it decides nothing."
    return _found(claim, blank, ours, evidence, UNTESTED, "on other data")


def _evidence(claim: Gain, blank: Finding, summaries: Summaries) -> Judged | None:
    """From the first of the data sets at hand on which both rows were run."""
    for dataset in (name for name in AT_HAND if name != claim.dataset):
        if found := _gain(claim, blank, summaries(claim.script, dataset, claim.dataset), dataset):
            return found
    return _second_stage(claim, blank, summaries)


def _second_stage(claim: Gain, blank: Finding, summaries: Summaries) -> Judged | None:
    """A fit that watched its test trials knows what they scored when its first stage ended."""
    if claim.stages_in is None:
        return None
    script, dataset, name = claim.stages_in
    row = _row(summary := summaries(script, None, None), dataset, name)
    records = summary.used[row.cell]
    if row.status != "measured" or not all(r.audit and r.best_validation_epoch for r in records):
        return None
    by_seed, by_person = defaultdict(list), defaultdict(list)
    for record in records:
        curve = record.audit["test_accuracy"]
        gain = curve[record.kept_epoch - 1] - curve[record.best_validation_epoch - 1]
        by_seed[record.settings["seed"]].append(gain)
        by_person[coverage.subject_of(row.cell, record)].append(gain)
    seeds, people = (list(map(fmean, gains.values())) for gains in (by_seed, by_person))
    ours = Estimate.of(fmean(seeds), len(seeds), stdev(seeds) if seeds[1:] else None, people)
    evidence = f"The last epoch less the first stage's best {_basis(summary, row, ours)}"
    return _as_evidence(claim, blank, ours, evidence)
