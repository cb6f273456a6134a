"""The web pages, in a real browser with scripts turned off."""

import re
import shutil
from dataclasses import replace

import pytest

import keras_mi
from keras_mi.cli import main
from keras_mi.datasets.own import Own
from keras_mi.runs import Row
from keras_mi.suite import scripts
from tests import small

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.renders,
    pytest.mark.usefixtures("in_process"),
]
NO_BACKGROUND_NETWORK = ["--disable-background-networking", "--disable-component-update"]
NO_BACKGROUND_NETWORK += ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
EMPTY_COLUMNS = """[...document.querySelectorAll('table[aria-label]')].filter(table =>
    [...table.rows[0].cells].some((_, i) => [...table.tBodies[0].rows].every(row =>
        !row.cells[i].textContent))).map(table => table.ariaLabel)"""


@pytest.fixture
def visit():
    """Opens a file at a phone's width, and checks what holds for every page."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=NO_BACKGROUND_NETWORK)

        def opened(path):
            page = browser.new_page(
                viewport={"width": 360, "height": 740}, java_script_enabled=False
            )
            fetched = []
            page.on("request", lambda request: fetched.append(request.url))
            page.goto(path.absolute().as_uri())
            assert [url for url in fetched if not url.startswith("data:")] == [page.url]
            assert page.locator("script").count() == 0
            assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt)")
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            page.first_picture = page.locator("img").first.bounding_box()
            page.height = page.evaluate("document.documentElement.scrollHeight")
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            assert not page.evaluate(EMPTY_COLUMNS)
            # On A4 paper nothing can scroll, so every table must fit.
            page.emulate_media(media="print")
            page.set_viewport_size({"width": 700, "height": 1000})
            assert page.evaluate("document.documentElement.scrollWidth") <= 700
            return page

        yield opened
        browser.close()


def test_a_tables_page_has_all_its_parts_and_opens_with_the_claims(visit):
    result = keras_mi.reproduce("msei_table9", report=True, out="out")
    page = visit(result.out / "report.html")
    quotable = " ".join(page.locator(".verdict").all_inner_texts())
    assert [sentence for sentence in result.verdicts[:3] if sentence not in quotable] == []
    assert page.locator(".claims li").count() == len(result.claims) > 5
    assert (page.first_picture["y"] < 200, page.height < 2500) == (True, True)
    text = page.inner_text("main")
    for part in (
        "90.48",
        "augment-before-split",
        "both_hands",
        "463,866",
        "all folds of 3 seeds added up",
        "The noisy copy",
        "GaussianCopy(sd=0.005)",
    ):
        assert part in text
    assert "Schalk et al. 2004" in text
    assert "keras-mi reproduce msei_table9 --datasets physionet --models" in text
    assert page.locator("img.chart").count() > 5
    assert page.locator("img:not(.chart)").count() == 3
    assert (result.out / "pipeline.png").exists()


@pytest.mark.slow
def test_the_suites_scorecard_leads_to_each_table(visit, tmp_path):
    assert main(["report", "--out", "site"]) == 0
    page = visit(tmp_path / "site" / "report.html")
    assert (page.first_picture["y"] < 200, page.locator("h2 a").count()) == (True, 5)
    claims = keras_mi.reproduce("claims", report=True).claims
    expected = sorted(f"{claim.claim}: {claim.verdict}" for claim in claims.itertuples())
    assert (
        sorted(re.split("[.,]", b)[0] for b in page.locator(".claims b").all_inner_texts())
        == expected
    )
    targets = page.evaluate("[...document.links].map(a => document.querySelector(a.hash)?.id)")
    assert all(targets)
    sections = page.evaluate("[...document.querySelectorAll('section')].map(one => one.id)")
    assert set(scripts.script_names()) <= set(sections)
    page.get_by_role("link", name="MSHCNN").click()
    assert "We trained MSHCNN" in page.inner_text("section:target")


def test_users_text_stays_text(visit):
    names = ('<img src="x">左手', "</table><b>&amp;")
    trials = replace(small.DATA.load(), class_names=names)
    row = Row("mine", "csp_svm", "<i>{{ 7 * 7 }}</i>")
    table = replace(
        small.TABLE, title="</title><script>1</script>", data=[Own.of(trials)], models=[row]
    )
    page = visit(keras_mi.reproduce(table, out="out").out / "report.html")
    assert page.title() == page.inner_text("h1") == table.title
    assert page.locator(".matrix tr:first-child th").all_inner_texts()[:2] == list(names)
    assert row.title in page.inner_text(".verdict")
    assert (page.locator("i").count(), "Published" in page.inner_text("main")) == (0, False)


@pytest.mark.parametrize("command", ["report", "reproduce msei_table9 --report"])
def test_a_users_own_page_is_not_replaced(command, tmp_path, capsys):
    (tmp_path / "report.html").write_text("my own")
    assert main([*command.split(), "--out", "."]) == 2
    assert "would be replaced" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == "my own"
