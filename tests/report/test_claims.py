import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import keras_mi
from keras_mi.cli import main
from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers.claims import CLAIMS, Accuracy, Gain
from keras_mi.report.numbers.findings import COLUMNS, frame_of
from keras_mi.report.numbers.judge import Estimate, on_accuracy, on_gain
from keras_mi.report.numbers.sentences import quote
from keras_mi.report.rendering.tables import claims_table
from keras_mi.runs import Part, Row
from keras_mi.suite import scripts
from keras_mi.suite.reporting import MAIN_TABLES
from tests.report.invented import TABLE, invent, report

README = (Path(__file__).parents[2] / "README.md").read_text()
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
GAIN = Gain("It wins", "any", "bciiv2b", "eegnet", "mmcnn")


def judged(claim, summaries):
    return next(frame_of([("A paper", claim)], summaries).itertuples())


def found(claim, *rows, **scope):
    """Each row is its subjects' accuracies, or None."""
    records = [
        r
        for i, own in enumerate(rows)
        if own is not None
        for r in invent(own, PAPER, row=i, **scope)
    ]
    return judged(claim, lambda *_: report(records, PAPER))


@pytest.mark.parametrize(
    ("stated", "reading", "verdict"),
    [
        (PRINTED + 2 + WOBBLE, None, "holds"),
        (PRINTED - 1 + WOBBLE, None, "unclear"),  # one seed may be off by 3 points
        (PRINTED - 6 + WOBBLE, None, "does not hold"),
        (PRINTED - 9 + WOBBLE, PRINTED - 6 + WOBBLE, "does not hold"),
        (PRINTED - 6 + WOBBLE, PRINTED + 2 + WOBBLE, "holds"),
        ((PRINTED - 20 + WOBBLE)[:5], None, "untested"),
        (None, None, "untested"),
    ],
)
def test_the_best_reading_is_held_against_the_bar(stated, reading, verdict):
    assert found(ACCURACY, stated, None, reading).verdict == verdict


def test_the_interval_is_students_over_the_seeds_and_a_short_run_is_no_evidence():
    runs = [PRINTED - 1, PRINTED - 1 + WOBBLE**2, PRINTED - 1]
    one, means = found(ACCURACY, np.concatenate(runs), seed=(0, 1, 2)), np.mean(runs, axis=1)
    expected = stats.t.interval(0.9, 2, means.mean(), stats.sem(means))
    assert (one.low, one.high) == pytest.approx(expected)
    assert (one.verdict, "provisional" in one.evidence) == ("holds", False)
    assert found(ACCURACY, PRINTED - 6).evidence.endswith("the verdict is provisional.")
    assert found(ACCURACY, PRINTED, epochs=2).evidence == "It awaits a run."


@pytest.mark.parametrize(
    ("gains", "verdict", "is_smaller"),
    [
        ([4, 5, 4], "holds", False),
        ([1, 2, 1], "holds", True),
        ([0, 1, -1], "does not hold", False),
        ([-2, 5, 1], "unclear", False),
    ],
)
def test_a_gain_holds_above_zero_and_fails_below_its_bar(gains, verdict, is_smaller):
    rival = np.concatenate([PRINTED - 10 - gain for gain in gains])
    one = found(GAIN, np.tile(PRINTED - 10, 3), rival, seed=(0, 1, 2))
    assert (one.verdict, one.published, one.measured) == (verdict, 5, pytest.approx(np.mean(gains)))
    assert ("smaller than published" in one.evidence) == is_smaller


@pytest.mark.parametrize("seeds", [1, 3])
def test_how_often_the_rule_errs(seeds):
    """With the spread of MSHCNN's recorded seeds, for an accuracy and for a gain."""
    rng = np.random.default_rng(0)

    def shares(rule, truth, published):
        runs = rng.normal(truth, 0.65, (2000, seeds))
        verdicts = Counter(rule(Estimate.of(run), published) for run in runs)
        return verdicts["holds"] / 2000, verdicts["does not hold"] / 2000

    assert shares(on_gain, 0.39, 0.39)[1] < 0.02  # a true small gain is refuted
    assert shares(on_gain, 0, 0.39)[0] < 0.06  # a gain that is not there is confirmed
    assert shares(on_accuracy, 85, 85)[1] < 0.005
    assert max(shares(on_accuracy, 83, 85)) < 0.06  # just on the bar
    holds, fails = shares(on_accuracy, 81, 85)
    assert (holds, fails > 0.9) == (0, seeds == 3)


