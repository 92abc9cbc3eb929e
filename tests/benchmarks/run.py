"""Measures morphofem's speed and memory. doc/performance.md explains the tables.

    ./bootstrap benchmark [spectral] [area] [peer] [defaults] [adaptivity] [size] [iterations] [coupled]
                          [memory] [ranks] [components] [accuracy] [unseen] [sweep] [meshes] [moving]
                          [eigenvalues] [regions] [coarse] [python] [fits]
"""
import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from math import cos, sin, tau
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean

import meshio
import numpy as np

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parent.parent / "source" / "report")]

from check_cases import read_table, worst_error  # noqa: E402
from closed_forms import CLOSED_FORMS, true_and_estimated_error  # noqa: E402
from expected import random_models  # noqa: E402
from measuring import (CASES, NO_EXTRA_OUTPUT, case_table, heading, measure, medians,  # noqa: E402
                       options_for, row, timed)
from program import ENVIRONMENT, ROOT, mpirun, table  # noqa: E402
from notebook_use import fits, python  # noqa: E402
from segmentations import regions  # noqa: E402

MODELS = HERE / "models"
PUBLISHED_TILES = 3  # along each side of a periodic model
UNSEEN_SEEDS = (5000, 5035)  # the first and the last
GENERAL_SOLVER = "Mesh/Grid=never"
PEER_SETTINGS = {
    "fixed_mesh_steps": ["Peer/Solver tolerance=1e-8"],
    "race": ["Mesh/Degree=4", "Mesh/Initial refinement=4", "Time/Scheme=bdf3",
             "Time/Step=0.8333333333333334", "Model/Implicit coefficients=0; -gamma*u^2",
             "Peer/Solver tolerance=1e-6"],
    "oblique_front": ["Mesh/Degree=4", "Mesh/Initial refinement=6", "Time/Scheme=bdf3",
                      "Time/Step=0.5", "Peer/Solver tolerance=1e-6"],
    "solid_race": ["Mesh/Degree=2", "Mesh/Initial refinement=3", "Time/Scheme=bdf3", "Time/Step=0.04",
                   "Model/Implicit coefficients=0; -u^2", "Peer/Solver tolerance=1e-6"],
}


def tiled(model, tiles, folder):
    """A periodic model repeated along each side, which leaves its answer as it is."""
    text, copy = model.read_text(), Path(folder, model.name)
    if "Periodic" in text:
        text = re.sub(r"--points (\d+)", lambda points: f"--points {int(points[1]) * tiles}",
                      text.replace("set Size = L", f"set Size = {tiles}*L"))
    copy.write_text(text)
    return copy


def spectral(program, repeats):
    heading("Model", "Mean unknowns", "Steps", "morphofem, s", "Error", "numpy, s", "Error", "Ratio")
    ratios = []
    for model in sorted(MODELS.glob("*.prm")):
        with tempfile.TemporaryDirectory() as folder:
            file = tiled(model, PUBLISHED_TILES, folder)
            ours, theirs = medians(repeats, *[
                lambda command=command: measure(command, file, case=model.stem, cases=MODELS)
                for command in (program, [sys.executable, HERE / "spectral_peer.py"])])
        ratios.append(ours["total"] / theirs["peer"])
        row(model.stem, int(ours["unknowns"]), int(ours["steps"]), ours["total"], ours["error"],
            theirs["peer"], theirs["error"], ratios[-1])
    row("geometric mean", *[""] * 6, geometric_mean(ratios))


def area(program, repeats):
    """Against a tenth of the area. The memory leaves out that of a tiny run."""
    heading("Model", "Tiles", "Seconds", "Ratio", "MiB", "Ratio")
    start_up = large(program, 1, 1)["memory"]
    for name in ("gray_scott", "schnakenberg"):
        small, wide = medians(repeats, *[lambda size=size: measure(
            program, MODELS / f"{name}.prm", ["Domain/Shape=rectangle", f"Domain/Size={size}"], name, MODELS)
            for size in ("2*L, 2*L", "5*L, 8*L")])
        assert max(small["error"], wide["error"]) <= 1
        row(name, "4 and 40", wide["total"], wide["total"] / small["total"], round(wide["memory"] - start_up),
            (wide["memory"] - start_up) / (small["memory"] - start_up))


