"""What a table's records say, in plain sentences. ``docs/reports.md`` states the rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from keras_mi.report.numbers import comparisons, judge, protocols
from keras_mi.report.numbers.entries import Entry, by_fold
from keras_mi.report.numbers.judge import FAILS, TOLERANCE, UNTESTED
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import audit
from keras_mi.runs.table import YARDSTICK

# Slow waves alone do about as well as everything if they are at most this many points below.
ABOUT_AS_WELL = 5.0
_MOST_NAMED, _MOST_SENTENCES = 3, 4


@dataclass(frozen=True)
class Verdict:
    """On one data set.

    Attributes:
        lead: The mean accuracy of the row that it is about.
        outcome: The judge's verdict on that row's published figure.
    """

    dataset: str
    sentences: list[str]
    lead: Entry
    outcome: str = UNTESTED

    @property
    def text(self) -> str:
        """The sentences as a paragraph."""
        return " ".join(self.sentences)


def verdicts(summary: Summary) -> list[Verdict]:
    """One for each data set, those with results first."""
    return [
        _verdict(summary, dataset) for dataset in summary.by_dataset() if summary.means(dataset)
    ]


def paragraph(summary: Summary, verdict: Verdict) -> str:
    """The verdict as it can be quoted, with what was run before it and what was not after it."""
    lead, records = verdict.lead, summary.used[verdict.lead.cell]
    if not lead.can_be_judged:
        return verdict.text
    seeds, data = protocols.count(lead.seeds, "seed"), protocols.data_of(lead.cell, records)
    ran = f"{named(lead)} was run on {data}, with {seeds}. {protocols.split_of(lead.cell)}"
    return " ".join(filter(None, [ran, verdict.text, _on_the_limits(summary, verdict)]))


def _on_the_limits(summary: Summary, verdict: Verdict) -> str:
    if verdict.outcome == UNTESTED:
        return ""
    idle = [name for name in summary.by_dataset() if not summary.has_results(name)]
    untested = idle + [
        f"the reading {named(entry)}{' in full' if entry.can_be_judged else ''}"
        for entry in summary.readings_of(verdict.lead)
        if not entry.is_as_whole_as(verdict.lead)
    ]
    untested += ["any other seed"] if verdict.lead.seeds == 1 else []
    sentences = (
        ["A gap can also come from our reading of the paper."] if verdict.outcome == FAILS else []
    )
    sentences += [f"What was not tested is {listed(untested)}."] if untested else []
    return " ".join(sentences)


def named(entry: Entry) -> str:
    """A row's title within a sentence, where one with a comma would read as two rows."""
    title = entry.cell.row.title
    return f'"{title}"' if "," in title else title


def _highest(entries: Sequence[Entry]) -> Entry:
    return max(entries, key=lambda entry: entry.measured or 0)


def _lead(summary: Summary, rows: list[Entry]) -> Entry:
    """The best reading of the paper's own row; else the best that it prints, or is here."""
    proposed = [entry for entry in rows if entry.cell.row.name == summary.table.proposed]
    printed = [entry for entry in rows if entry.published is not None]
    if proposed or printed:
        return judge.best_reading(summary, max(proposed or printed, key=lambda e: e.published or 0))
    return _highest([e for e in rows if e.can_be_judged] or [e for e in rows if e.runs] or rows)


def _contenders(summary: Summary, dataset: str) -> list[Entry]:
    means = summary.means(dataset)
    return [e for e in means if e.cell.row.name != YARDSTICK and not e.cell.row.quoted] or means


def lead_of(summary: Summary, dataset: str) -> Entry:
    """The row that the others are tested against: the verdict's, or else the best with results."""
    lead = _lead(summary, _contenders(summary, dataset))
    return lead if lead.runs else _highest(summary.means(dataset))


