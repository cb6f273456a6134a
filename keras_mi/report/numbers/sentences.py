"""What can be quoted of a table, from fixed templates. ``docs/reports.md`` states the rules."""

from collections.abc import Sequence
from typing import NamedTuple

from keras_mi.papers.claims import OTHER_PEOPLE
from keras_mi.report.numbers import protocols
from keras_mi.report.numbers.comparisons import SIGNIFICANT
from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.judge import TOLERANCE
from keras_mi.report.numbers.protocols import count, listed, named
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import audit
from keras_mi.runs.table import BASELINE

# Slow waves alone do about as well as everything if they are at most this many points below.
ABOUT_AS_WELL = 5.0
_MOST_NAMED = 3
_VERBS = {1: "beats", 0: "is not clearly different from", -1: "is beaten by"}
_WITHOUT_A_RESULT = {
    "failed": "has a fit that failed",
    "no data": "could not be run without the recordings",
    "reduced": "was not trained for its proper number of epochs",
    "simulated": "was not trained for its proper number of epochs",
}


class Quote(NamedTuple):
    """At most four sentences on one data set. One that has nothing to say is empty."""

    method: str
    outcome: str
    audit_or_rivals: str = ""
    limits: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def quote(summary: Summary, dataset: str) -> Quote:
    """About the data set's leading row."""
    lead = summary.lead(dataset)
    if not lead.is_full:
        state = _WITHOUT_A_RESULT.get(lead.status, "has not been run")
        printed = f"; the paper reports {lead.published:.1f}%" if lead.published else ""
        return Quote("", f"On {dataset}, {named(lead)} {state}{printed}.")
    if flaw := summary.table.flaw:
        outcome = f"On {dataset}, {named(lead)} reaches {lead.measured:.1f}%, but this split is "
        return Quote(_method(summary, lead), f"{outcome}no fair test, since {flaw}.")
    is_missed = (lead.difference or 0) < -TOLERANCE
    audited = _audit(summary, lead) if is_missed else ""
    limits = ["we do not know what the authors ran"] * bool(audited)
    limits += ["the gap may come from our reading of the paper"] * (is_missed and not audited)
    limits += _limits(summary, lead)
    return Quote(
        _method(summary, lead),
        f"{_figure(summary, lead)}; {_baselines(summary, lead)}.",
        audited or _rivals(summary, lead),
        f"Note that {listed(limits, 'that ')}." if limits else "",
    )


def _method(summary: Summary, lead: Line) -> str:
    readings = sum(
        bool(line.is_full) and line.status in ("measured", lead.status)
        for line in summary.readings_of(lead)
    )
    best = f" (the best of {readings} readings of its paper)" if readings > 1 else ""
    people, split = protocols.people_of(summary.used[lead.cell]), protocols.split_of(lead.cell)
    return f"We trained {named(lead)}{best} on {people} with {count(lead.seeds, 'seed')}, {split}."


def _figure(summary: Summary, lead: Line) -> str:
    text = f"On {lead.data}, {named(lead)} reaches {lead.measured:.1f}%"
    text += " in a reduced run" * (lead.status == "reduced")
    text += " after adapting to the unlabelled test signals" * bool(lead.cell.row.adaptation)
    if lead.difference is not None:
        return f"{text} against the published {lead.published:.1f}%"
    return text + (f" (95% interval {lead.low:.1f} to {lead.high:.1f})" if lead.high else "")


def _is_above_chance(summary: Summary, mean: Line) -> bool:
    p = summary.p_chance(mean.cell)
    return p is not None and p < SIGNIFICANT and mean.measured > summary.chance[mean.data]


def _baselines(summary: Summary, lead: Line) -> str:
    chance = summary.chance[lead.data]
    is_clear = _is_above_chance(summary, lead) and (lead.low is None or lead.low > chance)
    text = f"it {'beats' if is_clear else 'does not clearly beat'} chance ({chance:.1f}%)"
    for linear in summary.means(lead.data, model=BASELINE):
        if test := summary.tests_against(lead.cell).get(linear.cell):
            p = "p < 0.001" if test.p_holm < 0.001 else f"p = {test.p_holm:.3f}"
            text += f" and {_VERBS[test.sign]} a linear classifier ({linear.measured:.1f}%, {p})"
    return text


def _rivals(summary: Summary, lead: Line) -> str:
    tests = summary.tests_against(lead.cell)
    rivals = [m for m in summary.means(lead.data) if m.cell in tests and m.model != BASELINE]
    clauses = []
    for sign, verb in _VERBS.items():
        if names := [named(rival) for rival in rivals if tests[rival.cell].sign == sign]:
            many = f"{len(names)} of the other rows"
            clauses.append(f"{verb} {listed(names) if len(names) <= _MOST_NAMED else many}")
    return f"Over {tests[rivals[0].cell].pairs}, it {', and '.join(clauses)}." if rivals else ""


def _audit(summary: Summary, lead: Line) -> str:
    """The protocol that comes nearest, and its control."""
    readings = [line.model for line in summary.readings_of(lead)]
    audits = [m for m in summary.means(lead.data, audits=True) if m.model in readings]
    if not (tried := [mean for mean in audits if mean.difference is not None]):
        return ""
    best = max(tried, key=lambda mean: mean.measured)

    def figure(mean: Line) -> str:
        return f"{mean.measured:.1f}%" + " (reduced)" * (mean.status == "reduced")

    text = f"In an audit, {audit.of(best.cell.protocol).in_short} gives {figure(best)}"
    text += f" for {named(best)}" * (best.model != lead.model)
    for control in summary.means(
        lead.data, True, model=best.model, protocol=f"{best.protocol}-shuffled"
    ):
        text += f", and {figure(control)} even with shuffled labels" if control.is_full else ""
    return f"{text}."


def _limits(summary: Summary, lead: Line) -> Sequence[str]:
    means = summary.means(lead.data)
    run = [m for m in means if m.runs and m.model != BASELINE]
    slow = [
        mean.measured
        for shown in (True, False)
        for mean in summary.means(lead.data, True, protocol=audit.SLOW_WAVES, shown=shown)
        if mean.is_full and _is_above_chance(summary, mean)
    ]
    nearest = max(slow, default=0)
    conditions = {
        "simulated EEG says nothing about real EEG or about a paper": summary.simulated,
        "the paper has other subjects": lead.published and lead.cell.dataset.name in OTHER_PEOPLE,
        "a mean of only some subjects cannot be set against the published one": (
            lead.published and not lead.has_everyone
        ),
        "this row was chosen for being the highest": (
            len(run) > 1
            and not lead.published
            and lead.cell.row.stands_for != summary.table.proposed
        ),
        "its settings were searched and not all of its rivals' were": (
            lead.cell.row.search and not all(mean.cell.row.search for mean in run)
        ),
        f"slow waves alone do about as well ({nearest:.1f}% below 5 Hz), so the accuracy may "
        "come from eye movements": slow and nearest >= lead.measured - ABOUT_AS_WELL,
        lead.cell.dataset.caution: lead.cell.dataset.caution,
    }
    return [clause for clause, applies in conditions.items() if applies]