def peer(program, repeats):
    heading("Case", "Settings", "morphofem, s", "Error", "FEniCSx, s", "Error", "Ratio")
    for case, settings in PEER_SETTINGS.items():
        file = CASES / f"{case}.prm"
        command = [sys.executable, HERE / "fenicsx_peer.py"] + ["--estimator"] * (case == "fixed_mesh_steps")
        ours = ({"best": (HERE / file.name, []), "defaults": (file, [])} if (HERE / file.name).exists()
                else {"as given": (file, NO_EXTRA_OUTPUT)} if case == "fixed_mesh_steps"
                else {"defaults": (file, [])})
        theirs, *results = medians(repeats, lambda: measure(command, file, settings, case),
                                   *[lambda run=run: measure(program, *run, case) for run in ours.values()])
        for name, result in zip(ours, results):
            row(case, name, result["total"], result["error"], theirs["peer"], theirs["error"],
                theirs["peer"] / result["total"])


def defaults(program, _):
    """Against tolerances 10 times tighter, at 100 points, relative to the range of the first species."""
    heading("Model", "End", "Mean unknowns", "Steps", "Seconds", "Largest error", "Mean error")
    points = [((k * 0.7548777) % 1, (k * 0.5698403) % 1) for k in range(1, 101)]
    for name, end, place in (
            ("interval_peak_doubling", 300, lambda a, b: (a,)),
            ("growing_spots", 100, lambda a, b: (a, b)),
            ("gray_scott_periodic", 1500, lambda a, b: (a, b)),
            ("three_species", 80, lambda a, b: (150 * a, 150 * b)),
            ("tip_growth", 40, lambda a, b: (3 * a, 2 * b)),
            ("gierer_meinhardt_disk", 60, lambda a, b: (a**0.5 * cos(tau * b), a**0.5 * sin(tau * b))),
            ("sphere_to_ellipsoid", 40, lambda a, b: (1.6 * (a - a * a)**0.5 * cos(tau * b),
                                                      1.6 * (a - a * a)**0.5 * sin(tau * b), 1.6 * a - 0.8))):
        probes = "; ".join(", ".join(map(str, place(*point))) for point in points)
        common = [f"Time/End={end}", f"Output/Probes={probes}", *NO_EXTRA_OUTPUT]
        in_time, in_space = (5e-6, 1e-5) if len(place(0, 0)) == 1 else (5e-5, 4e-5)
        usual, tight = (measure(program, ROOT / "parameter_files" / f"{name}.prm", common + settings)
                        for settings in ([], [f"Time/Tolerance={in_time}",
                                              f"Mesh/Value tolerance={in_space}"]))
        species = next(column[4:] for column in tight if column.startswith("min_"))
        errors = [abs(usual[f"probe{k}_{species}"] - tight[f"probe{k}_{species}"])
                  / (tight[f"max_{species}"] - tight[f"min_{species}"]) for k in range(1, 101)]
        row(name, end, int(usual["unknowns"]), int(usual["steps"]), usual["total"], max(errors), mean(errors))


def adaptivity(program, repeats):
    heading("Degree", "Mesh", "Mean unknowns", "Error", "Seconds")
    for degree, levels, tolerances in ((2, (8, 9), (0.05, 0.02)), (4, (6, 7), (0.1, 0.02))):
        common = [f"Mesh/Degree={degree}", "Time/Tolerance=3e-4", *NO_EXTRA_OUTPUT]
        meshes = {f"uniform, level {level}": ["Mesh/Strategy=none", f"Mesh/Initial refinement={level}"]
                  for level in levels}
        meshes |= {f"adaptive, tolerance {tolerance}": [f"Mesh/Relative tolerance={tolerance}"]
                   for tolerance in tolerances}
        for name, settings in meshes.items():
            result, = medians(repeats if "adaptive" in name else 1, lambda: measure(
                program, CASES / "oblique_front.prm", common + settings, "oblique_front"))
            row(degree, name, int(result["unknowns"]), result["error"], result["total"])


def large(program, level, steps, *settings):
    return measure(program, HERE / "large.prm",
                   [f"Mesh/Initial refinement={level}", f"Time/End={steps}*0.05", *settings])


def size(program, repeats):
    heading("Unknowns", "Iterations a solve", "ns an unknown and step", "ns an unknown and iteration")
    for level in (5, 6, 7, 8, 9):
        for degree in (2, 3)[:1 + (level == 9)]:
            # The domain grows with the mesh, so that every size has the same stiffness.
            result, = medians(repeats if level < 9 else 1, lambda: large(
                program, level, 40, f"Mesh/Degree={degree}", f"Model/Constants=side={2**level / 16}"))
            work = 1e-9 * result["unknowns"] * result["steps"]
            row(f"{int(result['unknowns'])}, degree {degree}", result["iterations"],
                result["stepping"] / work,
                result["linear solves"] / work / result["iterations"])