def _verdict(summary: Summary, dataset: str) -> Verdict:
    means = summary.means(dataset)
    linear = next((entry for entry in means if entry.cell.row.name == YARDSTICK), None)
    rows = _contenders(summary, dataset)
    judged, lead = [entry for entry in rows if entry.can_be_judged], _lead(summary, rows)
    if summary.simulated and judged and not lead.can_be_judged:
        lead = _highest(judged)
    if not lead.can_be_judged:
        sentences = _without_the_lead(summary, lead, judged, linear)
        return Verdict(dataset, sentences, lead, _outcome(summary, lead))
    if flaw := summary.table.flaw:
        sentences = [
            f"On {dataset}, this split is no fair test, since {flaw}.",
            f"{named(lead)} reaches {lead.measured:.2f}% under it, which does not show that the "
            "classes can be told apart.",
        ]
        return Verdict(dataset, sentences, lead)
    outcome, readings = _outcome(summary, lead), summary.readings_of(lead)
    rivals = [entry for entry in rows if entry not in readings and not entry.cell.row.reading_of]
    found = [
        _on_the_figure(summary, lead, outcome),
        _on_the_rivals(summary, lead, [e for e in rivals if e.can_be_judged], 1 + len(rivals)),
        _on_the_yardsticks(summary, lead, linear),
        _on_the_audit(summary, lead) if lead.difference is not None else "",
    ]
    found = [sentence for sentence in (*found, _on_slow_waves(summary, lead)) if sentence]
    if len(found) > _MOST_SENTENCES:
        found[1:3] = [f"{found[1].removesuffix('.')}; {found[2]}"]
    return Verdict(dataset, found, lead, outcome)


def _outcome(summary: Summary, lead: Entry) -> str:
    ours = judge.accuracy_of(summary, lead)
    own = judge.on_accuracy(ours, lead.published) if ours and lead.published else UNTESTED
    return (summary.rulings or {}).get((lead.cell.label, lead.cell.row.stands_for), own)


def _without_the_lead(
    summary: Summary, lead: Entry, judged: list[Entry], linear: Entry | None
) -> list[str]:
    dataset, name = lead.cell.title, named(lead)
    why = {"failed": "has a fit that failed", "no data": "could not be run without the recordings"}
    state = why.get(lead.status, "has not been run")
    if lead.shortened and lead.status != "failed":
        state = "was not trained for its proper number of epochs"
    state += ", so it is untested" if summary.rulings is None else ""
    sentences = [f"On {dataset}, {name} {state}."]
    if lead.published is not None:
        sentences.append(f"The paper reports {lead.published:.2f}% for it.")
    if judged:
        sentences.append(_on_the_yardsticks(summary, _highest(judged), linear))
    elif linear and linear.measured is not None:
        sentences.append(
            f"Shrinkage LDA reaches {linear.measured:.2f}% on this table's folds, "
            f"and chance is {summary.chance[dataset]:.1f}%."
        )
    elif len(sentences) < 2:
        sentences.append("A verdict needs fits of the full length.")
    return sentences


def _printed_for_the_same(summary: Summary, mean: Entry) -> float | None:
    """The paper's mean of just the subjects that were run, if it prints them."""
    own = (e for e in summary.entries if e.cell is mean.cell and e.metric == "accuracy")
    printed = [e.published for e in own if e is not mean and e.measured is not None]
    return fmean(filter(None, printed)) if printed and all(printed) else None