def test_other_people_widen_the_interval_by_their_spread():
    people, seeds = [30, 42, 55, 38, 47], [41, 42, 41.5]
    margins = (stats.sem(v) * stats.t.ppf(0.95, len(v) - 1) for v in (people, seeds))
    ours = Estimate.of(seeds, people)
    assert ours.margin == pytest.approx(np.hypot(*margins))
    shipped_claim = keras_mi.reproduce("msei_table9", report=True).claims.iloc[0]
    assert shipped_claim.high - shipped_claim.low > 7  # the seeds alone would give under 5


def test_a_gain_has_only_the_seeds_that_both_rows_have():
    records = invent([*PRINTED, *PRINTED - 4], PAPER, seed=(0, 1))
    summary = report(records + invent(PRINTED - 3 + WOBBLE, PAPER, row=1), PAPER)
    accuracy, gain = (judged(c, lambda *_: summary) for c in (ACCURACY, GAIN))
    assert (accuracy.seeds, accuracy.measured) == (2, pytest.approx(PRINTED.mean() - 2))
    assert (gain.seeds, gain.measured) == (1, pytest.approx(3))
    for claim, is_said in ((GAIN, True), (ACCURACY, False)):
        table = claims_table(frame_of([("A paper", claim)], lambda *_: summary))
        assert ("the seeds that both rows have" in table.caption) == is_said


def test_other_data_never_refutes():
    moved = replace(PAPER, published={})
    records = invent(PRINTED - 20, moved) + invent(PRINTED + WOBBLE, moved, row=1)
    own = replace(PAPER, data=[Part(keras_mi.datasets.BCIIV2a())], published={})
    summaries = lambda _, on, __: report(records, moved) if on else report([], own)  # noqa: E731
    one = judged(replace(GAIN, dataset="bciiv2a"), summaries)
    assert (one.verdict, one.high < -15) == ("untested", True)
    assert "on BCI IV 2b" in one.evidence and "not the paper's data" in one.evidence


def test_the_verdict_goes_by_the_best_reading_and_by_the_audits_of_all():
    best = {"confusion": [[45, 5], [10, 40]], "epoch": 1, "test_accuracy": [85.0]}
    records = invent(PRINTED - 9, PAPER)
    records += [replace(r, audit=best) for r in invent(PRINTED - 5 + WOBBLE, PAPER, row=2)]
    said = quote(report(records, PAPER), "BCI IV 2b")
    assert "We trained Other (the best of 2 readings" in said.method
    assert "letting the test trials pick the epoch gives 85.0%" in said.audit_or_rivals


@pytest.mark.parametrize("script", MAIN_TABLES.values())
def test_a_main_table_opens_with_every_claim_of_its_paper_on_about_one_screen(script, tmp_path):
    result = keras_mi.reproduce(script, report=True)
    claims, stated = result.claims, CLAIMS[script.partition("_")[0]]
    assert (tuple(claims.columns), len(claims)) == (COLUMNS, len(stated))
    assert set(claims.verdict) <= {"holds", "does not hold", "unclear", "untested"}
    assert claims.query("verdict == 'untested'").evidence.str.contains("awaits|decides no").all()
    assert len(repr(result).splitlines()) <= 50
    for claim in claims.query("verdict != 'untested'").itertuples():
        assert re.search(rf"{claim.claim} .* {claim.verdict}", repr(result))
        assert f"{claim.claim}: {claim.verdict}" in result._repr_html_()
        assert re.search(rf"{claim.paper} \| {claim.claim} \|.* {claim.verdict}", README)
    assert "select-on-test" not in repr(result)
    assert {claim.script for claim in stated} <= set(scripts.script_names())


