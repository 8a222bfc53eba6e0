"""A chapter in a real JupyterLab."""

import json
import secrets
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from tests.commands import ACTIVE, BIN, BOOK, environment, wait_until

OFFLINE = [
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture
def lab(tmp_path):
    """The address of a chapter, on a server of our own."""
    shutil.copy(BOOK / "06-allocation.ipynb", tmp_path)
    home, token = tmp_path / "jupyter", secrets.token_hex()
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"), str(home))
    command = [BIN / "jupyter-lab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += ["--expose-app-in-browser", *OFFLINE]
    env = environment(ACTIVE | folders | {"JUPYTER_TOKEN": token})
    with subprocess.Popen(command, cwd=tmp_path, env=env) as server:
        try:
            wait_until(lambda: list(home.glob("jpserver-*-open.html")))
            url = json.loads(next(home.glob("jpserver-*.json")).read_bytes())["url"]
            yield f"{url}lab/tree/06-allocation.ipynb?token={token}"
        finally:
            server.terminate()


def test_a_slider_redraws_its_figure(visit, lab):
    page, _ = visit(lab)
    page.set_default_timeout(120_000)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    marks = page.locator(".widget-html .crlib-marks")
    marks.scroll_into_view_if_needed()
    before = marks.inner_html()
    page.locator(".noUi-handle").first.press("ArrowLeft")
    expect(page.locator(".widget-readout").first).to_have_text("2 W")
    wait_until(lambda: marks.inner_html() != before, 30)
    assert not page.locator("[data-mime-type*=stderr], [data-mime-type*=error]").all()