def iterations(program, _):
    levels = (4, 5, 6, 7, 8)
    heading("Degree", *[f"level {level}" for level in levels])
    for degree in (1, 2, 3, 4):
        row(degree, *[measure(program, HERE / "stiff.prm", [
            f"Mesh/Degree={degree}", f"Mesh/Initial refinement={level}", GENERAL_SOLVER])["iterations"]
            for level in levels])


def coarse(program, repeats):
    """Tpetra against Epetra."""
    heading("Case", "Unknowns", "Iterations with Epetra", "With Tpetra", "Time of the solves, over Epetra's")
    for name, file, settings in (
            ("multigrid", HERE / "stiff.prm", ["Mesh/Degree=2", "Mesh/Initial refinement=8"]),
            ("factors", CASES / "phase_separation.prm", [
                "Mesh/Strategy=none", "Mesh/Initial refinement=5", "Time/Step=0.02", "Time/End=0.8",
                "Output/Times=", *NO_EXTRA_OUTPUT])):
        old, new = medians(repeats, *[
            partial(measure, [program[0] + ending], file, [*settings, GENERAL_SOLVER])
            for ending in ("", "_with_tpetra")])
        row(name, int(old["unknowns"]), old["iterations"], new["iterations"],
            new["linear solves"] / old["linear solves"])


def coupled(program, repeats):
    """The coupled solver on fixed meshes, and its step against that of the same model without the flux."""
    heading("Case", "Level", "Unknowns", "Iterations a solve", "A step over a plain one")
    for case, step in (("chemotaxis", 0.02), ("phase_separation", 0.02)):
        for level in (4, 5, 6):
            file = CASES / f"{case}.prm"
            settings = ["Mesh/Strategy=none", "Mesh/Quadrature=lobatto", f"Mesh/Initial refinement={level}",
                        f"Time/Step={step}", f"Time/End={40 * step}", "Output/Times=", GENERAL_SOLVER,
                        *NO_EXTRA_OUTPUT]
            variants = [[], ["Model/Cross diffusion="]][:1 + (case == "chemotaxis")]
            result, *plain = medians(repeats, *[lambda more=more: measure(program, file, settings + more)
                                                for more in variants])
            row(case, level, int(result["unknowns"]), result["iterations"],
                *[result["stepping"] / other["stepping"] for other in plain] or [""])


def memory(program, _):
    heading("Run at degree 2", "Unknowns", "Steps", "Remeshings", "MiB", "Bytes an unknown")
    start_up = large(program, 1, 1)["memory"]
    one_species = ["Model/Species=u", "Model/Diffusion=1", "Model/Kinetics=u*(1 - u)",
                   "Model/Initial values=1 + cos(8*pi*X)/2"]

    # A narrow peak rises, so a few cells are refined, and the old mesh is as large as the new.
    def remeshing(level):
        return ["Mesh/Strategy=equidistribution", f"Mesh/Minimum refinement={level}", "Time/Scheme=bdf3",
                f"Mesh/Maximum refinement={level + 1}", "Mesh/Value tolerance=0.001",
                "Model/Initial values=1; 0.9", "Model/Diffusion=1e-6; 1",
                f"Model/Kinetics=max(t - 0.07, 0)*exp(-4^{level}*((X - 0.5)^2 + (Y - 0.5)^2)); u - v"]

    for name, level, steps, settings in (
            ("two species", 9, 10, []), ("one species", 9, 10, one_species),
            ("two species, map not affine", 9, 10, ["Domain/Map=side*X*(1 + t*Y/10); side*Y*(1 + t*X/10)"]),
            ("two species, a remeshing", 8, 3, remeshing(8)),
            ("two species in a box, a remeshing", 5, 3, [*remeshing(5), "Domain/Shape=box", "Domain/Map="]),
            ("two species", 7, 100, []), ("two species", 7, 3000, [])):
        result = large(program, level, steps, *settings)
        row(name, int(result["most unknowns"]), int(result["steps"]), int(result["remeshings"]),
            round(result["memory"] - start_up),
            round((result["memory"] - start_up) * 2**20 / result["most unknowns"]))


def ranks(program, repeats):
    heading("Run", "Unknowns", "1 rank, s", "2 ranks, s", "Ratio", "Collectives a step", "Exchanges a step",
            "Bytes sent a step")
    with tempfile.TemporaryDirectory() as folder:
        runs = [("large.prm", HERE / "large.prm", ["Mesh/Initial refinement=7", "Time/End=5", *more])
                for more in ([], [GENERAL_SOLVER])]
        runs += [(name, tiled(MODELS / f"{name}.prm", PUBLISHED_TILES, folder), [])
                 for name in ("meinhardt_stripes", "ginzburg_landau", "schnakenberg")]
        runs += [(name, ROOT / "parameter_files" / f"{name}.prm", [])
                 for name in ("growing_spots", "sphere_to_ellipsoid")]
        for name, file, settings in runs:
            one, two = medians(repeats, *[lambda n=n: measure(mpirun(n, bind=True) + program, file, settings)
                                          for n in (1, 2)])
            row(name + ", no grid" * (GENERAL_SOLVER in settings), int(one["unknowns"]), one["total"],
                two["total"], one["total"] / two["total"],
                *[int(two[name]) for name in ("collectives", "exchanges", "bytes")])


