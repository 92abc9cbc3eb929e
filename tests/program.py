"""Starts the built program, for the tests and the benchmarks."""
import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("MORPHOFEM_BUILD", ROOT / "build"))
ENVIRONMENT = os.environ | {
    "OMP_NUM_THREADS": "1", "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0", "PRTE_MCA_odls_base_sigkill_timeout": "0",
    # One machine needs only shared memory, and probing for networks takes a second.
    "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader",
}
# Tests run side by side. Ranks that must share their cores with other work wait a time slice for each
# message, and take twenty times as long. So work of one process gives way to them.
GIVING_WAY = ["nice", "-n", "15"]


def mpirun(ranks, bind=False):
    waiting = [] if bind else ["--mca", "mpi_yield_when_idle", "1"]
    return ["mpirun", "--oversubscribe", "--bind-to", "core" if bind else "none", *waiting, "-np", str(ranks)]


def command(file, settings=None, options=(), ranks=1):
    overrides = [word for name, value in (settings or {}).items() for word in ("--set", f"{name}={value}")]
    return [*(mpirun(ranks) if ranks > 1 else GIVING_WAY), str(BUILD / "morphofem"), str(file), *overrides,
            *map(str, options)]


def run(file, settings=None, options=(), ranks=1, status=0, **keywords):
    result = subprocess.run(command(file, settings, options, ranks), env=ENVIRONMENT, capture_output=True,
                            text=True, errors="replace", timeout=900, **keywords)
    assert result.returncode == status, result.stdout[-2000:] + result.stderr[-2000:]
    # What mpirun itself says of an exit status stands between lines of dashes.
    result.stderr = re.sub(r"(?ms)^-{70,}\n.*?^-{70,}\n", "", result.stderr)
    return result


def report(directory):
    """Makes the report, and returns its text."""
    result = subprocess.run([*GIVING_WAY, sys.executable, "-B",
                             ROOT / "source" / "report" / "morphofem-report", directory],
                            capture_output=True, text=True)
    assert result.returncode == 0 and result.stderr == "", result.stderr
    assert str(Path(directory, "report.html")) in result.stdout
    return Path(directory, "report.html").read_text()


def table(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def solve(file, output, settings=None, options=(), ranks=1):
    """Runs to the end, and returns the columns of statistics.csv."""
    run(file, settings, ["--output", output, *options], ranks)
    return table(Path(output, "statistics.csv"))
