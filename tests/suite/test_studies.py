"""A user's own row, seeds, steps and paper, from their files to the table for a manuscript."""

import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import keras_mi
from keras_mi import suite
from keras_mi.cli import main
from keras_mi.errors import DataError, SettingError
from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers.sources import own_results
from keras_mi.report.rendering import studies
from keras_mi.runs import shipped
from keras_mi.signal import Step
from tests import small
from tests.writers import write_simulated

pytestmark = pytest.mark.usefixtures("in_process")
MINE = """
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
def powers(X):
    return np.log(X.var(axis=2))
Mine = make_pipeline(FunctionTransformer(powers), LogisticRegression())
"""
TABLE = replace(small.TABLE, split=SessionHoldOut(), models=["csp_svm", "fbcsp"], against="fbcsp")


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return keras_mi.reproduce(TABLE, models="csp_svm,mine.py:Mine", seed="0-2", quiet=True)


def test_the_verdict_is_on_the_users_row_and_stays_in_later_reports(study):
    assert set(study.frame.model) == {"csp_svm", "mine", "lda", "chance"}
    assert {record.settings["seed"] for record in study.records} == {0, 1, 2}
    later = keras_mi.reproduce(TABLE, report=True)
    assert later.verdicts[0] == study.verdicts[0]
    assert "Mine reaches" in study.verdicts[0]
    assert study.frame.query("metric == 'n'").model.tolist() == ["csp_svm", "lda"]


def test_the_table_for_a_manuscript_states_its_protocol(study):
    text = (study.out / "paper.tex").read_text()
    for part in (r"\toprule", r"\label{tab:small}", r"\textbf{", "SIMULATED", "later sessions"):
        assert text.count(part) >= 1
    assert "(n = 3 subjects), with Holm's correction for 2 rows of the whole table" in text
    assert (text.count(r"\begin{tabular}"), "FBCSP" in text) == (1, False)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("name", ["paper.tex", "manuscript.tex"])
def test_it_compiles_alone_and_inside_a_manuscript(study, name):
    manuscript = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{paper}\end{document}"
    )
    (study.out / "manuscript.tex").write_text(manuscript)
    subprocess.run(["pdflatex", "-halt-on-error", name], cwd=study.out, check=True, input=b"")
    assert (study.out / name).with_suffix(".pdf").stat().st_size > 1000


def test_shipped_records_save_the_other_rows_their_training(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    keras_mi.reproduce(TABLE, out="ours", quiet=True)
    monkeypatch.setattr(shipped, "RESULTS", tmp_path / "ours" / "records")
    for retrain, trained in ((False, 3), (True, 9)):
        flags = {"models": "csp_svm,mine.py:Mine", "out": str(retrain), "retrain": retrain}
        result = keras_mi.reproduce(TABLE, quiet=True, **flags)
        assert (len(result.records), len(list(result.out.glob("records/*.json")))) == (9, trained)
        assert ("--retrain" in repr(result)) != retrain
        assert "retrain" not in (result.out / "paper.tex").read_text()


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_study_opens(version):
    study = studies.read(Path(__file__).parents[1] / f"samples/study_v{version}.json")
    assert [row[0] for row in study["tables"][0].rows][-2:] == ["Shrinkage LDA", "Chance"]
    assert "81.58 ± 8.26" in study["tables"][0].rows[-2]
    assert ("MyNet reaches 81.02%" in study["notes"][-1]) == (version == 1)


SIXTH = """
from dataclasses import replace
from tests import small
TABLE = replace(small.TABLE, title="A <sixth> paper", data=[Own.of(small.DATA.load())],
    models=["csp_svm"], published="numbers.csv")
"""


@pytest.mark.slow
def test_a_sixth_paper_runs_from_its_file_and_stands_in_the_suites_report(
    few_tables, tmp_path, capsys
):
    (folder := tmp_path / "elsewhere").mkdir()
    imports = "from keras_mi.datasets.own import Own"
    (folder / "my_table.py").write_text(imports + SIXTH)
    (folder / "numbers.csv").write_text("dataset,model,metric,all\nown,csp_svm,accuracy,60\n")
    assert main(["reproduce", "./elsewhere/my_table.py"]) == 0
    assert "holds, provisional" in " ".join(capsys.readouterr().out.split())
    shutil.rmtree(folder)
    own = suite.write_report().read_text().split("Your studies")[1].split("All tables")[0]
    assert "A &lt;sixth&gt; paper" in own and "holds, provisional" in own


@pytest.mark.parametrize(
    "content",
    [
        b"dataset,model,metric,1,all\na,b,accuracy,70.5,80\n",
        "Table 2\r\nDataset;Model;1;All\r\na;b;70,5;80 %\r\n".encode("utf-16"),
        b"dataset,model,subject,metric,published\na,b,1,accuracy,70.5\na,b,all,accuracy,80\n",
    ],
)
def test_published_numbers_are_read_as_people_save_them(content, tmp_path):
    (path := tmp_path / "numbers.csv").write_bytes(content)
    assert own_results(path) == {
        ("a", "b", "1", "accuracy"): 70.5,
        ("a", "b", "all", "accuracy"): 80,
    }
    path.write_text("dataset,model,all\na,b,high")
    with pytest.raises(DataError, match="'high' where a number"):
        own_results(path)


@pytest.mark.parametrize("state", [None, {"scaler": object()}, {1: np.zeros(2)}])
def test_a_state_that_could_not_be_saved_fails_before_training(state, interrupted):
    @dataclass(frozen=True)
    class Faulty(Step):
        def fit(self, trials):
            return state

    with (
        interrupted() as steps,
        pytest.raises(SettingError, match="step Faulty must return a dict"),
    ):
        small.classifier(pipeline=[Faulty()]).fit(small.DATA.load(1))
    assert steps == []


def test_predict_is_told_which_file_defines_a_step(tmp_path):
    (tmp_path / "steps.py").write_text(
        "from dataclasses import dataclass\nfrom keras_mi.signal import Step\n"
        "@dataclass(frozen=True)\nclass Negated(Step):\n"
        "    def transform(self, trials, state):\n        return trials.with_data(-trials.data)\n"
    )
    write_simulated(tmp_path / "day1.edf", replace(small.DATA, window=(0, 4)), 1, 1)
    fit = "keras_mi.MIClassifier('lda', pipeline=[steps.Negated()]).fit('day1.edf').save('a.kmi')"
    subprocess.run([sys.executable, "-c", f"import keras_mi, steps; {fit}"], check=True)
    command = ["predict", "a.kmi", "day1.edf"]
    assert (main(command), main([*command, "--code", "steps.py"])) == (2, 0)
