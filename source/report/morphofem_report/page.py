"""Puts the report together."""
import argparse
import sys
from pathlib import Path
from typing import List, Sequence, Tuple
from xml.etree.ElementTree import ParseError

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from .animation import animation
from .diagram import Diagram
from .equations import equations
from .fit import fit_parts
from .markup import STYLE, element, image, whole_page
from .pictures import colour_scale, draw, draw_space_time
from .plots import numerics_figure, path_figure, species_figure
from .results import Results, ResultsError, Snapshot, holds_throughout, read_text, spread
from .states import steady_parts
from .sweep import Sweep

# A shape whose track is this many times its size would be too small to see.
FOLLOWED_FROM = 3


def snapshot_rows(snapshots: List[Snapshot], frames: Sequence[str], field: str) -> str:
    figure = Figure(figsize=(12, 1.1 + 2.3 * len(frames)), layout="constrained")
    for snapshot, column in zip(snapshots, figure.subplots(len(frames), len(snapshots), squeeze=False).T):
        scale = colour_scale([snapshot.fields[field]])
        for axes, frame in zip(column, frames):
            draw(axes, snapshot, field, frame, scale, snapshots if frame == "physical" else None)
        column[0].set_title(f"t = {snapshot.time:.8g}")
        if snapshot.dim > 1 or snapshot.is_rim:
            bar = figure.colorbar(scale, ax=column[-1], location="bottom", shrink=0.85, format="%.5g")
            bar.ax.locator_params(nbins=3)
    return image(figure, f"snapshots of {field}")


def mesh_row(snapshots: List[Snapshot], frame: str, field: str) -> str:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    for axes, snapshot in zip(figure.subplots(1, len(snapshots), squeeze=False)[0], snapshots):
        draw(axes, snapshot, field, frame, colour_scale([snapshot.fields[field]]), with_mesh=True)
        axes.set_title(f"t = {snapshot.time:.8g}, {len(snapshot.reference)} cells")
    return image(figure, "the mesh")


def space_time(results: Results, frames: Sequence[str], field: str) -> str:
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    for axes, frame in zip(figure.subplots(1, len(frames), squeeze=False)[0], frames):
        painted = draw_space_time(axes, results, field, frame)
    figure.colorbar(painted)
    return image(figure, f"{field} over space and time")


def model_parts(results: Results) -> List[str]:
    return [element("p", results.description),
            element("pre", "\n".join(equations(results.parameters)), "equations")]


def doubts(results: Results, is_study: bool) -> List[str]:
    parts = [element("p", line, "warning") for line in results.doubts]
    if is_study:
        return parts
    if verdict := read_text(results.directory / "accuracy.txt").strip():
        return parts + [element("p", verdict, "accurate" if holds_throughout(verdict) else "warning")]
    return parts + [element("p", "The accuracy of this run has not been checked; --accuracy does that.",
                            "hint")]


def follow(bulk: List[Snapshot], membrane: List[Snapshot]) -> List[str]:
    """Moves the snapshots of a shape that travels far to the origin, and shows its path instead."""
    lows, highs = (np.array([end(snapshot.physical.reshape(-1, 3), axis=0) for snapshot in bulk])
                   for end in (np.min, np.max))
    is_graph = bulk[0].dim == 1 and not bulk[0].is_rim
    if is_graph or np.max(highs.max(axis=0) - lows.min(axis=0)) <= FOLLOWED_FROM * np.max(highs - lows):
        return []
    centres = (lows + highs) / 2
    for series in (bulk, membrane):
        for snapshot, centre in zip(series, centres):
            snapshot.physical = snapshot.physical - centre
    return [element("p", "The shape travels, and the pictures follow its centre.", "hint"),
            image(path_figure([snapshot.time for snapshot in bulk], centres), "the path", kind="png")]


