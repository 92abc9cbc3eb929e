import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(TESTS), str(TESTS.parent / "source" / "report")]


@pytest.fixture
def blank(tmp_path):
    """A parameter file of plain diffusion, for tests that give the rest with --set."""
    file = tmp_path / "blank.prm"
    file.write_text("subsection Model\n set Diffusion = 1\n set Kinetics = 0\nend\n"
                    "subsection Time\n set End = 1\nend\n"
                    "subsection Output\n set Interval = 0\nend\n"
                    "subsection Checkpoint\n set Interval = 0\nend\n")
    return file


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
