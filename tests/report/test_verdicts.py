from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from keras_mi.evaluation import SessionHoldOut, WithinSubjectKFold
from keras_mi.report.numbers import comparisons
from keras_mi.report.numbers.verdicts import verdicts
from keras_mi.runs import Row, audit
from tests.report.invented import TABLE, hits_of, invent, report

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


def verdict(records, table=POOLED, **scope):
    (found,) = verdicts(report(records, table, **scope))
    assert 2 <= len(found.sentences) <= 4
    return found


@pytest.mark.parametrize(
    ("correct", "outcome", "words"),
    [
        ([91] * 4, "holds", "that figure holds, provisionally (90% interval 88.0 to 94.0)"),
        (
            [88, 88, 88, 87],
            "unclear",
            "87.75%, against the published 90.00%; that figure is unclear",
        ),
        ([84] * 4, "does not hold", "that figure does not hold, provisionally"),
        ([60], "unclear", "in a reduced run"),
    ],
)
def test_a_table_without_claims_has_the_same_judge(correct, outcome, words):
    found = verdict(invent(correct, POOLED))
    assert (found.outcome, words in found.sentences[0]) == (outcome, True)


def test_some_subjects_are_set_beside_the_same_ones_of_the_paper():
    found = verdict(invent(PEOPLE[:4] - 3, APART), APART)
    assert found.outcome == "untested"
    assert f"prints {PEOPLE[:4].mean():.2f}% for the same subjects" in found.sentences[0]


def test_some_subjects_are_not_set_against_a_published_mean_of_all():
    table = replace(POOLED, split=SessionHoldOut())
    found = verdict(invent([95, 94], table), table)
    assert (found.outcome, "only some subjects" in found.sentences[0]) == ("untested", True)


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (invent([90] * 4, POOLED, epochs=2), "not trained for its proper number of epochs"),
        (invent([90] * 4, POOLED, error="It diverged."), "has a fit that failed"),
        ([], "has not been run"),
    ],
)
def test_without_a_full_result_there_is_no_verdict(records, words):
    found = verdict(records)
    assert (found.outcome, words in found.sentences[0]) == ("untested", True)
    assert "points" not in found.text


def test_rivals_in_a_pool_are_compared_trial_by_trial():
    records = [
        r for row, n in enumerate([80, 60, 92, 80]) for r in invent([n] * 4, POOLED, row=row)
    ]
    summary = report(records, POOLED)
    first, second = (entry.cell for entry in summary.means("BCI IV 2b")[:2])
    paired = stats.ttest_rel(*(100.0 * np.tile(hits_of(n), 4) for n in (80, 60)))
    found = comparisons.between(first, second, summary.used)
    assert np.log(found.p) == pytest.approx(np.log(paired.pvalue))
    _, rivals, yardsticks, _ = verdict(records).sentences
    assert rivals == "Over 400 test trials, it beats MMCNN, and is beaten by Conformer."
    assert "beats chance (50.0%), but it is not clearly different from shrinkage LDA" in yardsticks


def test_a_title_with_a_comma_reads_as_one_row():
    rows = [Row("eegnet", title="EEGNet, wide"), Row("mmcnn", title="MMCNN, thin")]
    table = replace(POOLED, models=rows)
    records = invent([80] * 4, table) + invent([60] * 4, table, row=1)
    figure, rivals, yardsticks, _ = verdict(records, table).sentences
    assert '"EEGNet, wide" reaches 80.00%' in figure
    assert rivals == 'Over 400 test trials, it beats "MMCNN, thin".'
    assert yardsticks.startswith('"EEGNet, wide" beats chance')


def test_a_rival_that_lacks_subjects_is_counted_but_not_compared():
    records = invent(PEOPLE, APART) + invent(PEOPLE[:3] + [4, -5, 2], APART, row=1)
    records += invent(PEOPLE - 10, APART, row=2)
    assert verdict(records, APART).sentences[1] == (
        "Over 9 subjects, it beats Conformer; 1 more row has no result with the same subjects, "
        "folds and length of training."
    )


