from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from keras_mi.evaluation import SessionHoldOut, WithinSubjectKFold
from keras_mi.report.numbers.judge import add_verdicts
from keras_mi.report.numbers.sentences import quote
from keras_mi.runs import Row, audit
from tests.report.invented import TABLE, hits_of, invent, mean_of, report

PRINTED = {"eegnet": 90.0, "mmcnn": 80.0, "conformer": 70.0}
POOLED = replace(
    TABLE,
    models=[*PRINTED, "lda"],
    proposed="eegnet",
    published={("bciiv2b", name, "all", "accuracy"): value for name, value in PRINTED.items()},
)
PEOPLE = np.array([62, 70, 95, 88, 75, 91, 66, 83, 79])
APART = replace(
    POOLED,
    split=SessionHoldOut(),
    published={("bciiv2b", "eegnet", str(n), "accuracy"): v for n, v in enumerate(PEOPLE, 1)}
    | {("bciiv2b", "eegnet", "all", "accuracy"): PEOPLE.mean()},
)


def said(records, table=POOLED, **scope):
    return quote(report(records, table, **scope), "BCI IV 2b")


@pytest.mark.parametrize(
    ("correct", "scope", "verdict"),
    [
        ([91] * 4, {}, "holds, provisional"),
        ([91] * 12, {"seed": (0, 1, 2)}, "holds"),
        ([88, 88, 88, 87], {}, "unclear"),
        ([84] * 4, {}, "does not hold, provisional"),
        ([60], {}, "unclear"),
        ([90] * 4, {"epochs": 2}, "untested"),
        ([], {}, "untested"),
    ],
)
def test_a_table_without_claims_has_the_same_judge(correct, scope, verdict):
    add_verdicts(summary := report(invent(correct, POOLED, **scope), POOLED))
    assert mean_of(summary).verdict == verdict


def test_some_subjects_are_not_set_against_a_published_mean_of_all():
    found = said(invent(PEOPLE[:4] - 3, APART), APART)
    assert ("against the published" in found.outcome, "only some subjects" in found.limits) == (
        False,
        True,
    )


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (invent([90] * 4, POOLED, epochs=2), "was not trained for its proper number of epochs"),
        (invent([90] * 4, POOLED, error="It diverged."), "has a fit that failed"),
        ([], "has not been run"),
    ],
)
def test_without_a_full_result_there_is_one_sentence(records, words):
    assert str(said(records)) == f"On BCI IV 2b, EEGNet {words}; the paper reports 90.0%."


def test_rivals_in_a_pool_are_compared_trial_by_trial():
    records = [
        r for row, n in enumerate([80, 60, 92, 80]) for r in invent([n] * 4, POOLED, row=row)
    ]
    summary = report(records, POOLED)
    paired = stats.ttest_rel(*(100.0 * np.tile(hits_of(n), 4) for n in (80, 60)))
    found = summary.tests_against(mean_of(summary).cell)[mean_of(summary, 1).cell]
    assert np.log(found.p_holm) == pytest.approx(np.log(2 * paired.pvalue))
    assert tuple(said(records)) == (
        "We trained EEGNet on 9 subjects with 1 seed, testing in 4 folds of the pooled trials.",
        "On BCI IV 2b, EEGNet reaches 80.0% against the published 90.0%; it beats chance (50.0%) "
        "and is not clearly different from a linear classifier (80.0%, p = 1.000).",
        "Over 400 test trials, it beats MMCNN, and is beaten by Conformer.",
        "Note that the gap may come from our reading of the paper.",
    )


def test_a_title_with_a_comma_reads_as_one_row():
    table = replace(
        POOLED, models=[Row("eegnet", title="EEGNet, wide"), Row("mmcnn", title="MMCNN, thin")]
    )
    found = said(invent([80] * 4, table) + invent([60] * 4, table, row=1), table)
    assert '"EEGNet, wide" reaches 80.0%' in found.outcome
    assert found.audit_or_rivals == 'Over 400 test trials, it beats "MMCNN, thin".'


def test_a_rival_that_lacks_subjects_is_not_compared():
    records = invent(PEOPLE, APART) + invent(PEOPLE[:3] + [4, -5, 2], APART, row=1)
    records += invent(PEOPLE - 10, APART, row=2)
    assert said(records, APART).audit_or_rivals == "Over 9 subjects, it beats Conformer."


def test_a_rival_with_every_subject_but_not_every_fold_is_not_compared():
    table, scores = replace(APART, split=WithinSubjectKFold(folds=2)), np.tile(PEOPLE, 2)
    rival = [r for r in invent(scores - 10, table, row=1) if r.settings["fold"] == 1]
    assert said(invent(scores, table) + rival, table).audit_or_rivals == ""


@pytest.mark.parametrize("other", [{"seed": 1}, {"subjects": (1, 2)}])
def test_lda_counts_only_on_the_same_folds(other):
    records = invent([53] * 4, POOLED) + invent([90] * 4, POOLED, row=3, **other)
    assert said(records).outcome.endswith("it does not clearly beat chance (50.0%).")


def test_the_nearest_audit_is_named_with_its_own_control_and_its_caveat():
    records = invent([60] * 4, POOLED) + invent([95], POOLED, protocol=audit.SHUFFLED)
    records += invent([60, 70, 80, 91], POOLED, protocol=audit.CARRIED)
    records += invent([50, 60, 70, 84], POOLED, protocol=audit.CARRIED_SHUFFLED)
    found = said(records + invent([89], POOLED, protocol=audit.LEAKY), audit=audit.DEFAULT)
    assert found.audit_or_rivals == (
        "In an audit, copying the trials before the split gives 89.0% (reduced), "
        "and 95.0% (reduced) even with shuffled labels."
    )
    assert found.limits == "Note that we do not know what the authors ran."
    assert "fold to fold gives 75.2%, and 66.0% even" in str(said(records, audit=audit.DEFAULT))


def test_an_audit_of_some_seeds_is_set_against_just_those():
    best = {"confusion": [[45, 5], [10, 40]], "epoch": 1, "test_accuracy": [85.0]}
    records = invent([60] * 4 + [80] * 4, POOLED, seed=(0, 1))
    summary = report([replace(r, audit=best) for r in records[:5]] + records[5:], POOLED)
    notes = [note.text for note in summary.notes]
    assert "Only 4 of the 8 fits count in the audit. Without it, those score 60.00%." in notes
    assert not any("left out" in note for note in notes)
