"""`report.html` in headless Chromium. Screenshots are left in the test's temporary folder."""

import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from rfbfn import study_beams
from tests.conftest import require_tool


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    require_tool(program, "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a build's report, which must then log nothing and ask for nothing."""
    tab, noise = browser.new_page(viewport={"width": 1200, "height": 900}), []
    tab.on("console", lambda message: noise.append(message.text))
    tab.on("pageerror", lambda error: noise.append(str(error)))

    def opened(folder):
        address = (folder / "report.html").as_uri()
        tab.on("request", lambda request: request.url == address or noise.append(request.url))
        tab.goto(address)
        return tab

    yield opened
    tab.screenshot(path=tmp_path / "report.png")
    tab.close()
    assert noise == []


def test_it_opens_with_the_verdict_and_every_figure_names_its_source(visit, built):
    tab = visit(built("4x4"))
    assert tab.locator("h2").all_text_contents() == [
        *("Verdict", "Board", "Schematic", "Beams", "Over frequency", "Power", "Checks"),
        *("Full-wave", "Tolerance", "Spec"),
    ]
    assert "passes every check" in tab.locator(".banner.pass").inner_text()
    figures = tab.locator("figure").all_text_contents()
    assert len(figures) > 15
    assert [text[:40] for text in figures if "Source: " not in text] == []
    for chart in tab.locator(".chart").all_text_contents():
        assert len(re.findall(r"\((?:dB|°|%|Ω|GHz)\)", chart)) == 2


def test_the_board_names_its_parts_and_zooms(visit, built):
    tab = visit(built("4x4"))
    coupler = tab.locator('#board [data-part="1R-coupler2"]')
    coupler.hover()
    assert tab.locator("#tip").inner_text().startswith("1R-coupler2")
    width = coupler.bounding_box()["width"]
    coupler.dblclick()
    assert coupler.bounding_box()["width"] == pytest.approx(2 * width, rel=0.01)
    tab.locator("#board button", has_text="fit").click()
    assert coupler.bounding_box()["width"] == pytest.approx(width, rel=0.01)


def test_the_slider_draws_what_the_library_computes(visit, built):
    tab = visit(built("4x4"))
    tab.locator(".slider input").fill("0")
    assert tab.locator(".slider output").inner_text() == "2.550 GHz"
    drawn = tab.evaluate(
        """() => {
            const plot = document.querySelector(".slider .plot");
            return [...plot.querySelectorAll(".curve")].map((curve) =>
                [...curve.getAttribute("d").matchAll(/([-\\d.]+),([-\\d.]+)/g)]
                    .map(([, x, y]) => axesOf(plot).value(x, y)[1]));
        }"""
    )
    radiation = study_beams(built("4x4")).radiation
    power = radiation.at(2.55e9).power[:, ::5] / radiation.centre.peak
    assert np.sqrt(power) == pytest.approx(10 ** (np.array(drawn) / 20), abs=2e-3)


@pytest.mark.parametrize(
    ("tool", "name", "start"),
    [
        ("SVG", "beams.svg", b"<svg"),
        ("PNG", "beams.png", b"\x89PNG"),
        ("CSV", "patterns.csv", b"\xef"),
    ],
)
def test_plots_and_tables_can_be_saved(visit, built, tool, name, start):
    tab = visit(built("4x4"))
    with tab.expect_download() as download:
        tab.locator("#beams .tools").get_by_text(tool).first.click()
    assert download.value.suggested_filename == name
    assert download.value.path().read_bytes().startswith(start)


def test_a_switched_network_shows_seven_beams_and_how_to_select_them(visit, built):
    tab = visit(built("4x8-switched"))
    assert tab.locator(".slider .curve").count() == 7
    assert tab.locator("figure", has_text="Port and state").locator("tbody tr").count() == 7
