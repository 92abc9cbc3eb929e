import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(TESTS), str(TESTS.parent / "source" / "report")]

# Open MPI 4 removes its folder when it finds it empty, which fails a job that is just starting. So the jobs
# of each pytest, Gmsh's among them, have a folder apart, which is never empty.
MPI_FOLDER = tempfile.TemporaryDirectory(prefix="ompi.")
Path(MPI_FOLDER.name, "kept").mkdir()
os.environ["OMPI_MCA_orte_top_session_dir"] = MPI_FOLDER.name


def pytest_unconfigure():
    MPI_FOLDER.cleanup()


@pytest.fixture
def blank(tmp_path):
    """A parameter file of plain diffusion, for tests that give the rest with --set."""
    return Path(shutil.copy(TESTS / "blank.prm", tmp_path))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