def _on_the_figure(summary: Summary, lead: Entry, outcome: str) -> str:
    run = " in a reduced run" if lead.status == "reduced" else ""
    run += " after adapting to the unlabelled test signals" if lead.cell.row.adaptation else ""
    run += f" as the mean of {lead.seeds} seeds" if lead.seeds > 1 else ""
    rivals = [e for e in summary.means(lead.cell.title) if e.runs and e.cell.row.name != YARDSTICK]
    chosen = lead.published is None and lead.cell.row.stands_for != summary.table.proposed
    best = ", the highest row here," if chosen and len(rivals) > 1 else ""
    if (readings := sum(e.is_as_whole_as(lead) for e in summary.readings_of(lead))) > 1:
        best = f", the best of {readings} fair readings of the paper,"
    reaches = f"{named(lead)}{best} reaches {lead.measured:.2f}%{run}"
    if summary.simulated:
        return f"On simulated EEG, {reaches}, which says nothing about real EEG or about a paper."
    if lead.published is None or not (ours := judge.accuracy_of(summary, lead)):
        interval = (
            " (95% interval {:.1f} to {:.1f})".format(*lead.interval) if lead.interval else ""
        )
        why = "there is no published figure to compare with"
        if lead.published is not None:
            why = "a mean of only some subjects cannot be compared with the published one"
        if lead.published is not None and (same := _printed_for_the_same(summary, lead)):
            why = f"the paper prints {same:.2f}% for the same subjects"
        return f"On {lead.cell.title}, {reaches}{interval}; {why}."
    text = f"On {lead.cell.title}, {reaches}, against the published {lead.published:.2f}%"
    if summary.rulings is not None:
        return f"{text}."
    few = ", provisionally" if ours.is_provisional and outcome != judge.UNCLEAR else ""
    verdict = f"is {outcome}" if outcome == judge.UNCLEAR else outcome
    return "{}; that figure {}{} (90% interval {:.1f} to {:.1f}).".format(
        text, verdict, few, *ours.interval
    )


