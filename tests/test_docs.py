"""The manual's examples run, its links lead somewhere, and its figures are the recorded ones."""

import json
import re
import shlex
from pathlib import Path

import pytest

from benchmarks import page
from keras_mi import datasets, models
from keras_mi.cli import main
from keras_mi.suite import manual
from tests.writers import write_simulated

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CATALOGUE = (ROOT / "docs" / "models.md").read_text()
# Blocks marked "console" need a network, a device or hours. SLURM is needed for long-runs.md's.
EXAMPLES = {
    path.name: blocks
    for path in PAGES
    if (blocks := re.findall(r"```(python|sh)\n(.*?)```", path.read_text(), re.DOTALL))
    and path.name != "long-runs.md"
}


@pytest.fixture
def reader(name, tmp_path, in_process, eagerly):
    """Someone with two recordings, unless the page makes its own."""
    data = datasets.Simulated(classes=("left_hand", "right_hand"), trials_per_class=8, sfreq=160)
    for day in () if "keras-mi simulate" in str(EXAMPLES[name]) else (1, 2):
        write_simulated(
            tmp_path / f"day{day}.edf", data, 1, day, {"left_hand": "T1", "right_hand": "T2"}
        )


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_run(name, reader, capsys, monkeypatch):
    monkeypatch.setattr(models.own, "_REGISTERED", {})
    names = {"__name__": "example"}
    for language, text in EXAMPLES[name]:
        if language == "python":
            exec(text, names)
        for line in text.splitlines() if language == "sh" else ():
            assert main(shlex.split(line)[1:]) == 0, line
    if "TABLE" in names:
        assert names["reproduce"](names["TABLE"], "mine", ["--demo", "--epochs", "1"]) == 0
    assert re.search(
        r"_hand|grasp|release|With 8-30 Hz|paper's figure|below 5", "".join(capsys.readouterr())
    )


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", path.read_text()):
        target = path.parent / (link or path.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_results_in_the_manual_are_the_recorded_ones():
    for path, text in manual.pages().items():
        assert path.read_text("utf-8") == text, "run make docs"


def test_the_speed_page_shows_the_benchmarks_results_for_every_model():
    results = json.loads(page.RESULTS.read_text())
    assert [row["model"] for row in results["models"]] == models.names()
    assert page.figures(results) in page.PAGE.read_text()


@pytest.mark.parametrize("name", models.names())
def test_the_catalogue_has_the_count_of_the_built_model(name):
    row = re.search(
        rf"^\| `{name}` \|.*?\| (\d+) x (\d+), (\d+) \| ([\d,]+) ", CATALOGUE, re.MULTILINE
    )
    built = models._builder(name)()
    size = (*built.input_shape[1:], built.output_shape[1])
    assert row.groups() == (*map(str, size), f"{built.count_params():,}")
