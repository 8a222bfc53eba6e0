"""A report is a list of blocks, in which a user's text stays text."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from itertools import pairwise
from typing import Any, NamedTuple

from IPython.display import display
from markdown_it import MarkdownIt
from markdown_it.token import Token
from matplotlib.figure import Figure

from crlib.publish.notebook.figures import card, encoded, img
from crlib.publish.notebook.prose import typeset

_COULD_BE_MARKUP = re.compile(r"[<>$&*\[\]`|~\\{}#@^]|(?<![^\W_])_|_(?![^\W_])|://|www\.")
_COULD_BE_TYPESET = re.compile(r"\de[+-]\d|(?:^|\()-\d")
_ROW_NAMES = ("Policy", "User", "Receiver")  # The columns up to these say which row it is.


class Picture(NamedTuple):
    """A figure as a page shows it, and as a viewer that takes no HTML does."""

    markup: str
    png: str
    alt: str

    @classmethod
    def of(cls, figure: Figure, alt: str, narrow: Figure | None = None) -> "Picture":
        """The figure, drawn. A phone shows the ``narrow`` one in its place."""
        style = f"width:min(100%,{108 * max(figure.get_figwidth(), 4.5):.0f}px)"
        image = img(figure, alt, style)
        if narrow:
            source = f'srcset="data:image/svg+xml;base64,{encoded(narrow, "svg")}"'
            image = f'<picture><source media="(max-width: 40rem)" {source}>{image}</picture>'
        return cls(card(image), encoded(figure, "png"), alt)


Block = str | Picture
"""Text is Markdown."""


def bundles(blocks: Iterable[Block]) -> list[dict[str, Any]]:
    """The blocks as a notebook's outputs, with neighbouring texts in one."""
    outputs: list[dict[str, Any]] = []
    for block in blocks:
        if isinstance(block, Picture):
            markup, png, alt = block
            outputs.append({"text/html": markup, "image/png": png, "text/plain": alt})
            continue
        text = typeset(block)
        if outputs and "text/markdown" in outputs[-1]:
            text = f"{outputs.pop()['text/markdown']}\n\n{text}"
        outputs.append({"text/markdown": text, "text/plain": text})
    return outputs


def show(blocks: Iterable[Block]) -> None:
    """Show the blocks in the notebook's running cell."""
    for bundle in bundles(blocks):
        display(bundle, raw=True)


def page(title: str, blocks: Iterable[Block]) -> str:
    """One file of HTML, which can run no script and fetch nothing."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.core.ruler.push("row_names", lambda state: _gather_row_names(state.tokens))
    body = (b.markup if isinstance(b, Picture) else markdown.render(typeset(b)) for b in blocks)
    style = files("crlib.publish.report").joinpath("report.css").read_text("utf-8")
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{html.escape(title)}</title>\n<style>\n{style}</style>\n"
        f"<h1>{html.escape(title)}</h1>\n{''.join(body)}</html>\n"
    )


def _gather_row_names(tokens: list[Token]) -> None:
    """Tell each row's first cell the rest of its name, since a phone keeps that cell in view."""
    rows: list[list[tuple[Token, str]]] = []
    for token, contents in pairwise(tokens):
        if token.type == "tr_open":
            rows.append([])
        elif token.type in ("th_open", "td_open"):
            rows[-1].append((token, "".join(part.content for part in contents.children or ())))
    n_names = 0  # After the first column. Each table's header sets it.
    for (first, _), *others in rows:
        if first.tag == "th":
            places = (n for n, (_, text) in enumerate(others, 1) if text in _ROW_NAMES)
            n_names = max(places, default=0)
        for cell, text in others[:n_names]:
            cell.attrSet("class", "gathered")
            first.attrSet("data-rest", f"{first.attrGet('data-rest') or ''}; {text}")


def code(value: Any) -> str:
    """``value`` as it is, in code type."""
    text = " ".join(str(value).split()).replace("|", "∣")
    text = text if len(text) <= 200 else text[:200] + "…"
    if "`" not in text:
        return f"`{text}`" if text else ""
    fence = "`" * (max(map(len, re.findall("`+", text))) + 1)
    return f"{fence} {text} {fence}"


def inert(sentence: str) -> str:
    """A sentence that may quote a user's text, with any word that could be markup as code."""
    return " ".join(
        code(word) if _COULD_BE_MARKUP.search(word) or _COULD_BE_TYPESET.search(word) else word
        for word in sentence.split()
    )


def percent(share: float) -> str:
    """To a tenth of a percent, or to two digits where it is smaller than 1%.

    >>> [percent(share) for share in (0.05, 0.2751, 0.000682, 9.99e-7, 1e-20, 0)]
    ['5%', '27.5%', '0.068%', '0.0001%', 'under 1e-10%', '0%']
    """
    if 0 < share < 1e-12:  # No relative accuracy is promised below this.
        return "under 1e-10%"
    return f"{round(100 * share, 1):g}%" if share >= 0.01 else f"{100 * share:.2g}%"


def span(values: Sequence[float], form: Callable[[float], str]) -> str:
    """From the least to the greatest, or the one where they read the same."""
    return " to ".join(dict.fromkeys(map(form, (min(values), max(values)))))
