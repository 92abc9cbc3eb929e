"""Puts the report together."""
import argparse
import base64
import html
import io
import sys
from pathlib import Path
from typing import List
from xml.etree.ElementTree import ParseError

import meshio
from matplotlib.figure import Figure

from .pictures import colour_scale, draw, draw_space_time
from .plots import history_figure
from .results import Results, ResultsError, Snapshot, read_text
from .sweep import Sweep

FRAMES = ("physical", "reference")
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1200px; margin: 2em auto; padding: 0 1em; }
h1 { overflow-wrap: anywhere; }
img { max-width: 100%; }
pre { background: #f4f4f4; padding: 1em; overflow-x: auto; }
.warning { background: #fff3cd; padding: 0.5em 1em; }
#position { width: 60%; vertical-align: middle; }
#play { width: 6em; }
"""
PLAYER = """
const frames = document.querySelectorAll("#animation img");
const position = document.getElementById("position"), play = document.getElementById("play");
let playing = !matchMedia("(prefers-reduced-motion)").matches;
function show() {
  frames.forEach((frame, i) => { frame.hidden = i != position.value; });
  play.textContent = playing ? "Pause" : "Play";
}
position.oninput = () => { playing = false; show(); };
play.onclick = () => { playing = !playing; show(); };
setInterval(() => {
  if (playing) { position.value = (+position.value + 1) % frames.length; show(); }
}, 300);
show();
"""


def image(figure: Figure, description: str, hidden: bool = False, kind: str = "jpeg") -> str:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=100, pil_kwargs={"quality": 88} if kind == "jpeg" else {})
    return (f'<img alt="{html.escape(description)}" {"hidden " if hidden else ""}'
            f'src="data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}">')


def animation(snapshots: List[Snapshot], field: str) -> str:
    scale = colour_scale([snapshot.fields[field] for snapshot in snapshots])
    frames = []
    for snapshot in snapshots:
        figure = Figure(figsize=(10, 4.6))
        panels = figure.subplots(1, 2, gridspec_kw={"left": 0.05, "right": 0.9, "bottom": 0.07})
        for axes, frame in zip(panels, FRAMES):
            draw(axes, snapshot, field, frame, scale, snapshots if frame == "physical" else None)
            axes.set_title(f"{frame} domain")
        if snapshot.dim > 1 or snapshot.is_rim:
            figure.colorbar(scale, cax=figure.add_axes((0.92, 0.15, 0.015, 0.65)))
        title = f"{field} at t = {snapshot.time:.8g}"
        figure.suptitle(title, fontsize=12)
        frames.append(image(figure, title, hidden=snapshot is not snapshots[-1]))
    last = len(frames) - 1
    return (f'<div id="animation">{"".join(frames)}</div><button id="play">Play</button> '
            f'<input id="position" type="range" aria-label="time" max="{last}" value="{last}">'
            f"<script>{PLAYER}</script>")


def snapshot_rows(snapshots: List[Snapshot], field: str) -> str:
    figure = Figure(figsize=(12, 5.2), layout="constrained")
    panels = figure.subplots(2, len(snapshots), squeeze=False)
    for snapshot, (physical, reference) in zip(snapshots, panels.T):
        scale = colour_scale([snapshot.fields[field]])
        draw(physical, snapshot, field, "physical", scale, snapshots)
        draw(reference, snapshot, field, "reference", scale)
        physical.set_title(f"t = {snapshot.time:.8g}")
        if snapshot.dim > 1 or snapshot.is_rim:
            figure.colorbar(scale, ax=reference, location="bottom", shrink=0.85)
    return image(figure, f"snapshots of {field}")


def mesh_row(snapshots: List[Snapshot], field: str) -> str:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    for axes, snapshot in zip(figure.subplots(1, len(snapshots), squeeze=False)[0], snapshots):
        draw(axes, snapshot, field, "reference", colour_scale([snapshot.fields[field]]),
             with_mesh=True)
        axes.set_title(f"t = {snapshot.time:.8g}, {len(snapshot.reference)} cells")
    return image(figure, "the mesh")


def space_time(results: Results, field: str) -> str:
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    for axes, frame in zip(figure.subplots(1, 2), FRAMES):
        painted = draw_space_time(axes, results, field, frame)
    figure.colorbar(painted)
    return image(figure, f"{field} over space and time")


def make_page(results: Results) -> str:
    loaded = {index: results.snapshot(index) for index in results.spread(31)}
    frames = list(loaded.values())

    def chosen(count: int) -> List[Snapshot]:
        return [frames[k] for k in sorted({round(i * (len(frames) - 1) / (count - 1))
                                           for i in range(count)})]

    on_membrane = []
    if (results.directory / "membrane.pvd").exists():
        membrane = Results(results.directory, "membrane")
        on_membrane = [membrane.nearest(snapshot.time) for snapshot in chosen(5)]

    first = results.species[0]
    log = read_text(results.directory / "log.txt")
    title = html.escape(results.directory.resolve().name)
    parts = [f"<h1>morphofem: {title}</h1>"]
    parts += [f'<p class="warning">{html.escape(line)}</p>'
              for line in log.split("\n") if line.startswith(("Warning:", "Error:"))]
    parts += ["<h2>Animation</h2>", animation(frames, first)]
    if frames[0].dim == 1 and len(frames) > 1:
        parts += ["<h2>Space and time</h2>", space_time(results, first)]
    parts += ["<h2>Snapshots</h2><p>Above, the physical domain. Below, the reference domain.",
              "A corner is cut away.</p>" if frames[0].dim == 3 else "</p>"]
    for name in results.species:
        is_inside = name in frames[0].fields
        parts += [f"<h3>{html.escape(name)}{'' if is_inside else ', on the membrane'}</h3>",
                  snapshot_rows(chosen(5) if is_inside else on_membrane, name)]
    parts += ["<h2>Mesh</h2>", mesh_row(chosen(3), first), "<h2>History</h2>",
              image(history_figure(results), "curves against time", kind="png")]
    for heading, text in (("Parameters", read_text(results.directory / "parameters-resolved.prm")),
                          ("Log", log)):
        parts.append(f"<details><summary>{heading}</summary><pre>{html.escape(text)}</pre></details>")
    return whole_page(title, parts)


def make_sweep_page(sweep: Sweep) -> str:
    title = html.escape(sweep.directory.resolve().name)
    n_done = sum(row["status"] == "0" for row in sweep.rows)
    parts = [f"<h1>morphofem: {title}</h1><p>{n_done} of {len(sweep.rows)} runs are done.</p>"]
    if "turing_unstable" not in sweep.columns:
        parts += ["<h2>Final patterns</h2><p>The first species, each on its own scale.</p>",
                  image(sweep.sheet(), "the final patterns")]
    parts += ["<h2>Against the swept values</h2>", image(sweep.curves(), "curves", kind="png")]
    return whole_page(title, parts)


def whole_page(title: str, parts: List[str]) -> str:
    return ('<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width">'
            f"<title>morphofem: {title}</title><style>{STYLE}</style></head>\n<body>\n"
            + "\n".join(parts) + "\n</body></html>\n")


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="morphofem-report", description="Writes DIR/report.html, a page about the run in DIR.")
    parser.add_argument("directory", metavar="DIR", type=Path)
    directory = parser.parse_args().directory
    try:
        is_sweep = (directory / "sweep.csv").exists()
        page = make_sweep_page(Sweep(directory)) if is_sweep else make_page(Results(directory))
    except (ResultsError, OSError, ParseError, ValueError, meshio.ReadError) as error:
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