def accuracy(program, _):
    """Each cell has the true error, the estimate, and the whole cost over that of the last run."""
    accuracies = (1e-2, 1e-3, 1e-4)
    heading("Model", *[f"A = {value:g}" for value in accuracies])
    for name, (settings, truth) in CLOSED_FORMS.items():
        cells = []
        for value in accuracies:
            with tempfile.TemporaryDirectory() as folder:
                timed(*program, HERE.parent / "blank.prm", "--output", folder, "--accuracy", value,
                      *options_for(settings | {"Output/Interval": settings.get("Time/End", 1) / 4}))
                seconds = [float(re.search(r"seconds = (\S+)", file.read_text())[1])
                           for file in sorted(Path(folder).glob("accuracy-runs/*/summary.txt"))]
                cells.append("{:.1e}, {:.1e}, {:.1f}".format(*true_and_estimated_error(folder, truth),
                                                             sum(seconds) / seconds[-1]))
        row(name, *cells)


def unseen(program, _):
    """--accuracy on random models. Errors are the worst at the probes, where the run claims its accuracy."""
    heading("Seed", "Family", "Shape", "Outputs claimed", "True error", "Estimate", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        timed(sys.executable, random_models.__file__, folder, *UNSEEN_SEEDS)
        for file in sorted(Path(folder).glob("*.prm")):
            seed, out = int(file.stem.split("_")[1]), file.with_suffix("")
            model, start = random_models.Model(seed), time.perf_counter()
            result = subprocess.run([*program, file, "--output", out, "--accuracy", "1e-3", "--set",
                                     "Mesh/Maximum unknowns=5e5"], env=ENVIRONMENT, capture_output=True,
                                    text=True)
            seconds = time.perf_counter() - start
            if not (out / "accuracy.txt").exists():
                row(seed, model.family, model.shape, "the run failed", "", "", seconds)
                print(result.stderr, file=sys.stderr)
                continue
            claims = {float(line["time"]): line for line in read_table(out / "accuracy.csv")
                      if float(line["accuracy_met"]) and float(line["time"]) in model.times}
            figures = ["", ""]
            if claims:
                expected = [line for line in read_table(file.with_suffix(".expected"))
                            if float(line["time"]) in claims]
                share, _ = worst_error(read_table(out / "statistics.csv"), expected)
                estimate = max(float(line[f"error_{name}"])
                               for line in claims.values() for name in model.species)
                figures = [f"{share * random_models.SHARE:.1e}", f"{estimate:.1e}"]
            row(seed, model.family, model.shape, f"{len(claims)} of {len(model.times)}", *figures, seconds)


def sweep(program, repeats):
    heading("Start-up, s", "Time loops, s", "1 rank, s", "Over loops and start-up", "2 ranks, s", "Ratio")
    file = ROOT / "parameter_files" / "interval_peak_doubling.prm"

    def run(launcher):
        with tempfile.TemporaryDirectory() as folder:
            seconds, _ = timed(*launcher, *program, file, "--output", folder, "--sweep", "seed=1:100:100",
                               *options_for({"Output/Interval": "auto", "Model/Noise amplitude": 0.01}))
            logs = "".join(log.read_text() for log in Path(folder).glob("sweep-runs/*/log.txt"))
        total, set_up = (sum(map(float, re.findall(rf"^  {name} +([\d.]+) s", logs, re.M)))
                         for name in ("total", "set-up"))
        return {"wall": seconds, "loops": total - set_up}

    start_up, one, two = medians(repeats, lambda: {"wall": timed(*program, file, "--validate")[0]},
                                 lambda: run([]), lambda: run(mpirun(2, bind=True)))
    row(start_up["wall"], one["loops"], one["wall"], one["wall"] / (one["loops"] + start_up["wall"]),
        two["wall"], one["wall"] / two["wall"])


def meshes(program, _):
    """A torus, from the program's start to the end of a step, but for solves and files."""
    heading("Triangles", "Unknowns", "Seconds")
    for n in (187, 592):
        i, j = np.indices((n, n)).reshape(2, -1)
        radius = 1 + 0.4 * np.cos(tau * j / n)
        points = np.stack([radius * np.cos(tau * i / n), radius * np.sin(tau * i / n),
                           0.4 * np.sin(tau * j / n)], axis=1)
        a, b, c, d = ((i + di) % n * n + (j + dj) % n for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1)))
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "torus.ply")
            meshio.write_points_cells(file, points,
                                      [("triangle", np.int32(np.hstack([[a, b, c], [a, c, d]]).T))])
            result = measure(program, HERE.parent / "blank.prm", [
                "Domain/Shape=file", f"Domain/Mesh file={file}", "Model/Initial values=1", "Time/Step=1",
                "Time/Scheme=euler", "Mesh/Maximum unknowns=1e7"])
        row(2 * n * n, int(result["unknowns"]),
            result["total"] - sum(result[name] for name in ("linear solves", "output", "checkpoints")))


