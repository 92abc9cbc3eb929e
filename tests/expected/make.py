#!/usr/bin/python3
"""Make the values of the cases' .expected tables, by methods that share nothing with the program.

    tests/expected/make.py [--check] [CASE]...

A table's times, columns and tolerances are the case's own, and stay. So do its rows for the time `peak`,
which are limits. With --check nothing is written, and the exit status says whether the tables are as they
would be made. It needs python3-scipy, and python3-dolfinx for the cases on a fixed mesh.
"""
import argparse
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import boxes
import exact
import lines
import moving
import shapes
from case import Case

TESTS = Path(__file__).resolve().parent.parent
# Of the tolerance. The rest is left to the program.
AGREEMENT = 0.02


def by_fenicsx(case):
    """With the same mesh and scheme."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, TESTS / "benchmarks" / "fenicsx_peer.py", case.path,
                        "--output", folder, "--estimator"], check=True, capture_output=True)
        with open(Path(folder, "statistics.csv"), newline="") as file:
            return {round(float(row["time"]), 9): {name: float(value) for name, value in row.items()}
                    for row in csv.DictReader(file)}


def by_closed_form(case):
    return {t: exact.FORMS[case.path.stem](case, t) for t in case.times}


SOLVERS = (dict.fromkeys(exact.FORMS, by_closed_form) | lines.SOLVERS | boxes.SOLVERS | shapes.SOLVERS
           | moving.SOLVERS
           | dict.fromkeys(["bent_sheet", "bent_sheet_orthogonal", "fixed_mesh_steps", "warped_estimator"],
                           by_fenicsx))


def remake(case):
    """Returns the largest change, as a share of the tolerance."""
    table, change = SOLVERS[case.path.stem](case), 0
    for row in case.rows:
        if row["time"] != "peak":
            value = table[float(row["time"])][row["column"]]
            change = max(abs(value - float(row["value"])) / float(row["tolerance"]), change)
            row["value"] = f"{value:.12g}"
    return change


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--check", action="store_true")
    args = parser.parse_args()
    files = {file.stem: file for file in sorted((TESTS / "cases").rglob("*.prm"))}
    changes = []
    for name in args.names or files:
        case, clock = Case(files[name]), time.perf_counter()
        changes.append(remake(case))
        seconds = time.perf_counter() - clock
        print(f"{name:24} changes by {changes[-1]:8.2g} of its tolerance {seconds:7.1f} s", flush=True)
        if not args.check:
            case.path.with_suffix(".expected").write_text(
                "".join(",".join(row) + "\n" for row in [case.rows[0], *(row.values() for row in case.rows)]))
    sys.exit(args.check and not all(change <= AGREEMENT for change in changes))


if __name__ == "__main__":
    main()
