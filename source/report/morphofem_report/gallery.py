"""Runs every parameter file, and draws doc/gallery.md and the README's picture from the results."""
import argparse
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, List

import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

from .equations import equations
from .markup import STYLE
from .paper import from_above
from .pictures import colour_scale, draw, draw_space_time
from .results import Results, read_text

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
    "The paper's experiments": ["paper_convergence", "paper_growing_square", "paper_surface",
                                "paper_surface_exact"],
}
HIGHLIGHTS = ["budding_sphere", "lobed_tissue", "wave_pinning_ball", "growing_spots", "three_species",
              "oriented_stripes"]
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


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=100, bbox_inches="tight", pad_inches=0.05,
                   pil_kwargs={"quality": 80, "method": 6})


def entry(directory: Path, doc: Path) -> List[str]:
    name, results = directory.name, Results(directory)
    figure = Figure(figsize=(8, 5.6))
    caption = draw_model(figure.subplots(), directory)
    save(figure, doc / "pictures" / "gallery" / f"{name}.webp")
    seconds = float(re.findall(r"^  total +([\d.]+) s", read_text(directory / "log.txt"), re.M)[-1])
    duration = f"{seconds:.2g} s" if seconds < 99 else f"{seconds / 60:.0f} min"
    return [f"### [{name}.prm](../parameter_files/{name}.prm)", f"![{caption}](pictures/gallery/{name}.webp)",
            f"{results.description} The picture shows {caption}. The run takes {duration}.",
            "\n".join(["```", *equations(results.parameters), "```"])]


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
            subprocess.call([arguments.program, files[name], "--output", directory / name, "--quiet"])
        return "Finished at" not in read_text(log) or "Warning:" in read_text(log)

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
    figure = Figure(figsize=(18, 3), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(HIGHLIGHTS)), HIGHLIGHTS):
        draw_model(axes, directory / name)
    save(figure, doc / "pictures" / "gallery.webp")
    return 0


if __name__ == "__main__":
    sys.exit(main())
