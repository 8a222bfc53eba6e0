import shutil

import nbformat
import pytest

import crlib
from tests.commands import BIN, ROOT, run


def refusal(*arguments, cwd):
    done = run(BIN / "crlib", *arguments, cwd=cwd, check=False)
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    return line


def test_help_and_version():
    assert run(BIN / "crlib", "--version").stdout == f"crlib {crlib.__version__}\n"
    assert {"init", "build"} <= set(run(BIN / "crlib", "--help").stdout.split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([], "required"), (["biuld"], "invalid choice"), (["init"], "DIR"), (["build"], "crlib init")],
)
def test_an_error_is_one_line(tmp_path, arguments, cause):
    assert cause in refusal(*arguments, cwd=tmp_path)


def test_init_never_overwrites(tmp_path):
    (tmp_path / "_toc.yml").write_text("mine")
    assert "_toc.yml exists" in refusal("init", ".", cwd=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_init_fills_in_what_is_missing(tmp_path):
    run(BIN / "crlib", "init", tmp_path)
    (tmp_path / "book" / "index.md").unlink()
    assert "Wrote 1 file" in run(BIN / "crlib", "init", tmp_path).stdout


def test_a_failure_is_named_and_the_last_good_site_stays(tmp_path):
    def write(code, text="Fine."):
        cells = [nbformat.v4.new_markdown_cell(f"# One\n{text}"), nbformat.v4.new_code_cell(code)]
        kernel = {"name": "python3", "display_name": "Python", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, tmp_path / "book" / "one.ipynb")

    shutil.copytree(ROOT / "book" / "_static", tmp_path / "book" / "_static")
    shutil.copy(ROOT / "_config.yml", tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/one\n")
    write("print(6 * 7)")
    assert "[ 1/1] one.ipynb" in run(BIN / "crlib", "build", tmp_path).stdout
    page = tmp_path / "_build" / "html" / "one.html"
    good = page.read_text("utf-8")
    assert ">42\n" in good

    write("1 / 0")
    line = refusal("build", cwd=tmp_path)
    assert "book/one.ipynb, cell 2" in line and "ZeroDivisionError" in line
    write("pass", "[A dead link](nowhere.md)")
    assert "nowhere" in refusal("build", cwd=tmp_path)
    assert page.read_text("utf-8") == good