def test_an_audit_is_no_reading_and_lda_has_all_the_trials_of_the_second_stage():
    result = keras_mi.reproduce("eisatc_table2", report=True)
    means = result.frame.query("subject == 'all' and metric == 'accuracy' and protocol == 'stated'")
    means = means.set_index("model").measured
    assert result.claims.measured[0] == pytest.approx(means["eisatc_fusion"])
    one_split = keras_mi.reproduce("ameegnet_table1", report=True, datasets="bciiv2b").frame
    whole = one_split.query("model == 'lda' and subject == 'all' and metric == 'accuracy'")
    assert means["lda"] == pytest.approx(whole.measured.iloc[0])


def test_no_verdict_and_no_test_changes_with_the_rows_that_are_shown():
    whole, *narrowed = (
        keras_mi.reproduce("ameegnet_table1", report=True, datasets="bciiv2b", models=models)
        for models in (None, "ameegnet", "ameegnet,tcnet_fusion")
    )
    for part in narrowed:
        assert part.claims.equals(whole.claims)
        tests = [r.frame.query("metric == 'p_holm'").set_index("model") for r in (part, whole)]
        assert tests[0].measured.equals(tests[1].measured[tests[0].index])
    assert list(tests[0].index) == ["tcnet_fusion", "lda"]


@pytest.mark.parametrize("flags", ["--report", "--offline --data-dir nothing"])
def test_table_9_fits_on_a_screen_and_is_in_order(flags, capsys, in_process):
    main(["reproduce", "msei_table9", *flags.split()])
    shown = capsys.readouterr().out.rstrip()
    parts = (
        "Main scale",
        "463,866",
        "MSEI-ENet  ",
        "does not hold",
        "Untested:",
        "We trained",
        "ship with",
    )
    places = [shown.index(part) for part in parts]
    assert (places == sorted(places), len(shown.splitlines()) <= 45) == (True, True)
    assert "repeats the table on your computer" in " ".join(shown.split())
    assert len(re.findall(r"\.\s", shown.split("\n\n")[-2] + " ")) == 4


def test_the_audit_comes_on_request_and_the_files_have_the_claims(tmp_path):
    result = keras_mi.reproduce("msei_table9", report=True, datasets="physionet", out=tmp_path)
    assert "90.0% (reduced) even with shuffled labels" in (text := " ".join(repr(result).split()))
    assert "2a" not in text
    assert "Its accuracy on PhysioNet,90.48," in (tmp_path / "claims.csv").read_text()
    assert "select-on-test" in repr(keras_mi.reproduce("msei_table9", report=True, audit=True))


def test_a_report_is_still_the_papers_after_a_run_of_ones_own(real_2b, in_process):
    flags = {"datasets": "bciiv2b", "quiet": True}
    before = keras_mi.reproduce("mshcnn_table2", report=True, **flags)
    keras_mi.reproduce("mshcnn_table2", models="lda", subjects=4, folds=1, offline=True, **flags)
    after = keras_mi.reproduce("mshcnn_table2", report=True, **flags)
    assert (len(after.claims), after.training) == (len(before.claims), before.training)
    assert len(after.claims) > 0


def test_a_narrowed_report_says_that_its_claims_rest_on_other_runs():
    result = keras_mi.reproduce("msei_table9", report=True, quick=True, datasets="physionet")
    for text in (repr(result), result._repr_html_()):
        assert all(part in text for part in ("by all full-length runs", "does not hold", "not run"))


def test_a_part_of_a_reading_is_not_counted_as_one_that_was_run():
    summary = report(invent(PRINTED - 9, PAPER) + invent(PRINTED[:4] - 9, PAPER, row=2), PAPER)
    assert "readings" not in quote(summary, "BCI IV 2b").method
    evidence = found(GAIN, PRINTED, PRINTED - 9, PRINTED[:4] - 9).evidence
    assert ("fair readings" in evidence, "no whole run of the reading Other" in evidence) == (
        False,
        True,
    )