def listed(words: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _fewer_seeds(lead: Entry, *counts: int) -> str:
    """``1 seed`` or ``1 to 3 seeds``, unless all have as many as the lead."""
    if (least := min(counts)) >= lead.seeds:
        return ""
    return f"{least} to " * (least < max(counts)) + protocols.count(max(counts), "seed")


def _on_the_rivals(summary: Summary, lead: Entry, rivals: list[Entry], n_rows: int) -> str:
    if n_rows < 2:
        return ""
    tests = summary.tests_against(lead.cell)
    if not (compared := [(entry, tests[entry.cell]) for entry in rivals if entry.cell in tests]):
        return "No other row of the table has a full-length result on the same folds yet."
    clauses = []
    for sign, verb in ((1, "beats"), (0, "is not clearly different from"), (-1, "is beaten by")):
        if names := [named(entry) for entry, test in compared if test.sign == sign]:
            many = f"{len(names)} of the other rows"
            clauses.append(f"{verb} {listed(names) if len(names) <= _MOST_NAMED else many}")
    shared = _fewer_seeds(lead, *(test.seeds for _, test in compared))
    text = f"Over {compared[0][1].pairs}{shared and f' and with {shared}'}, it "
    text += ", and ".join(clauses)
    if lead.cell.row.search and not all(entry.cell.row.search for entry, _ in compared):
        text += ", but its settings were searched and not all of theirs were"
    if missing := n_rows - 1 - len(compared):
        rows = "1 more row has" if missing == 1 else f"{missing} more rows have"
        text += f"; {rows} no result with the same subjects, folds and length of training"
    return text + "."


def _on_the_yardsticks(summary: Summary, entry: Entry, linear: Entry | None) -> str:
    chance, above = f"chance ({summary.chance[entry.cell.title]:.1f}%)", False
    if not _is_above_chance(summary, entry):
        text = f"{named(entry)} does not clearly beat {chance}"
    elif entry.interval and entry.interval[0] <= summary.chance[entry.cell.title]:
        text = (
            f"{named(entry)} is above {chance} on these trials, though its interval does not rule "
            "chance out for other people or seeds"
        )
    else:
        text, above = f"{named(entry)} beats {chance}", True
    if linear is None or linear is entry:
        return f"{text}."
    test = summary.tests_against(entry.cell).get(linear.cell)
    if test is None:
        return f"{text}, and shrinkage LDA has no result on the same folds."
    verb = {1: "beats", 0: "is not clearly different from", -1: "is beaten by"}[test.sign]
    p = "p < 0.001" if test.p_holm < 0.001 else f"p = {test.p_holm:.3f}"
    basis = " and ".join(filter(None, [test.pairs, _fewer_seeds(entry, test.seeds)]))
    return (
        f"{text}, {'and' if above == (test.sign > 0) else 'but'} it {verb} shrinkage LDA, a simple "
        f"linear classifier ({test.points:+.2f} points over {basis}, {p})."
    )


def _on_slow_waves(summary: Summary, lead: Entry) -> str:
    slow = [
        entry
        for entry in (*summary.audited, *summary.screened)
        if (entry.cell.title, entry.cell.protocol) == (lead.cell.title, audit.SLOW_WAVES)
        and entry.is_mean_accuracy
        and entry.can_be_judged
        and _is_above_chance(summary, entry)
    ]
    if not slow or ((best := _highest(slow)).measured or 0) < (lead.measured or 0) - ABOUT_AS_WELL:
        return ""
    return (
        f"Slow waves alone do about as well ({best.measured:.2f}% below 5 Hz, with "
        f"{named(best)}), so the accuracy may come from eye movements and not from imagery."
    )


def _is_above_chance(summary: Summary, entry: Entry) -> bool:
    p, is_higher = (
        summary.p_chance(entry.cell),
        summary.chance[entry.cell.title] < (entry.measured or 0),
    )
    return p is not None and p < comparisons.SIGNIFICANT and is_higher


def _on_the_audit(summary: Summary, lead: Entry) -> str:
    audits = [e for row in summary.readings_of(lead) for e in summary.audits_of(row.cell)]
    audits = [e for e in audits if e.can_be_judged and e.cell.protocol not in audit.BANDS]
    tried = [entry for entry in audits if entry.difference is not None]
    if not tried:
        return "No audit of more optimistic protocols has been run for it (see --audit)."

    # Where weights are carried over, a paper might print the last fold.
    last_folds = {
        entry: max(by_fold(summary.used[entry.cell]).items())
        for entry in audits
        if entry.cell.protocol in audit.CARRYING
    }

    def accuracy(entry: Entry) -> float:
        return last_folds[entry][1] if entry in last_folds else entry.measured or 0

    def figure(entry: Entry) -> str:
        if entry not in last_folds:
            return f"{entry.measured:.2f}%"
        fold, last = last_folds[entry]
        return f"{last:.2f}% in fold {fold} and {entry.measured:.2f}% over all folds"

    def limits(entry: Entry) -> list[str]:
        reduced = "reduced" if entry.status == "reduced" else ""
        return list(filter(None, [reduced, _fewer_seeds(lead, entry.seeds)]))

    def control(entry: Entry) -> str:
        marks = f" ({', '.join(limits(entry))})" if limits(entry) else ""
        return f"{audit.IN_SHORT[entry.cell.protocol]} reaches {figure(entry)}{marks}"

    def in_words(entry: Entry) -> str:
        facts = figure(entry)
        facts += f" for {named(entry)}" if entry.cell.row is not lead.cell.row else ""
        return f"{audit.IN_SHORT[entry.cell.protocol]} ({', '.join([facts, *limits(entry)])})"

    reaching = [e for e in tried if round(accuracy(e) - (e.published or 0), 2) >= -TOLERANCE]
    ways = listed(list(map(in_words, reaching)))
    text = f"In the audit, it is at most {TOLERANCE:g} points short of the figure by {ways}"
    if not reaching:
        best = in_words(max(tried, key=accuracy))
        text = f"No protocol that the audit has tried comes near the figure; the best is {best}"
    controls = [
        control(max(alike, key=accuracy))
        for protocol in audit.CONTROLS
        if (alike := [entry for entry in audits if entry.cell.protocol == protocol])
    ]
    if controls:
        text += (
            f"; even with shuffled labels, which leave nothing true to learn, {listed(controls)}"
        )
    return text + (", but that does not show what the authors ran." if reaching else ".")
