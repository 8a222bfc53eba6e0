import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.commands import BIN, BOOK, ROOT, run

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="session")
def site():
    """The built site. `make test` has just made it; pytest alone builds it if it is stale."""
    front = ROOT / "_build" / "html" / "index.html"
    sources = [*BOOK.rglob("*.*"), *(ROOT / "crlib").rglob("*.[pj][ys]"), *ROOT.glob("_*.yml")]
    if not front.exists() or front.stat().st_mtime < max(path.stat().st_mtime for path in sources):
        run(BIN / "crlib", "build", ROOT)
    return front.parent


@pytest.fixture(scope="package")
def browser():
    setting = os.environ.get("CRLIB_BROWSER")
    path = next(filter(None, map(shutil.which, [setting] if setting else BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "No browser. Install Chromium (apt install chromium), or set CRLIB_BROWSER to Chrome."
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Open an address with all other hosts blocked. Gives the page, and a list of its faults."""
    contexts = []

    def open_page(address, **options):
        home = "file://" if address.startswith("file:") else "/".join(address.split("/")[:3]) + "/"
        contexts.append(browser.new_context(**options))
        page, faults = contexts[-1].new_page(), []
        page.route(lambda url: not url.startswith(home), lambda route: route.abort())
        page.on("requestfailed", lambda request: faults.append(f"failed: {request.url}"))
        page.on("pageerror", lambda error: faults.append(f"threw: {error}"))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(address)
        return page, faults

    yield open_page
    for context in contexts:
        context.close()
