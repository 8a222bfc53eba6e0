"""The `crlib` command."""

import argparse
import os
import shlex
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

import crlib

BROWSER_VARIABLE = "CRLIB_BROWSER"
_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_PACKAGES = {"bs4": "beautifulsoup4", "playwright": "playwright", "pypdf": "pypdf"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"crlib: error: {message}. See {self.prog} --help.\n")


def _print_book(project: Path) -> Path:
    """Find what printing needs and the website does not, or say how to install it."""
    browser = find_browser()
    if missing := " ".join(name for module, name in _PACKAGES.items() if not find_spec(module)):
        raise OSError(f"The PDF needs crlib's pdf extra. Install it with: pip install {missing}")
    from crlib.publish.pdf.printing import print_book  # This imports those packages.

    return print_book(project, browser)


def main(argv: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    parser = _Parser(prog="crlib", description="Write and build the cognitive radio book.")
    parser.add_argument("--version", action="version", version=f"crlib {crlib.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, text, optional in (
        ("init", "write the chapters and configuration into DIR, overwriting nothing", None),
        ("build", "run every notebook in DIR (default: here) and make _build/html", "?"),
        ("pdf", "print the book in DIR (default: here) as _build/book.pdf", "?"),
    ):
        command = commands.add_parser(name, help=text, description=text)
        command.add_argument("folder", metavar="DIR", type=Path, nargs=optional, default=Path())
    arguments = parser.parse_args(argv)

    # These load Jupyter and Matplotlib, for which --help should not wait.
    from crlib.publish.site.build import build, init
    from crlib.publish.site.execute import BuildError

    try:
        if arguments.command == "init":
            count = init(arguments.folder)
            print(f"Wrote {count} files. Next: crlib build {shlex.quote(str(arguments.folder))}")
        elif arguments.command == "pdf":
            print(f"Open {_print_book(arguments.folder.resolve())}")
        else:
            print(f"Open {build(arguments.folder.resolve())}")
    except (BuildError, OSError) as error:
        print("crlib: error:", *str(error).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("crlib: interrupted.", file=sys.stderr)
        return 130
    return 0


def find_browser() -> str:
    """The path of Chromium, Chrome or Edge."""
    chosen = os.environ.get(BROWSER_VARIABLE)
    for name in [chosen] if chosen else _BROWSERS:
        if path := shutil.which(name):
            return path
    fault = f"{BROWSER_VARIABLE} is {chosen!r}, which is no program" if chosen else "none was found"
    raise FileNotFoundError(
        f"The PDF is printed by Chromium or Chrome, but {fault}. Install one (on Debian: sudo apt "
        f"install chromium), or set {BROWSER_VARIABLE} to its path. The website does not need it."
    )
