"""Text that quotes computed numbers. It reads the same in JupyterLab and on the website."""

from collections.abc import Iterable, Sequence
from textwrap import dedent
from typing import Any

import numpy as np
from IPython.display import display

from crlib import checks

VERDICTS = (
    "holds",
    "holds once corrected",
    "holds in part",
    "not reproduced",
    "fails",
    "fitted",
    "cannot be tested",
)


def say(text: str, **record: Any) -> None:
    """Show Markdown. The build collects any ``record`` from the executed notebook."""
    text = dedent(text).strip()
    display({"text/markdown": text, "text/plain": text}, metadata={"crlib": record}, raw=True)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Show a table."""
    say(markdown_table(header, rows))


def finding(key: str, text: str) -> None:
    """Show a result that other pages quote as ``{{ key }}``."""
    say(text, finding={key: " ".join(text.split())})


def claim(source: str, paper: str, ours: str, verdict: str) -> None:
    """Judge one claim of the paper. It becomes a row of the replication report."""
    checks.choice("verdict", verdict, VERDICTS)
    paper, ours = " ".join(paper.split()), " ".join(ours.split())
    text = f"> **{source}: {verdict}.** *The paper:* {paper} *Here:* {ours}"
    say(text, claim={"source": source, "paper": paper, "ours": ours, "verdict": verdict})


def gain_over(new: Sequence[float], old: Sequence[float]) -> tuple[float, float]:
    """The relative gain of ``new`` over ``old`` and its standard error, from paired replicates."""
    top, bottom = np.asarray(new), np.asarray(old)
    ratio = top.mean() / bottom.mean()
    error = np.std(top - ratio * bottom, ddof=1) / bottom.mean() / len(top) ** 0.5
    return float(ratio - 1), float(error)
