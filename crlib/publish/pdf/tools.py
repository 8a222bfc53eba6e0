"""Find what printing needs and the website does not, or say how to install it."""

import os
import shutil
from importlib.util import find_spec

from crlib.publish.site.execute import BuildError

BROWSER_VARIABLE = "CRLIB_BROWSER"
# The browser need not call its maker, imitate a graphics card or prepare an address bar.
OFFLINE = (
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
    *("--disable-gpu", "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup"),
)

_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_PACKAGES = {"bs4": "beautifulsoup4", "playwright": "playwright", "pypdf": "pypdf"}


def find_browser() -> str:
    """The path of Chromium, Chrome or Edge."""
    chosen = os.environ.get(BROWSER_VARIABLE)
    for name in [chosen] if chosen else _BROWSERS:
        if path := shutil.which(name):
            return path
    fault = f"{BROWSER_VARIABLE} is {chosen!r}, which is no program" if chosen else "none was found"
    raise BuildError(
        f"The PDF is printed by Chromium or Chrome, but {fault}. Install one (on Debian: sudo apt "
        f"install chromium), or set {BROWSER_VARIABLE} to its path. The website does not need it."
    )


def require_packages() -> None:
    """Raise unless the `pdf` extra is installed."""
    missing = " ".join(package for module, package in _PACKAGES.items() if not find_spec(module))
    if missing:
        raise BuildError(f"The PDF needs crlib's pdf extra. Install it with: pip install {missing}")
