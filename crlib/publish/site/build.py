"""Write a copy of the book's sources, and build it: papermill, then Jupyter Book."""

import json
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import crlib
from crlib.publish.site import handout, harvest
from crlib.publish.site.execute import BuildError, execute, python_command, read_notebook

_litter = shutil.ignore_patterns(".*", "__pycache__", "runs", "_build")


def build(project: Path) -> Path:
    """Build the project's book and return its front page. A failure leaves the last site alone."""
    started = time.perf_counter()
    config, (toc, pages) = read_yaml(project / "_config.yml"), read_contents(project)
    address = harvest.repository_address()
    names = [page for page in pages if page.endswith(".ipynb")]
    for notebook in sorted((project / "book").glob("*.ipynb")):
        if notebook.name in names:
            read_notebook(notebook)
        else:
            print(f"Skipping book/{notebook.name}, which _toc.yml does not list.")
    work = project / "_build" / "staging"
    source, site = work / "source", work / "_build" / "html"
    shutil.rmtree(work, ignore_errors=True)
    shutil.copytree(project / "book", source, ignore=_litter, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(source):  # The project itself may be read-only.
        os.chmod(folder, 0o755)
    (work / "figures").mkdir()
    print(f"Running {len(names)} notebooks…", flush=True)
    times = execute(names, work)
    results = harvest.substitutions(source, times)
    results |= {"citation": harvest.citation(config, address), handout.NAME: handout.LINK}
    config.setdefault("parse", {})["myst_substitutions"] = results  # For {{ key }}.
    for page in pages:
        harvest.fill_quotes(source / page, results)
        if address and (page in names or Path(page).stem == toc.get("root")):
            harvest.add_links(source, page, address)
    for name, content in (("_config.yml", config), ("_toc.yml", toc)):
        (source / name).write_text(yaml.safe_dump(content, sort_keys=False), "utf-8")
    print("Rendering the site…", flush=True)
    shutil.copytree(work / "figures", source / "figures", dirs_exist_ok=True)  # For pages to show.
    _render(source, work)
    shutil.copytree(work / "figures", site / "figures")
    for name in names:  # The download is the clean notebook, with a kernel that the reader has.
        download = shutil.copyfile(project / "book" / name, site / "_sources" / name)
        arguments = json.dumps([download.name, download.read_text("utf-8")])  # See site.js.
        Path(f"{download}.js").write_text(f"saveNotebook(...{arguments})", "utf-8")
    chapters = [name for name in names if Path(name).stem != toc.get("root")]
    handout.write_handout(project / "book", chapters, site)
    (site / ".nojekyll").touch()
    for new in (work / "figures", site):
        old = project / "_build" / new.name
        if old.exists():
            old.rename(work / f"old-{new.name}")
        new.rename(old)
        shutil.rmtree(work / f"old-{new.name}", ignore_errors=True)
    print(f"Built in {time.perf_counter() - started:.0f} s.")
    return project / "_build" / "html" / "index.html"


def is_stale(project: Path) -> bool:
    """Whether the site is missing, or older than the book or the library that computed it."""
    stamp = project / "_build" / "html" / ".nojekyll"  # The last file that a build writes.
    sources = [*project.glob("_*.yml"), *book_files(project)]
    sources += Path(crlib.__file__).parent.rglob("*.[pj][ys]")
    return not stamp.exists() or any(s.stat().st_mtime > stamp.stat().st_mtime for s in sources)


def read_contents(project: Path) -> tuple[dict[str, Any], list[str]]:
    """The table of contents, relative to book/, and the file of each page that it lists."""
    toc, pages = read_yaml(project / "_toc.yml"), []
    for entry in page_entries(toc):
        listed = str(entry[key := "root" if "root" in entry else "file"])
        entry[key] = listed.removeprefix("book/")
        names = [entry[key] + suffix for suffix in ("", ".ipynb", ".md")]
        found = [name for name in names if (project / "book" / name).is_file()]
        if not found or ".." in Path(listed).parts or Path(listed).is_absolute():
            raise BuildError(f"_toc.yml lists {listed}, which is not a page in book/.")
        pages.append(found[0])
    return toc, pages


def read_yaml(path: Path) -> dict[str, Any]:
    """The settings in one of the book's two YAML files."""
    if not path.is_file():
        raise BuildError(f"{path.parent} has no {path.name}. Start a book with: crlib init DIR")
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise BuildError(f"{path.name} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise BuildError(f"{path.name} must hold a mapping of settings.")
    return content


def page_entries(entry: Any) -> Iterator[dict[str, Any]]:
    """Each entry that names a page, in a table of contents or a part of one."""
    if isinstance(entry, dict):
        yield from [entry] if entry.keys() & {"root", "file"} else []
        entry = list(entry.values())
    for child in entry if isinstance(entry, list) else []:
        yield from page_entries(child)


def _render(source: Path, work: Path) -> None:
    command = [*python_command("jupyter_book.cli.main", "main"), "build"]
    command += [str(source), "--path-output", str(work), "--warningiserror", "--keep-going"]
    log = work / "jupyter-book.log"
    with log.open("wb") as stream:
        environment = os.environ | {"PYTHONUTF8": "1"}
        done = subprocess.run(command, cwd=work, env=environment, stdout=stream, stderr=stream)
    if done.returncode:
        text = log.read_text("utf-8", "replace").replace(str(source), "book")
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
        cause = re.search(r".*(?:WARNING|ERROR|Error:).*", text)
        raise BuildError(
            f"Jupyter Book failed: {cause[0] if cause else 'no cause given'} (see {log})"
        )


def book_files(root: Path) -> list[Path]:
    """The files under ``root/book``, less what running the notebooks leaves there."""
    files = [path for path in sorted((root / "book").rglob("*")) if path.is_file()]
    return [path for path in files if not _litter("", list(path.relative_to(root).parts))]


def init(folder: Path) -> int:
    """Write the files that ``folder`` lacks, and count them. On any clash, write nothing."""
    package, missing = Path(crlib.__file__).parent, {}
    root = package / "template"  # A wheel carries the book here; a checkout has it beside crlib.
    root = root if root.is_dir() else package.parent
    for source in (root / "_config.yml", root / "_toc.yml", *book_files(root)):
        target, content = folder / source.relative_to(root), source.read_bytes()
        blocked = [path for path in target.parents if path.exists() and not path.is_dir()]
        if not blocked and not target.exists() and not target.is_symlink():
            missing[target] = content
        elif blocked or not target.is_file() or target.read_bytes() != content:
            clash = blocked[0] if blocked else target
            raise FileExistsError(f"{clash} exists, so nothing was written. Choose another folder.")
    for target, content in missing.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as stream:
            stream.write(content)
    return len(missing)
