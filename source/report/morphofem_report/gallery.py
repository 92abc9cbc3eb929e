"""Runs every parameter file, and draws doc/gallery.md and the README's picture from the results."""
import argparse
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, List, Tuple

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

from .diagram import Diagram
from .equations import equations
from .fit import draw_quantity
from .markup import STYLE
from .paper import from_above
from .pictures import colour_scale, draw, draw_space_time
from .results import Results, read_text, read_worded_table

SECTIONS = {
    "Growth that the pattern drives": ["budding_sphere", "lobed_tissue", "crawling_cell", "fingering_tumour",
                                       "branching_tip"],
    "Prescribed and measured growth": ["growing_spots", "interval_peak_doubling", "gierer_meinhardt_disk",
                                       "sphere_to_ellipsoid", "growing_solid", "tip_growth", "apical_stripes",
                                       "imported_mesh", "measured_growth"],
    "Membranes": ["wave_pinning_ball", "bulk_surface_turing"],
    "Regions": ["nuclear_import", "leaf_spots"],
    "Fronts and waves": ["invasion_front", "barkley_spiral", "three_species", "gray_scott_periodic"],
    "Other fluxes": ["keller_segel", "klausmeier_slope", "oriented_stripes", "cahn_hilliard_sphere"],
    "Explained and fitted": ["splitting_branches", "bleach_recovery"],
    "The paper's experiments": ["paper_convergence", "paper_growing_square", "paper_surface",
                                "paper_surface_exact"],
}
HIGHLIGHTS = [["budding_sphere", "branching_tip", "fingering_tumour", "leaf_spots"],
              ["wave_pinning_ball", "growing_spots", "three_species", "oriented_stripes"]]
# For the files whose comment says so.
WITH_OPTIONS = SECTIONS["Explained and fitted"]
# These domains shrink back, so their middle shows more than their end.
SHOWN_AT_HALF_TIME = SECTIONS["The paper's experiments"]
TRACK_LENGTH = 3
INTRODUCTION = """# Gallery

Every file of `parameter_files/`, run as it is. Copy the one nearest to your model, and run it with
`./bootstrap run FILE.prm`. `./bootstrap gallery` redraws this page. Times are for one core of a machine in
[performance.md](performance.md), while a second run takes the other.
D/Dt follows the tissue, whose velocity is w.
"""


def draw_compartments(axes: Any, results: Results) -> str:
    """The first species, and any that live wholly elsewhere, each on its own scale."""
    snapshot = results.snapshot(-1)
    shown: List[str] = []
    for name in results.species:
        if name in snapshot.fields and not any(np.any(snapshot.lives_in(name) & snapshot.lives_in(other))
                                               for other in shown):
            shown.append(name)
            draw(axes, snapshot, name, "physical", colour_scale([snapshot.fields[name]]))
    return f"{' and '.join(shown)} at t = {snapshot.time:g}"


def draw_model(axes: Any, directory: Path) -> str:
    """Returns a caption."""
    if (results := Results(directory)).parameters.get("Model/Lives in"):
        return draw_compartments(axes, results)
    results = Results(directory, "membrane" if (directory / "membrane.pvd").exists() else "solution")
    snapshot = results.nearest(results.times[-1] / (1 + (directory.name in SHOWN_AT_HALF_TIME)))
    field = next(name for name in results.species if name in snapshot.fields)
    if snapshot.is_rim and results.is_driven:
        track = [results.snapshot(index) for index in range(-TRACK_LENGTH, 0)]
        for shown in track:
            draw(axes, shown, field, "physical", colour_scale([snapshot.fields[field]]), track)
        return f"{field} at t = " + ", ".join(f"{shown.time:g}" for shown in track)
    if snapshot.dim == 1:
        draw_space_time(axes, results, field, "physical")
        axes.set_title("")
        return f"{field} over space and time"
    is_flattened = directory.name.startswith("paper_surface")
    draw(axes, from_above(snapshot) if is_flattened else snapshot, field, "physical",
         colour_scale([snapshot.fields[field]]))
    return f"{field} at t = {snapshot.time:g}" + ", at a fifth of the true height" * is_flattened


