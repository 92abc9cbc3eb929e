"""Runs a program for its figures, and prints them as tables."""
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from check_cases import read_table, worst_error
from program import ENVIRONMENT, ROOT

CASES = ROOT / "tests" / "cases"
NO_EXTRA_OUTPUT = ["Output/Interval=0", "Checkpoint/Interval=0"]
FIGURES = {
    "steps": r"(\d+) steps,", "iterations": r"([\d.]+) iterations a solve",
    "unknowns": r"(\d+) unknowns on average", "memory": r"([\d.]+) MiB",
    "collectives": r"(\d+) collectives", "exchanges": r"(\d+) exchanges", "bytes": r"(\d+) bytes sent",
    "remeshings": r"(\d+) remeshing", "peer": r"([\d.]+) s in the time loop",
}


def measure(command, file, settings=(), case=None, cases=CASES):
    """The figures that a run prints, and its worst error as a share of the case's allowance."""
    with tempfile.TemporaryDirectory() as folder:
        options = [word for setting in settings for word in ("--set", setting)]
        result = subprocess.run([*command, file, "--output", folder, *options], env=ENVIRONMENT,
                                text=True, capture_output=True)
        if result.returncode:
            sys.exit(f"{file} with {settings} failed:\n{result.stderr}")
        text = result.stdout
        figures = {name: float(value) for name, value in re.findall(r"^  (\S.*?) +([\d.]+) s ", text, re.M)}
        figures |= {name: float(found[1]) for name, pattern in FIGURES.items()
                    if (found := re.search(pattern, text))}
        *_, last_row = rows = read_table(Path(folder, "statistics.csv"))
        figures["most unknowns"] = max(float(row.get("dofs", 0)) for row in rows)
        figures |= {name: float(value) for name, value in last_row.items() if name.startswith(("probe", "m"))}
        if case:
            figures["error"] = worst_error(rows, read_table(cases / f"{case}.expected"))[0]
    if "total" in figures:
        figures["stepping"] = sum(figures[name] for name in (
            "geometry", "right-hand side", "linear solves", "estimator", "statistics"))
    return figures


def medians(repeats, *runs):
    """Takes the runs in turn, so that a busy spell hits all alike."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [{name: median(figures[name] for figures in same) for name in same[0]} for same in zip(*rounds)]


def row(*cells):
    print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
          flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def timed(*words):
    start = time.perf_counter()
    result = subprocess.run(list(map(str, words)), env=ENVIRONMENT, check=True, capture_output=True,
                            text=True)
    return time.perf_counter() - start, result.stdout


def options_for(settings):
    return [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]


def case_table(program, repeats, kind):
    heading("Case", "Mean unknowns", "Steps", "Seconds", "Error")
    for file in sorted((CASES / kind).glob("*.prm")):
        result, = medians(repeats, lambda: measure(program, file, NO_EXTRA_OUTPUT, file.stem, file.parent))
        row(file.stem, int(result["unknowns"]), int(result["steps"]), result["total"], result["error"])
