"""Reruns the three experiments of arXiv:1308.2449 and draws its four figures."""
import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, Dict, List

import numpy as np
from matplotlib import rcParams
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .markup import STYLE
from .pictures import VIEW, colour_scale, draw, outlines
from .plots import plot_logarithmic
from .results import Array, Results, Snapshot

LEVELS = (3, 4, 5, 6)
SQUARE_TIMES = (50, 160, 380, 700, 820, 1000)
SURFACE_TIMES = (50, 150, 250, 350, 450, 500)
VALUE_CONTROL = [word for setting in (
    "Mesh/Tolerance=0", "Mesh/Coarsening theta=auto", "Mesh/Value tolerance=0.003", "Time/Scheme=bdf3",
    "Time/Step=auto", "Time/Tolerance=5e-4") for word in ("--set", setting)]


def experiments() -> Dict[str, List[str]]:
    """The parameter file and options of each run, the longest first."""
    runs = {"square": ["paper_growing_square.prm"], "surface-exact": ["paper_surface_exact.prm"],
            "square-values": ["paper_growing_square.prm", *VALUE_CONTROL],
            "surface-values": ["paper_surface.prm", *VALUE_CONTROL]}
    for level in reversed(LEVELS):
        runs[f"convergence-{level}"] = ["paper_convergence.prm", "--set",
                                        f"Mesh/Initial refinement={level}"]
    return runs


def norm_up_to_now(table: Dict[str, Array], column: str) -> Array:
    """The L2 norm over [0, t], for each t after the start."""
    return np.asarray(np.sqrt(np.cumsum(table[column]**2 * table["time_step"]))[1:])


def convergence_figure(tables: List[Dict[str, Array]]) -> Figure:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    value, order = figure.subplots(1, 2)
    time = tables[0]["time"][1:]
    norms = [norm_up_to_now(table, "estimator") for table in tables]
    for k, level in enumerate(LEVELS):
        value.semilogy(time, norms[k], f"C{k}", label=f"side 1/{2**level}")
        if k > 0:
            order.plot(time, np.log2(norms[k - 1] / norms[k]), f"C{k}")
    value.set(xlabel="time", title="Estimator, L2 norm over [0, t]", ylim=(norms[-1][-1] / 20, None))
    order.set(xlabel="time", title="Order of convergence", ylim=(0.5, 1.5))
    value.legend(frameon=False, ncol=2)
    return figure


def convergence_table(tables: List[Dict[str, Array]]) -> str:
    lines = ["| Refinement | Estimator | Order | Energy error | Order | L2 error | Order | "
             "Estimator / error |", "|---" * 8 + "|"]
    norms = np.array([[norm_up_to_now(table, column)[-1]
                       for column in ("estimator", "error_energy", "error_l2")] for table in tables])
    for k, level in enumerate(LEVELS):
        cells = [f"{norm:.3e} | " + (f"{np.log2(coarser / norm):.3f}" if k else "")
                 for norm, coarser in zip(norms[k], norms[k - 1])]
        lines.append(f"| {level} | {' | '.join(cells)} | {norms[k][0] / norms[k][1]:.2f} |")
    return "\n".join(lines)


def unknowns_figure(square: Results) -> Figure:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    unknowns = figure.subplots()
    unknowns.plot(square.statistics["time"], square.statistics["dofs"], "C2")
    unknowns.set(xlabel="time", ylim=(0, None))
    unknowns.set_ylabel("unknowns", color="C2")
    change = unknowns.twinx()
    plot_logarithmic(change, square.statistics["time"], square.statistics["change"])
    change.lines[0].set_linewidth(0.5)
    change.set_ylabel("change of the solution per time", color="C0")
    return figure


def draw_mesh(axes: Any, snapshot: Snapshot) -> None:
    axes.add_collection(LineCollection(outlines(snapshot.reference)[..., :2], colors="k", linewidths=0.2,
                                       snap=False))
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xticks=[], yticks=[],
             xlabel=f"{len(snapshot.reference):,} cells")
    axes.spines[:].set_visible(False)


def square_figure(square: Results) -> Figure:
    figure = Figure(figsize=(16, 11.6), layout="constrained")
    for (field, mesh), time in zip(figure.subplots(len(SQUARE_TIMES) // 2, 4).reshape(-1, 2), SQUARE_TIMES):
        snapshot = square.nearest(time)
        scale = colour_scale([snapshot.fields["u"]])
        draw(field, snapshot, "u", "reference", scale)
        figure.colorbar(scale, ax=field, location="left", shrink=0.8, pad=0.02).ax.locator_params(nbins=4)
        field.set_title(f"t = {snapshot.time:g}", fontsize=13)
        draw_mesh(mesh, snapshot)
    return figure


def from_above(snapshot: Snapshot) -> Snapshot:
    """At a fifth of its height, and turned so that the rising corners lie left and right."""
    x, y, z = np.moveaxis(snapshot.physical, -1, 0)
    across, away, up = (x - y) / np.sqrt(2), (x + y - 1) / np.sqrt(2), z / 5
    tilt = np.radians(50)
    seen = [across, away * np.sin(tilt) + up * np.cos(tilt), up * np.sin(tilt) - away * np.cos(tilt)]
    return replace(snapshot, physical=np.stack(seen, axis=-1) @ VIEW)


def surface_figure(runs: Dict[str, Results]) -> Figure:
    figure = Figure(figsize=(16, 15), layout="constrained")
    for part, (metric, results) in zip(figure.subfigures(len(runs)), runs.items()):
        snapshots = [from_above(results.nearest(time)) for time in SURFACE_TIMES]
        scale = colour_scale([snapshot.fields["u"] for snapshot in snapshots])
        panels = part.subplots(3, len(snapshots))
        for (surface, reference, mesh), snapshot in zip(panels.T, snapshots):
            draw(surface, snapshot, "u", "physical", scale, snapshots)
            draw(reference, snapshot, "u", "reference", scale)
            draw_mesh(mesh, snapshot)
            surface.set_title(f"t = {snapshot.time:g}", fontsize=13)
        part.colorbar(scale, ax=panels, label="u", shrink=0.6, pad=0.01)
        part.suptitle(f"The {metric} metric", fontsize=15)
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("program", "parameter_files", "directory"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--resume", action="store_true", help="go on from the runs that are there")
    arguments = parser.parse_args()
    rcParams.update(STYLE)
    directory = arguments.directory

    def run(name: str) -> int:
        file, *options = experiments()[name]
        print(f"Running {name}; its progress is in {directory / name / 'log.txt'}", flush=True)
        return subprocess.call([arguments.program, arguments.parameter_files / file, *options,
                                "--output", directory / name, "--quiet", *["--resume"] * arguments.resume])

    with ThreadPoolExecutor(arguments.jobs) as pool:
        if any(list(pool.map(run, experiments()))):
            return 1
    tables = [Results(directory / f"convergence-{level}").statistics for level in LEVELS]
    surfaces = {"orthogonal": Results(directory / "surface-values"),
                "exact": Results(directory / "surface-exact")}
    for name, figure in (("estimator.png", convergence_figure(tables)),
                         ("unknowns.png", unknowns_figure(Results(directory / "square"))),
                         ("square.webp", square_figure(Results(directory / "square-values"))),
                         ("surface.webp", surface_figure(surfaces))):
        figure.savefig(directory / f"paper-{name}", dpi=100)
    print(f"\n{convergence_table(tables)}\n\nThe figures are {directory}/paper-*")
    return 0


if __name__ == "__main__":
    sys.exit(main())
