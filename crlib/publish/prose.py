"""Text that quotes computed numbers. It reads the same in JupyterLab and on the website."""

import math
from collections.abc import Iterable, Sequence
from textwrap import dedent
from typing import Any, NamedTuple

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


class Gain(NamedTuple):
    """A relative gain and its standard error. It prints as a percentage."""

    value: float
    stderr: float

    def __str__(self) -> str:
        error = math.ceil(round(1e4 * self.stderr, 6)) / 100  # Rounded up, so never shown as nil.
        return f"{round(100 * self.value, 2) + 0:.2f} ± {error:.2f}%".replace("-", "−")


def gain_over(new: Sequence[float], old: Sequence[float]) -> Gain:
    """The relative gain of ``new`` over ``old`` and its standard error, from paired replicates."""
    top, bottom = np.asarray(new), np.asarray(old)
    ratio = top.mean() / bottom.mean()
    error = np.std(top - ratio * bottom, ddof=1) / bottom.mean() / len(top) ** 0.5
    return Gain(float(ratio - 1), float(error))
