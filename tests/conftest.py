import gc
import os

import pytest
from hypothesis import settings

from tests.commands import QUICK_START, ROOT
from tests.commands import warm_python as start_warm_python
from tests.quick_start import sitecustomize, warm_python  # noqa: F401

os.environ["PYTHONPATH"] = QUICK_START  # For every process that the tests start.
# Idle BLAS threads spin. The test of thread counts sets its own.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The workers and their commands keep the memory that they free, and so fault no page in twice.
os.environ |= {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
os.environ["GLIBC_TUNABLES"] = "glibc.malloc.hugetlb=1"  # And they take it in fewer, larger pages.
warm_python.embed_fonts_quickly()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """One warm Python serves every worker."""
    os.environ["WORKERS_WARM_PYTHON"] = start_warm_python()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Start the build first, keep the other worker busy meanwhile, and end on the short tests."""
    gc.freeze()  # What has been imported need not be searched for garbage again.
    for item in items:  # A file stays on one worker. So do those that share a chapter's rehearsal.
        rehearses = hasattr(getattr(item, "module", None), "rehearse")
        item.add_marker(pytest.mark.xdist_group("rehearsal" if rehearses else item.path.stem))
    need_the_site = {item.path for item in items if "site" in item.fixturenames}
    items.sort(
        key=lambda item: (
            "install" not in item.fixturenames,
            item.path.parent.name != "book",
            item.path in need_the_site,
        )
    )


@pytest.fixture
def one_thread():
    """For long studies. Each worker has one core, for which more threads would only contend."""
    from crlib.numerics.kernels.threads import limited_to  # After the variables above are set.

    with limited_to(1):
        yield


@pytest.fixture
def others_data():
    """Find a file that belongs to others, and so lies beside the project and not in it."""

    def find(name):
        path = ROOT.parent / "shared" / "data" / name
        if not path.is_file():
            pytest.skip(f"{name} is third-party data, which the project does not carry")
        return path

    return find
