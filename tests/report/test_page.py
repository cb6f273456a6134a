"""The web pages, in a real browser with scripts turned off."""

import shutil
from dataclasses import replace

import pytest

import keras_mi
from keras_mi.cli import main
from keras_mi.datasets.own import Own
from keras_mi.runs import Row, shipped
from tests import small

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.usefixtures("in_process")]
NO_BACKGROUND_NETWORK = ["--disable-background-networking", "--disable-component-update"]
NO_BACKGROUND_NETWORK += ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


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
    assert [sentence for sentence in result.verdicts if sentence not in quotable] == []
    assert page.locator("h1 + .caption + .claims li").count() == len(result.claims) > 5
    text = page.inner_text("main")
    for part in (
        "90.48",
        "augment-before-split",
        "both_hands",
        "463,866",
        "GaussianCopy(sd=0.005)",
    ):
        assert part in text
    assert "Schalk et al. 2004" in text
    assert "keras-mi reproduce msei_table9 --datasets physionet --models" in text
    assert page.locator("img.chart").count() > 5
    assert page.locator("img:not(.chart)").count() == 2


@pytest.mark.slow
def test_the_suites_scorecard_leads_to_each_table(visit, tmp_path):
    assert main(["report", "--out", "site"]) == 0
    page = visit(tmp_path / "site" / "report.html")
    rows = page.locator("table[aria-label=Scorecard] tbody tr")
    assert rows.count() == 5
    assert rows.filter(has_text="EISATC-Fusion").inner_text().split("\t")[1:4] == [
        "unclear",
        "87.58",
        "84.21",
    ]
    targets = page.evaluate("[...document.links].map(a => document.querySelector(a.hash)?.id)")
    assert all(targets)
    assert set(shipped.script_names()) <= set(targets)
    rows.get_by_role("link", name="MSHCNN").click()
    assert "Table II" in page.inner_text("section:target h2")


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
    assert page.locator("i").count() == 0


@pytest.mark.parametrize("command", ["report", "reproduce msei_table9 --report"])
def test_a_users_own_page_is_not_replaced(command, tmp_path, capsys):
    (tmp_path / "report.html").write_text("my own")
    assert main([*command.split(), "--out", "."]) == 2
    assert "would be replaced" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == "my own"
