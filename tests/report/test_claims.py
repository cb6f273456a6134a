from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import keras_mi
from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers.claims import CLAIMS, Accuracy, Gain
from keras_mi.report.numbers.findings import COLUMNS, judge
from keras_mi.report.numbers.verdicts import paragraph, verdicts
from keras_mi.runs import Part, Row, shipped
from keras_mi.suite.reporting import MAIN_TABLES
from tests.report.invented import TABLE, invent, report

PRINTED = np.array([72, 80, 95, 88, 75, 91, 76, 83, 79])
WOBBLE = np.array([1, -1, 0, 1, -1, 0, 1, -1, 0])
PAPER = replace(
    TABLE,
    split=SessionHoldOut(),
    models=[
        "eegnet",
        "mmcnn",
        Row("other", "eegnet", "Other", {"dropout": 0.1}, reading_of="eegnet"),
    ],
    proposed="eegnet",
    published={("bciiv2b", "eegnet", str(n), "accuracy"): v for n, v in enumerate(PRINTED, 1)}
    | {("bciiv2b", "eegnet", "all", "accuracy"): PRINTED.mean()}
    | {("bciiv2b", "mmcnn", "all", "accuracy"): PRINTED.mean() - 5},
)
ACCURACY = Accuracy("Its accuracy", "any", "bciiv2b", "eegnet")
GAIN = Gain("It wins", "any", "bciiv2b", "eegnet", ("mmcnn",))


def found(claim, *rows, **scope):
    """Each row is its subjects' accuracies, or None."""
    records = [
        r
        for i, own in enumerate(rows)
        if own is not None
        for r in invent(own, PAPER, row=i, **scope)
    ]
    return judge("A paper", claim, lambda *_: report(records, PAPER)).finding


@pytest.mark.parametrize(
    ("stated", "reading", "verdict"),
    [
        (PRINTED - 1 + WOBBLE, None, "holds"),
        (PRINTED - 6 + WOBBLE, None, "does not hold"),
        (PRINTED - 6 + WOBBLE, PRINTED - 4 + WOBBLE, "does not hold"),
        (PRINTED - 6 + WOBBLE, PRINTED + WOBBLE, "holds"),
        (PRINTED - 3 + WOBBLE, PRINTED - 4 + 9 * WOBBLE, "unclear"),  # a worse reading is in doubt
        ((PRINTED - 20 + WOBBLE)[:5], None, "untested"),
        (None, None, "untested"),
    ],
)
def test_an_accuracy_is_refuted_only_under_every_reading(stated, reading, verdict):
    assert found(ACCURACY, stated, None, reading).verdict == verdict


def test_the_interval_pairs_the_subjects_and_a_short_run_is_no_evidence():
    ours = PRINTED - 6 + WOBBLE
    one, interval = found(ACCURACY, ours), stats.ttest_rel(ours, PRINTED).confidence_interval()
    assert (one.low, one.high) == pytest.approx(PRINTED.mean() + np.array(interval))
    assert "9 subjects, 1 seed" in one.evidence
    assert found(ACCURACY, ours, epochs=2).evidence == "It awaits a run."


@pytest.mark.parametrize(
    ("gain", "verdict"),
    [(3 + WOBBLE, "holds"), (WOBBLE, "does not hold"), (9 * WOBBLE, "unclear")],
)
def test_a_gain_fails_only_if_its_interval_excludes_the_published_one(gain, verdict):
    one = found(GAIN, PRINTED - 10, PRINTED - 10 - gain)
    assert (one.verdict, one.published, one.measured) == (verdict, 5, pytest.approx(gain.mean()))


def test_a_gain_has_only_the_seeds_that_both_rows_have():
    records = invent([*PRINTED, *PRINTED - 4], PAPER, seed=(0, 1))
    summary = report(records + invent(PRINTED - 3 + WOBBLE, PAPER, row=1), PAPER)
    accuracy, gain = (judge("A paper", c, lambda *_: summary).finding for c in (ACCURACY, GAIN))
    assert (accuracy.seeds, accuracy.measured) == (2, pytest.approx(PRINTED.mean() - 2))
    assert (gain.seeds, gain.measured) == (1, pytest.approx(3))


