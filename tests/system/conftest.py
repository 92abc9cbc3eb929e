import shutil
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(TESTS), str(TESTS.parent / "source" / "report")]


@pytest.fixture
def blank(tmp_path):
    """A parameter file of plain diffusion, for tests that give the rest with --set."""
    return Path(shutil.copy(TESTS / "blank.prm", tmp_path))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
