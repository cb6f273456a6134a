"""The manual's examples run, its links lead somewhere, and its figures are the recorded ones."""

import json
import re
from pathlib import Path

import pytest

from benchmarks import page
from keras_mi import models
from keras_mi.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", ["python.md", "data.md"])
def test_the_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / name).read_text(), re.DOTALL)
    exec("\n".join(examples), {})
    assert "_hand" in capsys.readouterr().out


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!http)([^)#]+)", path.read_text())
    assert [link for link in links if not (path.parent / link).exists()] == []


def test_table_9_in_the_docs_is_the_recorded_one(tmp_path):
    assert main(["reproduce", "msei_table9", "--report", "--out", str(tmp_path)]) == 0
    written = (tmp_path / "table.md").read_text()
    rows = [line for line in written.splitlines() if line.endswith("| reduced |")]
    assert len(rows) == 7
    assert "\n".join(rows) in (ROOT / "docs" / "msei-enet.md").read_text()
    assert f"gives {rows[-1].split(' | ')[2]}%" in (ROOT / "README.md").read_text()
    assert "first 21 channels" in written


def test_the_speed_page_shows_the_benchmarks_results_for_every_model():
    results = json.loads(page.RESULTS.read_text())
    assert [row["model"] for row in results["models"]] == models.names()
    assert page.figures(results) in page.PAGE.read_text()