def test_a_rival_with_every_subject_but_not_every_fold_is_not_compared():
    table = replace(APART, split=WithinSubjectKFold(folds=2))
    scores = np.tile(PEOPLE, 2)
    rival = [r for r in invent(scores - 10, table, row=1) if r.settings["fold"] == 1]
    assert verdict(invent(scores, table) + rival, table).sentences[1] == (
        "No other row of the table has a full-length result on the same folds yet."
    )


@pytest.mark.parametrize("other", [{"seed": 1}, {"subjects": (1, 2)}])
def test_lda_counts_only_on_the_same_folds(other):
    records = invent([53] * 4, POOLED) + invent([90] * 4, POOLED, row=3, **other)
    assert verdict(records).sentences[2] == (
        "EEGNet does not clearly beat chance (50.0%), "
        "and shrinkage LDA has no result on the same folds."
    )


@pytest.mark.parametrize(("leaking", "reached"), [(89, True), (80, False)])
def test_the_audit_is_named_with_its_caveat_and_its_shuffled_control(leaking, reached):
    records = invent([60] * 4, POOLED) + invent([leaking], POOLED, protocol=audit.LEAKY)
    records += invent([95], POOLED, protocol=audit.SHUFFLED)
    found = verdict(records, audit=audit.REFITTED)
    true_labels, _, shuffled = found.sentences[3].partition("; even with shuffled labels")
    assert found.outcome == "does not hold"
    assert f"copying the trials before the split ({leaking}.00%, reduced)" in true_labels
    assert ("short of the figure by" in true_labels, "95.00%" in shuffled) == (reached, True)
    assert ("does not show what the authors ran" in found.sentences[3]) == reached


def test_rivals_and_audits_with_fewer_seeds_say_so():
    records = invent([60] * 12, POOLED, seed=(0, 1, 2)) + invent([50] * 4, POOLED, row=1)
    records += invent([50] * 8, POOLED, row=3, seed=(0, 1))
    records += invent([89], POOLED, protocol=audit.LEAKY)
    records += invent([70] * 4, POOLED, protocol=audit.SHUFFLED)
    figure, rivals, linear, audited = verdict(records, audit=audit.REFITTED).sentences
    assert "as the mean of 3 seeds" in figure
    assert rivals.startswith("Over 400 test trials and with 1 seed, it beats MMCNN")
    assert "over 400 test trials and 2 seeds" in linear
    assert "(89.00%, reduced, 1 seed)" in audited and "reaches 70.00% (1 seed)" in audited
    records += invent([50] * 12, POOLED, row=2, seed=(0, 1, 2))
    assert "with 1 to 3 seeds" in verdict(records).sentences[1]


def test_an_audit_of_some_seeds_is_set_against_just_those():
    best = {"confusion": [[45, 5], [10, 40]], "epoch": 1, "test_accuracy": [85.0]}
    records = invent([60] * 4 + [80] * 4, POOLED, seed=(0, 1))
    summary = report([replace(r, audit=best) for r in records[:5]] + records[5:], POOLED)
    notes = [note.text for note in summary.footnotes]
    assert "Only 4 of the 8 fits count in the audit. Without it, those score 60.00%." in notes
    assert not any("left out" in note for note in notes)


def test_carried_weights_count_by_their_last_fold_and_each_control_is_given():
    records = invent([60] * 4, POOLED) + invent([70], POOLED, protocol=audit.SHUFFLED)
    records += invent([60, 70, 80, 91], POOLED, protocol=audit.CARRIED)
    records += invent([50, 60, 70, 85], POOLED, protocol=audit.CARRIED_SHUFFLED)
    sentence = verdict(records, audit=audit.PROTOCOLS).sentences[3]
    assert "from fold to fold (91.00% in fold 4 and 75.25% over all folds)" in sentence
    assert "before the split reaches 70.00% (reduced) and carrying" in sentence
    assert "from fold to fold reaches 85.00% in fold 4 and 66.25% over all folds, but" in sentence
