"""The verdict on each claim, computed from records. ``docs/reports.md`` states the rules."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import TYPE_CHECKING

from keras_mi.evaluation import statistics
from keras_mi.papers.claims import STAND_IN, Accuracy, Claim, Gain, Open, Size
from keras_mi.report.numbers import comparisons, differences, frames, protocols
from keras_mi.report.numbers.entries import Entry, widened
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import TOLERANCE, listed, named
from keras_mi.runs import audit, shipped

if TYPE_CHECKING:
    import pandas as pd

HOLDS, FAILS, UNCLEAR, UNTESTED = "holds", "does not hold", "unclear", "untested"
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


def judge(paper: str, claim: Claim, summaries: Summaries) -> Judged:
    """``paper`` is its title."""
    blank = Finding(paper, claim.text)
    if isinstance(claim, Open):
        return _awaiting(claim, blank, claim.awaits)
    if isinstance(claim, Size):
        return _size(claim, blank)
    summary = summaries(claim.script, None, None)
    if not isinstance(claim, Gain):
        return _accuracy(claim, blank, summary)
    blank = replace(blank, published=_least_margin(claim, summary))
    if found := _gain(claim, blank, summary, claim.dataset):
        return found
    is_moved = claim.dataset != STAND_IN
    if is_moved and (
        found := _gain(claim, blank, summaries(claim.script, STAND_IN, claim.dataset), STAND_IN)
    ):
        evidence = f"{found.finding.evidence} That is not the paper's data, so it decides nothing."
        finding = replace(
            found.finding, published=blank.published, evidence=evidence, verdict=UNCLEAR
        )
        return Judged(claim, finding, "on other data")
    return _awaiting(claim, blank, _wanted(claim, summary))


def _awaiting(claim: Claim, blank: Finding, what: str) -> Judged:
    return Judged(claim, replace(blank, evidence=f"It awaits {what}."), f"awaits {what}")


def _wanted(claim: Accuracy, summary: Summary) -> str:
    cell = _row(summary, claim.dataset, claim.row).cell
    if cell.dataset.name in shipped.provenance():
        return "a run"
    return "private data" if cell.dataset.name == "private" else cell.dataset.title


def _size(claim: Size, blank: Finding) -> Judged:
    check = shipped.check_of(claim.script)
    if not (lines := [c for c in (check.comparisons if check else ()) if c.item == claim.item]):
        return _awaiting(claim, blank, "a built network")
    published, built = int(lines[0].published or 0), int(lines[0].built or 0)
    evidence = f"Counted in the built network ({lines[0].note or 'exact'})."
    verdict = HOLDS if built == published else UNCLEAR
    return Judged(
        claim, Finding(blank.paper, blank.claim, published, built, built, built, evidence, verdict)
    )


def _row(summary: Summary, dataset: str, name: str) -> Entry:
    means = (entry for entry in summary.entries if entry.is_mean_accuracy)
    return next(e for e in means if (e.cell.label, e.cell.row.name) == (dataset, name))


def _readings(summary: Summary, dataset: str, name: str) -> list[Entry]:
    return [e for e in summary.readings_of(_row(summary, dataset, name)) if e.can_be_judged]


def _basis(summary: Summary, entry: Entry, seeds: int) -> str:
    people = protocols.people_of(summary.used[entry.cell])
    reduced = ", reduced" if entry.status == "reduced" else ""
    return f"on {entry.cell.title} ({people}, {protocols.count(seeds, 'seed')}{reduced})"


def _among(readings: int) -> str:
    return f", the best of {readings} fair readings." if readings > 1 else "."


def _accuracy(claim: Accuracy, blank: Finding, summary: Summary) -> Judged:
    published = _row(summary, claim.dataset, claim.row).published
    blank, rows = replace(blank, published=published), _readings(summary, claim.dataset, claim.row)
    rows += [
        e for row in rows for e in summary.audits_of(row.cell) if e.cell.protocol in audit.FAIR
    ]
    gaps = [(e, gap) for e in rows if (gap := differences.from_published(summary, e))]
    if not (gaps := [(e, gap) for e, gap in gaps if gap.complete]) or published is None:
        return _awaiting(claim, blank, _wanted(claim, summary))
    # A part of a run may be its luckiest part, so it speaks only where no reading is whole.
    whole = [(entry, gap) for entry, gap in gaps if entry.status == "measured"]
    best, gap = max(whole or gaps, key=lambda pair: pair[1].points)
    excluded = all(gap.interval and gap.interval[1] < 0 for _, gap in gaps)
    is_met = round(gap.points, 2) >= -TOLERANCE
    verdict = UNCLEAR if not whole else HOLDS if is_met else FAILS if excluded else UNCLEAR
    low, high = (published + end for end in gap.interval) if gap.interval else (None, None)
    evidence = f"{best.cell.method} {_basis(summary, best, best.seeds)}"
    evidence += _among(len(whole or gaps))
    if gap.subjects:
        evidence += " The interval pairs each subject with the same one in the paper."
    figures = published, best.measured, low, high
    finding = Finding(blank.paper, claim.text, *figures, evidence, verdict, best.seeds)
    by = f"by {audit.IN_SHORT[best.cell.protocol]}" if best.cell.protocol in audit.FAIR else ""
    return Judged(claim, finding, by if whole else "reduced")


def _margin(claim: Gain, summary: Summary, rival: str) -> float | None:
    ours, theirs = (
        summary.table.published.get((claim.dataset, name, "all", "accuracy"))
        for name in (claim.row, rival)
    )
    return None if ours is None or theirs is None else round(ours - theirs, 2)


def _least_margin(claim: Gain, summary: Summary) -> float | None:
    margins = (_margin(claim, summary, rival) for rival in claim.over)
    return min((margin for margin in margins if margin is not None), default=None)


@dataclass(frozen=True)
class _Duel:
    """One reading of the claim's row against one rival."""

    ours: Entry
    rival: Entry
    test: comparisons.Comparison
    interval: tuple[float, float]
    margin: float | None

    @property
    def is_whole(self) -> bool:
        return self.ours.status == self.rival.status == "measured"

    @property
    def is_won(self) -> bool:
        return self.interval[0] > 0

    @property
    def shortfall(self) -> float:
        """By how much even the top of the interval misses the claimed margin."""
        return (self.margin or 0) - self.interval[1]

    @property
    def refutes(self) -> bool:
        return self.is_whole and not self.is_won and self.shortfall > 0