def draw_study(directory: Path) -> Tuple[Figure, str]:
    """With a caption."""
    results = Results(directory)
    if (directory / "branch.csv").exists():
        figure, title = Diagram(results).first_figure()
        return figure, f"the {title} along the branches"
    figure = Figure(figsize=(8, 4))
    values, constants = (read_worded_table(directory / name) for name in ("fit_values.csv", "fit.csv"))
    draw_quantity(figure.subplots(), results, values["name"][0], values)
    found = " and ".join(f"{name} = {value:.3g} ± {error:.2g}"
                         for name, value, error in zip(*constants.values()))
    return figure, f"the data over the fit, which gives {found}"


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=100, bbox_inches="tight", pad_inches=0.05,
                   pil_kwargs={"quality": 80, "method": 6})


def entry(directory: Path, doc: Path) -> List[str]:
    name, results = directory.name, Results(directory)
    if name in WITH_OPTIONS:
        figure, caption = draw_study(directory)
        text = re.sub(r"Run it with (.*)", r"Run it with `\1`.", results.description)
        text += f" The picture shows {caption}."
    else:
        figure = Figure(figsize=(8, 5.6))
        caption = draw_model(figure.subplots(), directory)
        seconds = float(re.findall(r"^  total +([\d.]+) s", read_text(directory / "log.txt"), re.M)[-1])
        duration = f"{seconds:.2g} s" if seconds < 99 else f"{seconds / 60:.0f} min"
        text = f"{results.description} The picture shows {caption}. The run takes {duration}."
    save(figure, doc / "pictures" / "gallery" / f"{name}.webp")
    # A fit stores its constants with all their digits.
    lines = [re.sub(r"\d+\.\d{12,}", lambda number: f"{float(number[0]):.3g}", line)
             for line in equations(results.parameters)]
    return [f"### [{name}.prm](../parameter_files/{name}.prm)", f"![{caption}](pictures/gallery/{name}.webp)",
            text, "\n".join(["```", *lines, "```"])]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("program", "project", "directory"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--resume", action="store_true", help="keep the runs that are there")
    arguments = parser.parse_args()
    rcParams.update(STYLE)
    directory, doc = arguments.directory, arguments.project / "doc"
    files = {file.stem: file for file in (arguments.project / "parameter_files").glob("*.prm")}
    names = [name for section in SECTIONS.values() for name in section]
    if unlisted := set(files) ^ set(names):
        parser.error(f"SECTIONS and parameter_files/ differ in {', '.join(sorted(unlisted))}")

    def is_faulty(name: str) -> bool:
        log = directory / name / "log.txt"
        if not (arguments.resume and "Finished at" in read_text(log)):
            print(f"Running {name}", flush=True)
            options = re.findall(r"Run it with (.*)", read_text(files[name])) if name in WITH_OPTIONS else []
            subprocess.call([arguments.program.resolve(), files[name].resolve(), "--quiet",
                             "--output", (directory / name).resolve(), *" ".join(options).split()],
                            cwd=arguments.project)
        return "Finished at" not in read_text(log) or bool(Results(directory / name).doubts)

    with ThreadPoolExecutor(arguments.jobs) as pool:
        faulty = [name for name, fault in zip(names[::-1], pool.map(is_faulty, names[::-1])) if fault]
    if faulty:
        print(f"Error: a failure or a warning in {', '.join(faulty)}", file=sys.stderr)
        return 1

    (doc / "pictures" / "gallery").mkdir(parents=True, exist_ok=True)
    blocks = [INTRODUCTION.strip()]
    for title, section in SECTIONS.items():
        blocks += [f"## {title}", *(block for name in section for block in entry(directory / name, doc))]
    (doc / "gallery.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    figure = Figure(figsize=(14, 7), layout="constrained")
    for panels, row in zip(figure.subplots(len(HIGHLIGHTS), len(HIGHLIGHTS[0])), HIGHLIGHTS):
        for axes, name in zip(panels, row):
            draw_model(axes, directory / name)
    save(figure, doc / "pictures" / "gallery.webp")
    return 0


if __name__ == "__main__":
    sys.exit(main())
