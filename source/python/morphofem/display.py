"""How results show themselves in a notebook, with the pictures of the report."""
from pathlib import Path
from typing import List

from matplotlib import rc_context
from matplotlib.figure import Figure
from morphofem_report import page
from morphofem_report.diagram import Diagram
from morphofem_report.fit import fit_parts
from morphofem_report.markup import STYLE, element, image
from morphofem_report.plots import species_figure
from morphofem_report.results import Results
from morphofem_report.states import steady_parts
from morphofem_report.sweep import Sweep

from .result import Result, reading
from .snapshot import Snapshot

MOST_SPECIES = 4


def joined(parts: List[str]) -> str:
    return "<div>" + "\n".join(parts) + "</div>"


def snapshot_html(snapshot: Snapshot) -> str:
    names = snapshot.species[:MOST_SPECIES]
    with rc_context(STYLE):
        figure = Figure(figsize=(min(4.2 * len(names), 12), 3.2), layout="constrained")
        for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names):
            snapshot.plot(name, axes)
        return image(figure, repr(snapshot))


def result_html(result: Result) -> str:
    results = Results(result.directory)
    parts = [element("p", repr(result)[1:-1]), *(element("p", line) for line in results.doubts),
             element("p", result.verdict)]
    with rc_context(STYLE):
        studies = fit_parts(results) + steady_parts(results)
        if (results.directory / "bifurcations.csv").exists():
            studies += Diagram(results).still_parts()
        return joined(parts + (studies or [snapshot_html(result.final),
                                           image(species_figure(results), "curves", kind="png")]))


def sweep_html(directory: Path) -> str:
    with rc_context(STYLE):
        return joined(page.sweep_parts(Sweep(directory))[1])


def write_report(directory: Path) -> Path:
    with reading(directory):
        text = page.page_about(directory)
    (directory / "report.html").write_text(text, encoding="utf-8", errors="replace")
    return directory / "report.html"