def moving(program, repeats):
    """The cases, and then the crawling cell's first and last radius, each as a run of its own."""
    case_table(program, repeats, "moving")
    heading("Radii", "Area's range", "First radius, s", "Last radius, s")
    file = ROOT / "parameter_files" / "crawling_cell.prm"

    def crawl():
        def until(end, folder):
            _, text = timed(*program, file, "--output", folder, "--resume",
                            *options_for({"Output/Interval": 0, "Time/End": end}))
            total, set_up = (float(re.search(rf"^  {name} +([\d.]+) s", text, re.M)[1])
                             for name in ("total", "set-up"))
            return total - set_up

        with tempfile.TemporaryDirectory() as whole, tempfile.TemporaryDirectory() as parts:
            timed(*program, file, "--output", whole)
            columns = table(Path(whole, "statistics.csv"))
            travel = columns["probe1_x"] - columns["probe1_x"][0]
            first, _, last = (until(np.interp(radii, travel, columns["time"]), parts)
                              for radii in (1, travel[-1] - 1, travel[-1]))
        return {"radii": travel[-1], "area": np.ptp(columns["measure"]) / np.pi, "first": first, "last": last}

    row(*medians(repeats, crawl)[0].values())


def eigenvalues(program, _):
    heading("Domain", "Unknowns", "Steady state, s", "With ten eigenvalues, s", "GB")
    kinetics = {"Model/Species": "u, v", "Model/Diffusion": "0.01; 1", "Time/End": 60, "Output/Interval": 0,
                "Model/Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v", "Mesh/Strategy": "none"}
    # Spots on a lattice, with 16 nodes from one to the next in the box, and 32 in the square.
    for shape, dim, spacing, counts in (("rectangle", 2, 8, (2, 4, 7, 14)), ("box", 3, 4, (1, 2))):
        for count in counts:
            waves = "*".join(f"(1 + cos(2*pi*{axis}/1.2))" for axis in "XYZ"[:dim])
            settings = kinetics | {
                "Domain/Shape": shape, "Domain/Size": ", ".join([str(1.2 * count)] * dim),
                "Domain/Coarse cells": spacing * count, "Mesh/Initial refinement": 0, "Mesh/Degree": 4,
                "Model/Initial values": f"0.1 + 0.9*{waves}; 0.5"}
            with tempfile.TemporaryDirectory() as folder:
                words = [*program, HERE.parent / "blank.prm", *options_for(settings), "--output", folder]
                timed(*words)
                seconds, _ = timed(*words, "--resume", "--steady")
                start = time.perf_counter()
                with subprocess.Popen([*words, "--resume", "--quiet", "--eigenvalues=10"], env=ENVIRONMENT,
                                      stderr=subprocess.DEVNULL) as process:
                    _, status, usage = os.wait4(process.pid, 0)
                assert status == 0
                unknowns = int(table(Path(folder, "steady.csv"))["dofs"][0])
            row(f"{shape}, {count}^{dim} cells of the lattice", unknowns, seconds,
                time.perf_counter() - start, usage.ru_maxrss / 1e6)


def components(program, _):
    print(flush=True)
    subprocess.run([Path(program[0]).with_name("component_benchmark")], env=ENVIRONMENT, check=True)


def main():
    benchmarks = {function.__name__: function
                  for function in (spectral, area, peer, defaults, adaptivity, size, iterations, coupled,
                                   memory, ranks, components, accuracy, unseen, sweep, meshes, moving,
                                   eigenvalues, regions, coarse, python, fits)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("build", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    for name in arguments.names or benchmarks:
        benchmarks[name]([os.path.abspath(arguments.build / "morphofem")], arguments.repeats)


if __name__ == "__main__":
    main()