def run_parts(results: Results) -> List[str]:
    bulk = [results.snapshot(index) for index in spread(len(results.times), 31)]
    membrane = []
    if (results.directory / "membrane.pvd").exists():
        sides = Results(results.directory, "membrane")
        membrane = [sides.nearest(snapshot.time) for snapshot in bulk]
    is_fixed = all(np.array_equal(snapshot.physical, snapshot.reference) for snapshot in bulk)
    # Tissue that turns over leaves a few of its labels on the whole shape.
    first, last = (np.ptp(bulk[k].reference.reshape(-1, 3), axis=0) for k in (0, -1))
    frames = ["physical"] if is_fixed or np.any(last < first / 2) else ["physical", "reference"]

    def chosen(snapshots: List[Snapshot], count: int) -> List[Snapshot]:
        return [snapshots[k] for k in spread(len(snapshots), count)]

    path = follow(bulk, membrane)
    parts = [animation(bulk, membrane, frames, results.species), *path]
    if bulk[0].dim == 1 and len(bulk) > 1:
        parts += ["<h2>Space and time</h2>", *(space_time(results, frames, name)
                                               for name in results.species if name in bulk[0].fields)]
    parts += ["<h2>Curves</h2>", image(species_figure(results), "the species against time", kind="png"),
              "<h2>Snapshots</h2>",
              "" if len(frames) == 1 else "<p>Above, the physical domain. Below, the reference domain.</p>"]
    for name in results.species:
        is_inside = name in bulk[0].fields
        parts += [element("h3", name if is_inside else f"{name}, on the membrane"),
                  snapshot_rows(chosen(bulk if is_inside else membrane, 5), frames, name)]
    # A mesh that slides over the tissue is distorted in the tissue's labels.
    mesh_frame = "physical" if results.is_driven else "reference"
    has_regions = "region" in bulk[0].fields and "region" not in results.species
    painted = "region" if has_regions else results.species[0]
    parts += ["<h2>Mesh and steps</h2>", mesh_row(chosen(bulk, 3), mesh_frame, painted),
              image(numerics_figure(results), "the numerics against time", kind="png")]
    return parts


def make_page(results: Results) -> str:
    studies = steady_parts(results)
    if (results.directory / "bifurcations.csv").exists():
        studies += Diagram(results).parts()
    parts = [*model_parts(results), *doubts(results, is_study=bool(studies))]
    studies += fit_parts(results)
    parts += studies
    if not studies or len(results.statistics["time"]) > 1:
        parts += ["<h2>The simulation</h2>" * bool(studies), *run_parts(results)]
    for heading, text in (("Parameters", read_text(results.directory / "parameters-resolved.prm")),
                          ("Log", read_text(results.directory / "fit.txt") + results.log)):
        parts.append(f"<details><summary>{heading}</summary>{element('pre', text)}</details>")
    return whole_page(results.name, parts)


def sweep_parts(sweep: Sweep) -> Tuple[str, List[str]]:
    """With its title."""
    done = [row for row in sweep.rows if row["status"] == "0"]
    parts = [element("p",
                     f"{len(done)} of {len(sweep.rows)} runs are done, over {' and '.join(sweep.names)}.")]
    title = sweep.directory.resolve().name
    if done and "turing_unstable" not in sweep.columns:
        first = Results(sweep.directory / done[0]["directory"])
        title = first.name
        parts += [*model_parts(first),
                  "<h2>Final patterns</h2><p>The first species, each on its own scale.</p>",
                  image(sweep.sheet(), "the final patterns")]
    parts += ["<h2>Against the swept values</h2>", image(sweep.curves(), "curves", kind="png")]
    return title, parts


def page_about(directory: Path) -> str:
    with rc_context(STYLE):
        if (directory / "sweep.csv").exists():
            return whole_page(*sweep_parts(Sweep(directory)))
        return make_page(Results(directory))


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="morphofem-report", description="Writes DIR/report.html, a page about the run in DIR.")
    parser.add_argument("directory", metavar="DIR", type=Path)
    directory = parser.parse_args().directory
    try:
        page = page_about(directory)
    except (ResultsError, OSError, ParseError, ValueError) as error:
        print(f"Error: cannot report on {directory}: {error}", file=sys.stderr)
        return 2
    target = directory / "report.html"
    try:
        target.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        print(f"Error: cannot write {target}: {error.strerror}", file=sys.stderr)
        return 1
    print(f"The report is {target.resolve()}")
    return 0
