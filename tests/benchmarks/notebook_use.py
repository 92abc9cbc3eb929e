"""The Python package against the program, and fits."""
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from check_cases import options_of
from measuring import NO_EXTRA_OUTPUT, heading, measure, medians, row, timed
from program import ROOT, mpirun

RUNS = {"interval_peak_doubling": 300, "growing_spots": 240, "gray_scott_periodic": 3000,
        "sphere_to_ellipsoid": 40, "budding_sphere": 1.5}
SIMULATION = """
import sys, time
sys.path.insert(0, sys.argv[1])
import morphofem
model = morphofem.Parameters(sys.argv[2])
model["Time/End"], model["Output/Interval"] = sys.argv[3], 0
morphofem.Simulation(model)
start = time.perf_counter()
morphofem.Simulation(model).advance_to(float(sys.argv[3]), progress=False)
print(time.perf_counter() - start)
"""
N_DATA_SETS = 500
TRUTH = {"a": 0.1, "b": 0.9, "D": 0.02}


def python(program, repeats):
    """The first Simulation starts MPI, which the program's own time leaves out too."""
    heading("Model", "End", "Program, s", "Simulation, s", "Ratio")
    for name, end in RUNS.items():
        file = ROOT / "parameter_files" / f"{name}.prm"
        own, other = medians(
            2 * repeats - 1, lambda: measure(program, file, [*NO_EXTRA_OUTPUT, f"Time/End={end}"]),
            lambda: {"total": float(timed(sys.executable, "-B", "-c", SIMULATION,
                                          Path(program[0]).with_name("python"), file, end)[1])})
        row(name, end, own["total"], other["total"], other["total"] / own["total"])


def fit_noisy_data(program, file):
    """How far each constant is off, in its standard errors."""
    sys.path.insert(0, str(Path(program[0]).with_name("python")))
    import morphofem
    time, place, exact = np.loadtxt(file.with_suffix(".csv"), delimiter=",", skiprows=1).T
    random, deviations = np.random.default_rng(0), []
    for _ in range(N_DATA_SETS):
        with tempfile.TemporaryDirectory() as folder:
            data = {"time": time, "X": place, "u": exact + random.normal(0, 0.03, len(exact))}
            found = morphofem.fit(file, list(TRUTH), data, folder, progress=False).fit
        deviations.append([(value - TRUTH[name]) / error for name, (value, error) in found.items()])
    return deviations


def fits(program, repeats):
    heading("Ranks", "Runs", "Seconds, with the start-up")
    file = ROOT / "tests" / "fitting" / "fit_turing.prm"
    with tempfile.TemporaryDirectory() as folder:
        def fit(launcher):
            seconds, text = timed(*launcher, *program, file, "--output", folder, *options_of(file))
            return {"seconds": seconds, "runs": int(re.search(r"After (\d+) runs", text)[1])}

        both = medians(repeats, lambda: fit([]), lambda: fit(mpirun(2, bind=True)))
        for ranks, found in enumerate(both, 1):
            row(ranks, found["runs"], found["seconds"])

    # In a process of its own, since wait4 counts this one's peak memory for the programs that it starts.
    with ProcessPoolExecutor(1) as pool:
        deviations = pool.submit(fit_noisy_data, program, file).result()
    heading("Constant", "Within two standard errors, %", "Spread over the standard error")
    for name, own in zip(TRUTH, np.transpose(deviations)):
        row(name, 100 * np.mean(np.abs(own) < 2), np.std(own))