def test_other_data_never_refutes():
    moved = replace(PAPER, published={})
    records = invent(PRINTED - 20, moved) + invent(PRINTED + WOBBLE, moved, row=1)
    own = replace(PAPER, data=[Part(keras_mi.datasets.BCIIV2a())], published={})
    summaries = lambda _, on, __: report(records, moved) if on else report([], own)  # noqa: E731
    one = judge("A paper", replace(GAIN, dataset="bciiv2a"), summaries).finding
    assert (one.verdict, one.high < -15) == ("unclear", True)
    assert "on BCI IV 2b" in one.evidence and "not the paper's data" in one.evidence


def test_the_verdict_goes_by_the_best_reading_and_by_the_audits_of_all():
    best = {"confusion": [[45, 5], [10, 40]], "epoch": 1, "test_accuracy": [85.0]}
    records = invent(PRINTED - 9, PAPER)
    records += [replace(r, audit=best) for r in invent(PRINTED - 5 + WOBBLE, PAPER, row=2)]
    (verdict,) = verdicts(report(records, PAPER))
    assert "Other, the best of 2 fair readings" in verdict.sentences[0]
    assert "met by letting the test trials pick the epoch (85.00%)" in verdict.text


@pytest.mark.parametrize("script", MAIN_TABLES.values())
def test_a_main_table_opens_with_every_claim_of_its_paper_on_about_one_screen(script, tmp_path):
    result = keras_mi.reproduce(script, report=True)
    claims, stated = result.claims, CLAIMS[script.partition("_")[0]]
    assert (tuple(claims.columns), len(claims)) == (COLUMNS, len(stated))
    assert set(claims.verdict) <= {"holds", "does not hold", "unclear", "untested"}
    assert claims.query("verdict == 'untested'").evidence.str.startswith("It awaits").all()
    lines = repr(result).splitlines()
    assert lines[2].startswith("The claims of")
    assert len(lines) <= 60
    assert "select-on-test" not in repr(result)
    assert {claim.script for claim in stated} <= set(shipped.script_names())


def test_a_claim_that_holds_by_a_fair_audit_says_so_in_its_line_and_in_the_paragraph():
    text = " ".join(repr(keras_mi.reproduce("eisatc_table2", report=True)).split())
    assert "holds, by letting the folds" in text
    assert "The figure is met by letting the folds vote (86.32%), which is a fair way" in text


def test_msei_enets_paragraph_gives_the_shuffled_control_and_the_audit_comes_on_request(tmp_path):
    result = keras_mi.reproduce("msei_table9", report=True, datasets="physionet", out=tmp_path)
    assert "even with shuffled labels" in (text := " ".join(repr(result).split()))
    assert "reaches 90.03%" in text and "2a" not in text
    assert "Its accuracy on PhysioNet,90.48," in (tmp_path / "claims.csv").read_text()
    assert "select-on-test" in repr(keras_mi.reproduce("msei_table9", report=True, audit=True))


@pytest.mark.parametrize(
    ("gain", "words"), [(9, "It clearly beats that rival."), (0, "does not clearly beat that")]
)
def test_a_claim_over_several_rivals_names_those_without_a_result(gain, words):
    claim = replace(GAIN, over=("mmcnn", "other"))
    one = found(claim, PRINTED - 10, PRINTED - 10 - gain + WOBBLE)
    assert words in one.evidence and one.evidence.endswith("no result for Other.")
    assert one.verdict != "holds"


def test_a_narrowed_report_says_that_its_claims_rest_on_other_runs():
    result = keras_mi.reproduce("msei_table9", report=True, quick=True, datasets="physionet")
    for text in (repr(result), result._repr_html_()):
        assert text.index("does not hold") < text.index("by all full-length runs")
        assert text.index("by all full-length runs") < text.index("there is no verdict")


def test_a_part_of_a_reading_is_not_counted_as_one_that_was_run():
    summary = report(invent(PRINTED - 9, PAPER) + invent(PRINTED[:4] - 9, PAPER, row=2), PAPER)
    text = paragraph(summary, verdicts(summary)[0])
    assert "fair readings" not in text
    assert "What was not tested is the reading Other in full" in text
    assert "fair readings" not in found(GAIN, PRINTED, PRINTED - 9, PRINTED[:4] - 9).evidence
