"""The printed book. Its text is read by Poppler, which had no part in making it."""

import re
import shutil

import numpy as np
import pytest
import yaml
from bs4 import BeautifulSoup
from matplotlib.image import imread
from pypdf import PdfReader

from tests.commands import BIN, ROOT, lacking, run

TOC = yaml.safe_load((ROOT / "_toc.yml").read_bytes())
LISTED = [TOC["root"], *(page["file"] for part in TOC["parts"] for page in part["chapters"])]
NAMES = [name.removeprefix("book/") for name in LISTED]


def letters(text):
    """Only the plain letters and digits, which survive line breaks and changes of font."""
    return re.sub(r"[^a-z0-9]", "", text.lower())


@pytest.fixture(scope="module")
def pdf(site, browser_path):
    if not shutil.which("pdftotext"):
        lacking("No pdftotext. Install Poppler (apt install poppler-utils).")
    run(BIN / "crlib", "pdf", ROOT)
    return site.parent / "book.pdf"


@pytest.fixture(scope="module")
def sheets(pdf):
    """The text of each sheet, less its running head and its number."""
    body = ["-x", 0, "-y", 58, "-W", 596, "-H", 726]
    return run("pdftotext", "-raw", *body, pdf, "-").stdout.split("\f")[:-1]


@pytest.fixture(scope="module")
def starts(pdf):
    """The title and first sheet of each page of the site, by the bookmarks."""
    reader = PdfReader(pdf)
    front, *rest = reader.outline
    parts = [marks for marks in rest if isinstance(marks, list)][-len(TOC["parts"]) :]
    marks = [front, *(mark for part in parts for mark in part if not isinstance(mark, list))]
    found = [(mark.title, reader.get_destination_page_number(mark)) for mark in marks]
    return dict(zip(NAMES, found, strict=True))


@pytest.mark.parametrize("name", NAMES)
def test_a_page_is_printed_whole_where_the_contents_say(site, sheets, starts, name):
    source = (site / f"{name}.html").read_text("utf-8")
    source = source[source.index("<article") : source.rindex("</article>")]
    source = re.sub(r"(?s)<pre>.*?</pre>", "<pre></pre>", source)  # Most of the tags, and no prose.
    article = BeautifulSoup(source, "html.parser").article
    title, first = starts[name]
    assert title == article.h1.get_text().removesuffix("#")
    assert letters(sheets[first]).startswith(letters(title))
    assert letters(f"{title}{first + 1}") in letters("".join(sheets[1 : starts[NAMES[0]][1]]))

    end = min((sheet for _, sheet in starts.values() if sheet > first), default=None)
    printed = letters("".join(sheets[first:end]))
    screen_only = ".crlib-note, .crlib-downloads, .crlib-pdf, .toctree-wrapper, .hide > summary"
    for part in article.select(screen_only):
        part.extract()
    for explorer in article.select("p + .cell:has(.crlib-explorer)"):
        instructions = explorer.find_previous_sibling().extract()
        assert letters(max(instructions.strings, key=len)) not in printed
    for part in article.select(".math"):
        part.replace_with("\0")
    # This takes in the captions, the solutions and each explorer's sentence at its default.
    for paragraph in article.select("p, h2, .crlib-explorer output"):
        for run_of_text in paragraph.get_text().split("\0"):
            # At the foot of a sheet, Poppler may put that sheet's mathematics between two halves.
            text = letters(run_of_text)
            halves = ((text[:cut], text[cut:]) for cut in range(len(text) + 1))
            assert any(a in printed and b in printed for a, b in halves), run_of_text


