"""Bind the site's pages into one document, print it through a browser, and bookmark it."""

import html
import io
import posixpath
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from bs4 import BeautifulSoup, Tag
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from playwright.sync_api import Error, Route, sync_playwright
from pypdf import PdfReader, PdfWriter

import crlib
from crlib.files.atomic import write_atomically
from crlib.publish.site.build import build, is_stale, page_entries, read_contents, read_yaml
from crlib.publish.site.execute import BuildError

# What only a screen can use. Folded code draws the figures and formats the prose.
_SCREEN_ONLY = (
    "script, .headerlink, .toctree-wrapper, .crlib-note, .crlib-downloads, .crlib-explorer input, "
    ".crlib-pdf, .hide:not(:has(.cell_output)), .hide > summary, .hide .cell_input"
)
# The browser need not call its maker, imitate a graphics card or prepare an address bar.
OFFLINE = (
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
    *("--disable-gpu", "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup"),
)
_PDF_LINK = rb'(?<=class="crlib-pdf">)<a .*?</a>'
_TO_THE_PDF = b'<a href="book.pdf">Read the book as a PDF</a>'
_FILL_IN_PAGES = """pages => document.querySelectorAll("nav a").forEach(link => {
    link.querySelector(".folio").textContent = pages[link.getAttribute("href").slice(1)] + 1;
})"""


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
            articles.append(re.sub("(?<=<pre>)<!--|-->(?=</pre>)", "", str(article)))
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
    # Highlighted code has most of a page's tags. As a comment, it passes through unparsed.
    text = re.sub("(?s)<pre>(.*?)</pre>", r"<pre><!--\1--></pre>", text)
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


def print_book(project: Path, browser: str) -> Path:
    """Write ``_build/book.pdf`` from the site, which is built first if it is out of date."""
    if is_stale(project):
        build(project)
    print("Printing the book…", flush=True)
    config, (toc, _) = read_yaml(project / "_config.yml"), read_contents(project)
    site = project / "_build" / "html"
    document, contents = bind(site, config, toc)
    with tempfile.TemporaryDirectory(dir=project / "_build") as folder:
        bound = Path(folder) / "book.html"
        bound.write_text(document, "utf-8")
        try:
            printed, pages = _print(bound, browser)
        except Error as error:
            raise BuildError(f"{browser} could not print the book: {str(error)[:300]}") from None
    writer = PdfWriter(io.BytesIO(printed), incremental=True)
    _bookmark(writer, contents, pages)
    writer.page_mode = "/UseOutlines"
    writer.add_metadata({"/Author": str(config.get("author", ""))})
    finished = io.BytesIO()
    writer.write(finished)
    target = project / "_build" / "book.pdf"
    for copy in (target, site / target.name):
        write_atomically(copy, finished.getvalue())
    front = site / "index.html"  # Until there is a PDF, its link says how to print one.
    write_atomically(front, re.sub(_PDF_LINK, _TO_THE_PDF, front.read_bytes()))
    return target


def _serve_font(route: Route) -> None:
    route.fulfill(body=as_truetype(url2pathname(urlsplit(route.request.url).path)))


def _print(bound: Path, browser: str) -> tuple[bytes, dict[str, int]]:
    """The PDF, and the page of each anchor, counted from 0."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser, args=OFFLINE).new_page()
        page.emulate_media(media="print")
        page.route("**/*.woff", _serve_font)
        page.goto(bound.as_uri(), timeout=0)
        faults = page.evaluate(files("crlib.publish.pdf").joinpath("prepare.js").read_text("utf-8"))
        if faults:
            raise BuildError(f"The book cannot be printed whole: {'; '.join(faults[:3])}")
        # Only a printing tells where a heading falls. The numbers have their room already, so
        # writing them in moves nothing.
        draft = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
        pages = {
            unquote(name.removeprefix("/")): draft.get_destination_page_number(place) or 0
            for name, place in draft.named_destinations.items()
        }
        page.evaluate(_FILL_IN_PAGES, pages)
        return page.pdf(prefer_css_page_size=True, print_background=True), pages


def _bookmark(
    writer: PdfWriter, entries: list[Entry], pages: Mapping[str, int], parent: Any = None
) -> None:
    for entry in entries:
        is_part = any(child.anchor == entry.anchor for child in entry.children)
        item = writer.add_outline_item(
            title=entry.title, page_number=pages[entry.anchor], parent=parent, is_open=is_part
        )
        _bookmark(writer, entry.children, pages, item)


def as_truetype(path: str) -> bytes:
    """The font with its cubic outlines redrawn as quadratic ones, to a thousandth of an em."""
    font, glyphs = TTFont(path), {}
    for name, outline in font.getGlyphSet().items():
        pen = TTGlyphPen(None)
        outline.draw(Cu2QuPen(pen, max_err=1, reverse_direction=True))
        glyphs[name] = pen.glyph()
    del font["CFF "]
    font.sfntVersion = "\0\1\0\0"
    builder = FontBuilder(font=font)
    builder.isTTF = True
    builder.setupGlyf(glyphs)
    builder.setupMaxp()
    for name, glyph in glyphs.items():  # TrueType places a glyph by its left bearing.
        font["hmtx"][name] = font["hmtx"][name][0], glyph.xMin
    builder.save(stream := io.BytesIO())
    return stream.getvalue()
