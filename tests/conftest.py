import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "constraints_examples"
#: The files with long builds start first, so that no worker is left with one at the end.
SLOWEST_FIRST = (
    "tests/fpga/test_build.py",
    "tests/gpu/",
    "tests/fpga/",
    "tests/rtl/",
    "tests/interleaved/",
    "",
)


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="add the tests marked thorough")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        config.hook.pytest_deselected(items=[item for item in items if is_thorough(item)])
        items[:] = [item for item in items if not is_thorough(item)]
    items.sort(key=lambda item: [*map(item.nodeid.startswith, SLOWEST_FIRST)].index(True))


def is_thorough(item):
    return item.get_closest_marker("thorough") is not None


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_as_on_a_terminal():
    """A background job starts with Ctrl-C ignored, and would pass that on to its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def build_cache(pytestconfig):
    """Compiled designs are shared between tests and runs, but stay out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        if "GENET_CACHE_DIR" not in os.environ:
            patch.setenv("GENET_CACHE_DIR", str(pytestconfig.rootpath / ".pytest_cache" / "genet"))
        yield


@pytest.fixture(scope="session")
def instances():
    """The folder of public benchmark files, which are not part of this project."""
    folder = ROOT.parent / "shared" / "instances"
    if not folder.is_dir():
        pytest.skip("the public benchmark instances are not in ../shared/instances")
    return folder