def test_there_is_no_raw_markup_and_no_local_path(sheets, starts):
    raw = r"\$\$|\$\\|\\[(\[]|\\(?:frac|sum|begin|hat|rho|varepsilon)\b"
    raw += r"|\{\{|:::|```|\]\(\S+\.(?:md|ipynb)"
    raw += r"|</?(?:span|div|details|summary|br|p|a)\b|\{(?:class|func|eval-rst)\}"
    # The map of the code teaches the markup, so it shows some.
    teaching = starts["reference/code-map"][1]
    for number, sheet in enumerate(sheets, 1):
        assert sheet.strip(), f"sheet {number} is blank"
        assert number > teaching or not re.findall(raw, sheet), f"sheet {number}"
        assert str(ROOT) not in sheet and "file://" not in sheet


def test_every_link_leads_somewhere(pdf):
    reader = PdfReader(pdf)
    links = [link.get_object() for sheet in reader.pages for link in sheet.get("/Annots", [])]
    inner = {link["/Dest"] for link in links if "/Dest" in link}
    outer = {link["/A"]["/URI"] for link in links if "/Dest" not in link}
    assert len(inner) > len(NAMES) and inner <= set(reader.named_destinations)
    assert {"/01-system-model--equation-8", "/04-budget--equation-17"} <= inner
    assert outer and all(address.startswith(("https://", "http://")) for address in outer)


def test_the_front_page_links_it(site, pdf):
    assert 'class="crlib-pdf"><a href="book.pdf">' in (site / "index.html").read_text("utf-8")
    assert (site / "book.pdf").read_bytes() == pdf.read_bytes()


def test_no_pdf_has_type_3_fonts(site, pdf):
    for path in (pdf, *site.glob("figures/*.pdf")):
        fonts = run("pdffonts", path).stdout
        assert "TrueType" in fonts and "Type 3" not in fonts, path.name


def test_no_line_starts_with_a_stop_and_none_says_to_drag(pdf):
    text = run("pdftotext", "-layout", pdf, "-").stdout
    # A stop that is further in than any paragraph starts belongs to a displayed equation.
    assert re.findall(r"(?m)^\f? {0,12}[.,;:](?: .*)?$|.*\bDrag\b.*", text) == []


def test_only_a_chapters_last_sheet_is_mostly_blank(pdf, starts, tmp_path):
    run("pdftoppm", "-r", 18, "-y", 15, "-H", 180, "-gray", "-png", pdf, tmp_path / "sheet")
    firsts = [sheet for _, sheet in starts.values()]
    for sheet, path in list(enumerate(sorted(tmp_path.iterdir())))[firsts[0] : -1]:
        rows = imread(path).reshape(180, -1).min(axis=1)
        assert sheet + 1 in firsts or np.any(rows[90:] < 0.95), f"sheet {sheet + 1}"


def test_no_word_runs_into_the_margin(pdf):
    # The bar of a wide brace is a private glyph, stretched far and then trimmed. It is no word.
    word = r'xMin="([^"]*)".*xMax="([^"]*)".*">[^\ue000-\uf8ff]+?</word>'
    edges = re.findall(word, run("pdftotext", "-bbox", pdf, "-").stdout)
    margin, width = 22 / 25.4 * 72, 595
    assert min(float(left) for left, _ in edges) > margin - 4
    assert max(float(right) for _, right in edges) < width - margin + 4


def test_mathematics_is_typeset_and_the_figures_are_drawn(site, pdf, sheets, starts):
    # Equation (17) has a logarithm of 1 − (1 − ε)^(1/K), as signs and not as TeX.
    budget = "".join(sheets[starts["04-budget"][1] : starts["05-sinr"][1]])
    assert "ln(1−(1−ε)1/K)" in re.sub(r"[\s\u2061]", "", budget)
    reader, firsts = PdfReader(pdf), [sheet for _, sheet in starts.values()]
    for name, first, end in zip(NAMES, firsts, firsts[1:], strict=False):
        if re.search("crlib-figure|crlib-marks", (site / f"{name}.html").read_text("utf-8")):
            # The first colour of the book's curves, #0072B2, is used by nothing else.
            drawing = b"".join(sheet.get_contents().get_data() for sheet in reader.pages[first:end])
            assert re.search(rb"0 \.447\d* \.698\d* (RG|rg)", drawing), name