def _duels(claim: Gain, summary: Summary, dataset: str, ours: Entry) -> list[_Duel]:
    duels = []
    for rival in (_row(summary, dataset, name) for name in claim.over):
        test = rival.can_be_judged and comparisons.between(ours.cell, rival.cell, summary.used)
        if test:
            # Any one rival can refute the claim, so each interval is widened for their number.
            half = statistics.margin(test.gains, 0.05 / len(claim.over)) or 0
            around = test.points - half, test.points + half
            interval = widened(around, test.points, test.seed_spread, test.seeds) or around
            margin = _margin(claim, summary, rival.cell.row.name)
            duels.append(_Duel(ours, rival, test, interval, margin))
    return duels


def _wins(duels: Sequence[_Duel]) -> str:
    won = sum(duel.is_won for duel in duels)
    if len(duels) == 1:
        return f"It {'clearly beats' if won else 'does not clearly beat'} that rival."
    share = {0: "none", len(duels): "each"}.get(won, won)
    return f"It clearly beats {share} of the {len(duels)} rivals that were run."


def _gain(claim: Gain, blank: Finding, summary: Summary, dataset: str) -> Judged | None:
    readings = _readings(summary, dataset, claim.row)
    if not (tried := list(filter(None, (_duels(claim, summary, dataset, e) for e in readings)))):
        return None

    def verdict_on(duels: list[_Duel]) -> str:
        if len(duels) == len(claim.over) and all(d.is_won and d.is_whole for d in duels):
            return HOLDS
        return FAILS if any(duel.refutes for duel in duels) else UNCLEAR

    def favour(duels: list[_Duel]) -> tuple[int, float]:
        return [FAILS, UNCLEAR, HOLDS].index(verdict_on(duels)), min(d.test.points for d in duels)

    duels = max(tried, key=favour)
    verdict, refuting = verdict_on(duels), [duel for duel in duels if duel.refutes]
    shown = min(refuting or duels, key=lambda duel: duel.test.points)
    evidence = f"{named(shown.ours)} less {named(shown.rival)} "
    evidence += _basis(summary, shown.ours, shown.test.seeds)
    evidence += _among(sum(t[0].ours.is_as_whole_as(shown.ours) for t in tried))
    if len(claim.over) > 1:
        evidence += f" {_wins(duels)}"
        run = {duel.rival.cell.row.name for duel in duels}
        if missing := [_row(summary, dataset, name) for name in claim.over if name not in run]:
            evidence += f" There is no result for {listed(list(map(named, missing)))}."
    figures = shown.margin, shown.test.points, *shown.interval
    remark = f"over {shown.rival.cell.row.title}" if len(claim.over) > 1 else ""
    remark = remark if shown.is_whole else "reduced"
    finding = Finding(blank.paper, claim.text, *figures, evidence, verdict, shown.test.seeds)
    return Judged(claim, finding, remark)
