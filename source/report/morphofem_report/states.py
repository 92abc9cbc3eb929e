"""Pictures of steady states and their modes, and the spectrum."""
from typing import Any, Dict, List

import numpy as np
from matplotlib.figure import Figure

from .markup import element, image
from .pictures import colour_scale, draw
from .results import Results, Snapshot, read_table

MOST_SPECIES = 3
MOST_MODES = 12


class States:
    """A series of snapshots that has no time, with its membrane's."""

    def __init__(self, results: Results, title: str) -> None:
        self.species = results.species
        self.series = [Results(results.directory, name) for name in (title, f"{title}_membrane")
                       if (results.directory / f"{name}.pvd").exists()]
        self.in_bulk = self.series[0].snapshot(0).fields

    def __len__(self) -> int:
        return min(len(series.times) for series in self.series)

    def is_on_membrane(self, name: str) -> bool:
        return name not in self.in_bulk

    def snapshots(self, index: int) -> Dict[str, Snapshot]:
        """That which has each species."""
        both = [series.snapshot(index) for series in self.series]
        return {name: both[self.is_on_membrane(name)] for name in self.species}

    def figure(self, index: int) -> Figure:
        figure = Figure(figsize=(12, 3.4))
        snapshots = self.snapshots(index)
        shown = self.species[:MOST_SPECIES]
        if self.is_on_membrane(self.species[-1]) and not self.is_on_membrane(shown[-1]):
            shown[-1] = self.species[-1]
        margins = {"left": 0.07, "right": 0.95, "bottom": 0.09, "top": 0.9}
        for axes, name in zip(figure.subplots(1, len(shown), squeeze=False, gridspec_kw=margins)[0], shown):
            scale = paint(axes, snapshots[name], name, name)
            if snapshots[name].dim > 1 or snapshots[name].is_rim:
                figure.colorbar(scale, ax=axes, format="%.4g")
        return figure


def paint(axes: Any, snapshot: Snapshot, name: str, title: str) -> Any:
    scale = colour_scale([snapshot.fields[name]])
    draw(axes, snapshot, name, "physical", scale)
    axes.set_title(title)
    return scale


def spectrum_figure(rates: Any) -> Figure:
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    plane, ranked = figure.subplots(1, 2)
    colours = np.where(rates.real > 1e-7 * np.abs(rates).max(), "C3", "C0")
    plane.axvline(0, color="k", linewidth=0.8)
    plane.scatter(rates.real, rates.imag, c=colours)
    plane.set(xlabel="real part", ylabel="imaginary part", title="Those in red grow")
    ranked.axhline(0, color="k", linewidth=0.8)
    ranked.scatter(np.arange(len(rates)) + 1, rates.real, c=colours)
    ranked.locator_params(axis="x", integer=True)
    ranked.set(xlabel="mode", ylabel="real part", title="In order, each as often as its multiplicity")
    return figure


def modes_figure(modes: States, rates: Any) -> Figure:
    count = min(len(rates), len(modes), MOST_MODES)
    rows = (count + 3) // 4
    figure = Figure(figsize=(12, 2.8 * rows), layout="constrained")
    for k in range(count):
        snapshots = modes.snapshots(k)
        # The program has made the peak of the mode's first species 1.
        name = next((name for name in modes.species if np.nanmax(snapshots[name].fields[name]) == 1),
                    modes.species[0])
        rate = f"{rates[k].real:.4g}" + f" {rates[k].imag:+.4g}i" * bool(rates[k].imag)
        paint(figure.add_subplot(rows, 4, k + 1), snapshots[name], name, f"{k + 1}: {rate}, in {name}")
    return figure


def steady_parts(results: Results) -> List[str]:
    parts = []
    if (results.directory / "steady.csv").exists():
        parts += ["<h2>Steady state</h2>", image(States(results, "steady").figure(0), "the steady state")]
    if (results.directory / "eigenvalues.csv").exists():
        table = read_table(results.directory / "eigenvalues.csv")
        if len(rates := table["real"] + 1j * table["imaginary"]):
            parts += ["<h2>Spectrum and modes</h2>",
                      image(spectrum_figure(rates), "the spectrum", kind="png"),
                      image(modes_figure(States(results, "mode"), rates), "the modes"),
                      element("p", "A pair of eigenvalues has the real and the imaginary part of one mode.",
                              "hint") * bool(np.any(rates.imag))]
    return parts
