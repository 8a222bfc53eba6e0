"""Collect what the notebooks found, and put it into the pages that quote it.

A page writes ``<span data-quote="key">stand-in</span>``. JupyterLab and GitHub, which show the page
unbuilt, show the stand-in, which may be empty. The site shows the result in its place, or nothing
if the key is empty.
"""

import json
import os
import re
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote

import crlib
from crlib import checks, paper
from crlib.publish.notebook.prose import VERDICTS, markdown_table
from crlib.publish.site.execute import BuildError, read_notebook
from crlib.publish.site.handout import anchor
from crlib.sweeps.record import versions

# Code is matched first, so that a page can show the markup itself.
_QUOTE = re.compile(r'(`+).*?\1|<span\s+data-quote="([^"]*)"\s*>.*?</span>', re.DOTALL)

VARIABLE = "CRLIB_REPOSITORY"
_GITHUB = "https://github.com/"


def substitutions(source: Path, times: dict[str, float]) -> dict[str, str]:
    """The Markdown for each key: findings, named figures, claims, source and the build's status."""
    found: dict[str, str] = {}
    claims, status = [], []
    for name, seconds in times.items():
        cells = read_notebook(source / name)["cells"]
        section = None
        for cell in cells:
            if cell["cell_type"] == "markdown":
                section = (re.findall(r"(?m)^## (.+)", "".join(cell["source"])) or [section])[-1]
            for output in cell.get("outputs", []):
                record = output.get("metadata", {}).get("crlib", {})
                found |= record.get("finding", {})
                for figure, alt in record.get("figure", {}).items():
                    found[f"{figure}.png"] = _image(figure, alt)
                if "claim" in record:
                    claims.append(record["claim"] | {"evidence": _link(name, section)})
        status.append((f"[{name}](/{name})", _seed(cells), f"{seconds:.1f}"))
    first_places = list(dict.fromkeys(map(_subject, claims)))
    claims.sort(key=lambda claim: first_places.index(_subject(claim)))
    tally = [(verdict, sum(c["verdict"] == verdict for c in claims)) for verdict in VERDICTS]
    tools = {name: version(name) for name in ("matplotlib", "papermill", "jupyter-book")}
    verdicts = markdown_table(
        ["Claim", "Verdict and evidence", "The paper", "This book (computed)"],
        [
            (c["source"], f"{_badge(c['verdict'])}<br>{c['evidence']}", c["paper"], c["ours"])
            for c in claims
        ],
    )
    for file in Path(paper.__file__).parent.glob("*.py"):
        found[f"paper/{file.name}"] = _source(file.read_text("utf-8"))
    return found | {
        "claims": f":::{{container}} claims\n{verdicts}\n:::",
        "tally": f"Verdicts on its {len(claims)} claims: "
        + "; ".join(f"{_badge(verdict)}\u00a0{count}" for verdict, count in tally if count)
        + ".",
        "notebooks": markdown_table(["Notebook", "Seed", "Run time (s)"], status),
        "versions": markdown_table(["Package", "Version"], (versions() | tools).items()),
    }


def _subject(claim: dict[str, str]) -> str:
    """Such as "Proposition 4". Claims on one subject stand together, whichever chapter has them."""
    return claim["source"].partition(",")[0]


def _source(text: str) -> str:
    """A file's code as Markdown, with a heading for each public function, for links to land on."""
    blocks = []
    for part in re.split(r"\n\n\n(?=(?:@.*\n)*def [a-z])", text):
        if name := re.match(r"(?:@.*\n)*def (\w+)", part):
            blocks.append(f"### `{name[1]}`")
        blocks.append(f"```python\n{part.strip()}\n```")
    return "\n\n".join(blocks)


def _badge(verdict: str) -> str:
    return f'<span class="verdict" data-sign="{VERDICTS[verdict]}">**{verdict}**</span>'


def _image(name: str, alt: str) -> str:
    options = f":alt: {json.dumps(alt, ensure_ascii=False)}\n:class: dark-light"
    return f"```{{image}} /figures/{name}.png\n{options}\n```"


def _link(name: str, section: str | None) -> str:
    chapter = re.match(r"\d+", name)
    place = f"#{anchor(section)}" if section else ""
    return f"[{f'chapter {int(chapter[0])}' if chapter else name}]({name}{place})"


def _seed(cells: list[dict[str, Any]]) -> str:
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    seed = re.search(r"(?m)^seed\b[^=]*= *(\d+)", "".join(tagged[0]["source"]) if tagged else "")
    return seed[1] if seed else "none"


def rewrite(page: Path, change: Callable[[str], str]) -> None:
    """Change a staged page's Markdown: the whole file, or each such cell of a notebook."""
    if page.suffix == ".ipynb":
        notebook = read_notebook(page)
        for cell in notebook["cells"]:
            if cell["cell_type"] == "markdown":
                cell["source"] = change("".join(cell["source"]))
        page.write_text(json.dumps(notebook), "utf-8")
    else:
        page.write_text(change(page.read_text("utf-8")), "utf-8")


def fill_quotes(page: Path, results: Mapping[str, str]) -> None:
    """Rewrite a staged page, with the result in place of each quote."""

    def replacement(match: re.Match[str]) -> str:
        code, key = match.groups()
        if code:
            return match[0]
        if key and key not in results:
            raise BuildError(
                f"{page.name} quotes {key!r}, which no notebook gives. "
                + checks.suggestion(key, results)
            )
        return results[key] if key else ""

    rewrite(page, lambda text: _QUOTE.sub(replacement, text))


def repository_address() -> str | None:
    """The address that the environment gives, or None. It is never guessed."""
    given = os.environ.get(VARIABLE, "").strip()
    address = given.rstrip("/").removesuffix(".git")
    if given and not re.fullmatch(re.escape(_GITHUB) + r"[\w-]+/[\w.-]+", address, re.ASCII):
        raise BuildError(
            f"{VARIABLE} must look like {_GITHUB}OWNER/NAME, got {given!r}. "
            "Unset it to build without links to the source and to Binder."
        )
    return address or None


def add_links(source: Path, name: str, address: str) -> None:
    """Put links to its source and to Binder under the title of the staged page ``name``."""
    path = quote(f"book/{name}")
    binder = f"https://mybinder.org/v2/gh/{address.removeprefix(_GITHUB)}/HEAD"
    links = (
        f'<p class="crlib-links"><a href="{address}/blob/HEAD/{path}">Source on GitHub</a> · '
        f'<a href="{binder}?urlpath=lab/tree/{path}">Run on Binder</a></p>'
    )
    rewrite(source / name, lambda text: re.sub(r"\A\s*# .*", rf"\g<0>\n\n{links}\n", text))


def citation(config: Mapping[str, Any], address: str | None) -> str:
    """The book's BibTeX entry, as Markdown."""
    fields = {
        "author": f"{{{config['author']}}}" if config.get("author") else None,  # As one name.
        "title": config.get("title"),
        "year": config.get("copyright"),
        "note": f"Version {crlib.__version__}",
        "url": address,
    }
    lines = ",\n".join(f'  {name} = "{value}"' for name, value in fields.items() if value)
    return f"```bibtex\n@misc{{crlib,\n{lines}\n}}\n```"
