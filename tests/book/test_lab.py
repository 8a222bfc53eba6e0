"""The book in a real JupyterLab."""

import json
import re
import secrets
import shutil
import subprocess
from contextlib import suppress

import pytest
from playwright.sync_api import expect

from tests.commands import ACTIVE, BIN, BOOK, ROOT, environment, wait_until

OFFLINE = [
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture
def lab(tmp_path):
    """The address of a server of our own that is set up as `make lab` sets it."""
    shutil.copytree(BOOK, tmp_path / "book")
    home, token = tmp_path / "jupyter", secrets.token_hex()
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"), str(home))
    command = [BIN / "jupyter-lab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += ["--expose-app-in-browser", *OFFLINE]
    env = environment(ACTIVE | folders | {"JUPYTER_TOKEN": token})
    env["JUPYTER_CONFIG_PATH"] = str(ROOT / ".jupyter")
    with subprocess.Popen(command, cwd=tmp_path, env=env) as server:
        try:
            wait_until(lambda: list(home.glob("jpserver-*-open.html")))
            url = json.loads(next(home.glob("jpserver-*.json")).read_bytes())["url"]
            yield f"{url}?token={token}"
        finally:
            server.terminate()  # It stops its kernels, but a request in flight can keep it alive.
            with suppress(subprocess.TimeoutExpired):
                server.wait(20)
            server.kill()


def check_it_is_rendered(view, title, text):
    expect(view.locator("h1")).to_contain_text(title, timeout=120_000)
    shown = "".join(view.locator(text).all_inner_texts())
    assert title in shown and not re.findall(r"\{\{|data-quote|```|:::|\*\*|\]\(", shown)


def test_it_opens_on_the_front_page_whose_slider_is_live_and_shows_no_raw_markup(visit, lab):
    page, _ = visit(lab, viewport={"width": 1366, "height": 2400})  # Only cells in view are drawn.
    page.set_default_timeout(120_000)
    front = page.locator(".jp-Notebook:visible")
    check_it_is_rendered(front, "Sharing Spectrum", ".jp-MarkdownCell")
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    marks = page.locator(".widget-html .crlib-marks").first
    marks.scroll_into_view_if_needed()
    before = marks.inner_html()
    page.locator(".noUi-handle").first.press("ArrowRight")
    expect(page.locator(".widget-readout").first).to_have_text("0.4 W")
    wait_until(lambda: marks.inner_html() != before, 30)
    assert not page.locator("[data-mime-type*=stderr], [data-mime-type*=error]").all()

    front.locator("a[href*='replication.md']").first.click()
    report = page.locator(".jp-MarkdownViewer:visible")
    check_it_is_rendered(report, "Replication report", ".jp-RenderedMarkdown")
