"""The built site, in a real browser."""

import functools
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect

from tests.commands import BOOK, CHAPTERS, ROOT

SOURCES = [*BOOK.glob("*.ipynb"), *BOOK.glob("*.md"), *BOOK.glob("reference/*.md")]
PAGES = sorted(path.relative_to(BOOK).with_suffix(".html").as_posix() for path in SOURCES)
PHONE = {"viewport": {"width": 375, "height": 700}}

PROSE = """article => {
    const copy = article.cloneNode(true);
    const others = "pre, code, script, .sig, dd strong, mjx-container";
    copy.querySelectorAll(others).forEach(node => node.remove());
    return copy.textContent;
}"""


def typeset(page):
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


@pytest.mark.parametrize("name", [*PAGES, "genindex.html", "search.html"])
def test_a_page_is_whole_and_asks_nothing_of_other_hosts(site, visit, name):
    page, faults = visit((site / name).as_uri())
    typeset(page)
    assert not page.locator(
        ".math:not(:has(mjx-container)), mjx-merror, mjx-mtext[style*=red]"
    ).all()
    for prose in page.locator("article").all():
        assert not re.findall(r"\$|\\[a-z(\[]|\{\{|\*\*|\bnan\b", prose.evaluate(PROSE))
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    for link in map(urlsplit, set(page.evaluate("[...document.links].map(link => link.href)"))):
        if link.scheme == "file":
            target = Path(unquote(link.path))
            assert target.is_file() and target.is_relative_to(site), link
            anchor = f'id="{unquote(link.fragment)}"'
            assert not link.fragment or anchor in target.read_text("utf-8"), link
    page.set_viewport_size(PHONE["viewport"])
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=5000)
    assert faults == []
    assert (site / name).stat().st_size < 3e6
    assert str(ROOT) not in (site / name).read_text("utf-8")


@pytest.mark.parametrize("chapter", CHAPTERS[1:])
def test_each_slider_moves_the_drawing_and_not_the_axes(site, visit, chapter):
    page, faults = visit((site / f"{chapter}.html").as_uri())
    explorer = page.locator(".crlib-explorer")
    expect(explorer).to_contain_text("Precomputed")

    def drawing():
        return explorer.locator(".crlib-marks").evaluate_all("all => all.map(m => m.innerHTML)")

    def axes():
        parts = explorer.locator("svg[role=img] > g")
        return parts.evaluate_all("all => all.map(part => part.outerHTML)")

    fixed, labels = axes(), explorer.locator("label").all()
    assert fixed and labels
    for label in labels:
        before = drawing(), label.locator("output").inner_text()
        label.locator("input[type=range]").press("Home")
        assert drawing() != before[0] and label.locator("output").inner_text() != before[1]
        label.locator("input").fill(label.locator("input").get_attribute("value"))
        assert drawing() == before[0]
    assert axes() == fixed and faults == []


@pytest.fixture
def host(site):
    """A static host that serves the site from a subfolder."""
    handler = functools.partial(SimpleHTTPRequestHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}"
        server.shutdown()


def test_search_from_a_file_and_from_a_host(site, host, visit):
    for root in (site.as_uri(), host):
        page, faults = visit(f"{root}/index.html")
        page.locator(".search-button-field:visible").click()
        page.keyboard.type("Alzer\n")
        page.locator("#search-results a", has_text="probability to a budget").first.click()
        page.wait_for_url("**/04-budget.html*")
        typeset(page)
        assert faults == []


def test_the_menu_opens_on_a_phone(site, visit):
    page, _ = visit((site / "index.html").as_uri(), **PHONE)
    page.locator(".primary-toggle:visible").click()
    page.get_by_role("link", name="7. The ergodic rate").click()
    page.wait_for_url("**/07-ergodic-rate.html")


def test_figures_keep_a_white_ground_in_the_dark_theme(site, visit):
    page, _ = visit((site / "02-posterior.html").as_uri(), color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    for card in (".crlib-figure", ".crlib-explorer > div"):
        expect(page.locator(card)).to_have_css("background-color", "rgb(255, 255, 255)")
    text = page.locator("article p").first.evaluate("p => getComputedStyle(p).color")
    expect(page.locator(".crlib-readout")).to_have_css("color", text)
