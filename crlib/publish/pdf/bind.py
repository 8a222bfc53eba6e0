"""Bind the site's pages into one HTML document, with a title page and a table of contents."""

import html
import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag

import crlib
from crlib.publish.site.build import page_entries

# What only a screen can use. Folded code draws the figures and formats the prose.
_SCREEN_ONLY = (
    "script, .headerlink, .toctree-wrapper, .crlib-note, .crlib-downloads, .crlib-explorer input, "
    ".crlib-pdf, .hide:not(:has(.cell_output)), .hide > summary, .hide .cell_input"
)


@dataclass
class Entry:
    """A line of the contents: a part, a page or a section. ``anchor`` is an id in the document."""

    title: str
    anchor: str
    children: list["Entry"] = field(default_factory=list)


def bind(site: Path, config: Mapping[str, Any], toc: Mapping[str, Any]) -> tuple[str, list[Entry]]:
    """The document and its contents. ``toc`` names each page as the site does."""
    contents: list[Entry] = []
    articles: list[str] = []
    running_heads = []
    for caption, names in _parts(toc):
        entries = []
        for name in names:
            article, entry = _article(site, name)
            # Chromium cannot copy a heading into the margin, so each page style spells out its own.
            style = f"chapter{len(articles)}"
            article["style"] = f"page: {style}"
            escaped = "".join(f"\\{ord(letter):06x}" for letter in entry.title)
            running_heads.append(f'@page {style} {{ @top-right {{ content: "{escaped}" }} }}')
            articles.append(str(article))
            entries.append(entry)
        contents += [Entry(caption, entries[0].anchor, entries)] if caption else entries
    title, author = (html.escape(str(config.get(key, ""))) for key in ("title", "author"))
    css = files("crlib.publish.pdf").joinpath("print.css").read_text("utf-8")
    static = (site / "_static").as_uri()
    document = f"""<!doctype html><html lang="en" data-theme="light"><meta charset="utf-8">
        <title>{title}</title>
        <link rel="stylesheet" href="{static}/pygments.css">
        <style>{css}{"".join(running_heads)}</style>
        <script>MathJax = {{options: {{enableMenu: false}}, startup: {{typeset: false}}}}</script>
        <script src="{static}/mathjax/tex-chtml.js"></script>
        <header><h1>{title}</h1><p>{author}</p><p>Version {crlib.__version__}</p>
        <p class="note">This is the printed form of a book that runs. Each explorer is shown at its
        starting position, and each solution follows its exercise. The website has the sliders,
        the figures' data and the code that draws them.</p></header>
        <nav><h1>Contents</h1>{_listing(contents)}</nav>{"".join(articles)}</html>"""
    return document, contents


def _parts(toc: Mapping[str, Any]) -> Iterator[tuple[str | None, list[str]]]:
    """Each part's caption and pages. The front page is a part with no caption."""
    yield None, [toc["root"]]
    for part in toc.get("parts", [toc]):
        if names := [entry["file"] for entry in page_entries(part) if "file" in entry]:
            yield part.get("caption"), names


def _article(site: Path, name: str) -> tuple[Tag, Entry]:
    """One page, fit for paper, with ids that no other page has."""
    name = name.removesuffix(".md").removesuffix(".ipynb")
    text = (site / f"{name}.html").read_text("utf-8")
    text = text[text.index('<article class="bd-article"') : text.rindex("</article>")]
    article = BeautifulSoup(text, "html.parser").select("article")[0]
    for element in article.select(_SCREEN_ONLY):
        element.extract()
    for explorer in article.select("p + .cell:has(.crlib-explorer)"):
        explorer.find_previous_siblings()[0].extract()  # It says what to do with the sliders.
    for fold in article.select("details.hide"):  # What is left in one is a cell's result.
        fold.unwrap()
    for solution in article.select("details"):
        solution["open"] = ""
    for element in article.select("[id]"):
        if not element.find_parent("svg"):  # A drawing refers to its own parts by their ids.
            element["id"] = _anchor(name, str(element["id"]))
    article["id"] = _anchor(name)
    for image in article.select("img[src]"):
        if not urlsplit(source := str(image["src"])).scheme:
            image["src"] = ((site / name).parent / unquote(source)).resolve().as_uri()
    for link in article.select("a[href]"):
        _redirect(link, name)
    sections = [
        Entry(heading.get_text(), str(heading.parent["id"]))
        for heading in article.select("section[id] > h2")
        if heading.parent
    ]
    return article, Entry(article.select("h1")[0].get_text(), _anchor(name), sections)


def _anchor(page: str, fragment: str = "") -> str:
    return f"{page.replace('/', '.')}--{fragment}"


def _redirect(link: Tag, page: str) -> None:
    """Point a link within the site at its place in the document. A link to a file becomes text."""
    target = urlsplit(str(link["href"]))
    if target.scheme:
        return
    if target.path and not target.path.endswith(".html"):
        link.unwrap()
        return
    if target.path:
        page = posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(target.path)))
    link["href"] = "#" + _anchor(page.removesuffix(".html"), unquote(target.fragment))


def _listing(entries: list[Entry]) -> str:
    """Nested lists of links, each with room for its page number."""
    items = "".join(
        f'<li><a href="#{html.escape(entry.anchor)}"><span>{html.escape(entry.title)}</span>'
        f'<span class="folio"></span></a>{_listing(entry.children)}</li>'
        for entry in entries
    )
    return f"<ul>{items}</ul>" if items else ""
