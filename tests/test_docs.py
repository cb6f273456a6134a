"""The manual's examples run, its links lead somewhere, and its figures are the recorded ones."""

import importlib
import json
import re
import shlex
from pathlib import Path

import pytest
import yaml

import keras_mi
from benchmarks import page
from keras_mi import datasets, models
from keras_mi.cli import main
from keras_mi.suite import reporting
from tests.writers import write_simulated
from tools import interface, manual, overview

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
CATALOGUE = (ROOT / "docs" / "models.md").read_text()
BLOCK = r"(?s)```(python|sh)\n(.*?)```"
# Blocks marked "console" need a network, a device or hours.
EXAMPLES = {path.name: blocks for path in PAGES if (blocks := re.findall(BLOCK, path.read_text()))}

# What a page's examples print, unless it is the name of a class.
SHOWN = {
    "CONTRIBUTING.md": r"\(None, 2\)",
    "interface.md": "Load a pretrained classifier",
    "keras.md": "spatial: ShallowConvNet's opening.*lstm: unchanged",
    "live.md": "grasp|release",
    "models.md": r"EEGNet has [\d,]+ parameters.*Recommended reaches",
    "msctann.md": "Untested",
    "speed.md": "True",
    "study.md": "_hand.*The experiment leaks.*With 8-30 Hz",
    "what-is-read.md": "below 5",
} | dict.fromkeys(
    ["ameegnet.md", "eisatc-fusion.md", "msei-enet.md", "mshcnn.md", "reports.md", "results.md"],
    "against the published",
)


@pytest.fixture
def reader(name, tmp_path, in_process, eagerly, few_tables):
    """Someone with two recordings, unless the page makes its own."""
    data = datasets.Simulated(classes=("left_hand", "right_hand"), trials_per_class=8, sfreq=160)
    for day in () if "keras-mi simulate" in str(EXAMPLES[name]) else (1, 2):
        write_simulated(
            tmp_path / f"day{day}.edf", data, 1, day, {"left_hand": "T1", "right_hand": "T2"}
        )


@pytest.mark.slow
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
    assert re.search(SHOWN.get(name, "_hand"), " ".join("".join(capsys.readouterr()).split()))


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


def test_the_results_do_not_call_a_row_stated_that_adapts_to_its_test_signals():
    text = overview.tables_text({"": reporting.summaries()["hands_design"]})
    assert "| EEG-TCNet (unlabelled-whole-recording) |" in text


def test_the_manual_stays_short():
    pages = [path for path in PAGES if "docs" in path.parts and path.name != "interface.md"]
    assert sum(len(path.read_text().split()) for path in pages) <= 26_000
    assert len((ROOT / "README.md").read_text().split()) <= 1_100


def test_the_speed_page_shows_the_benchmarks_results_for_every_model():
    results = json.loads(page.RESULTS.read_text())
    assert [row["model"] for row in results["models"]] == models.names()
    for name, text in page.blocks(results).items():
        assert f"<!-- {name} -->\n{text}<!-- end -->" in page.PAGE.read_text()
    assert page.gains(results) in page.README.read_text()


def test_the_reference_is_that_of_the_docstrings():
    assert (ROOT / "docs" / "interface.md").read_text("utf-8") == manual.interface_page()


def test_the_reference_has_every_name_that_a_package_offers_with_its_arguments():
    text = interface.reference()
    for module in map(importlib.import_module, interface.PUBLIC_MODULES):
        section = text.split(f"\n## {module.__name__}\n")[1].split("\n## ")[0]
        for name in getattr(module, "__all__", ()):
            is_module = f"{module.__name__}.{name}" in interface.PUBLIC_MODULES
            if not (is_module or name in interface.INTERNAL):
                assert re.search(rf"(?m)^### {name}$|^It also offers .*`{name}`", section)
    assert "`load(name, subjects=None, *, data_dir=None, offline=False, **options)`" in text
    assert "- `offline`: Raise `MissingDataError` rather than download.\n" in text
    assert "`MIClassifier.save(path, *, overwrite=False)`" in text
    assert text.index("### MIClassifier") < text.index("### Step") < text.index("### Attention")
    assert not re.search(r"(?<!`)``(?!`)|:meth:|set_fit_request| at 0x", text)


def test_the_citation_names_this_version_and_the_papers_of_the_manual():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == keras_mi.__version__
    in_manual = re.findall(r"doi:(\S+)\.\s", "".join(path.read_text() for path in PAGES))
    assert sorted(paper["doi"] for paper in citation["references"]) == sorted(in_manual)


@pytest.mark.parametrize("name", models.names())
def test_the_catalogue_has_the_count_of_the_built_model(name):
    row = re.search(
        rf"^\| `{name}` \|.*?\| (\d+) x (\d+), (\d+) \| ([\d,]+) ", CATALOGUE, re.MULTILINE
    )
    built = models._builder(name)()
    size = (*built.input_shape[1:], built.output_shape[1])
    assert row.groups() == (*map(str, size), f"{built.count_params():,}")
