"""Curves against time."""
from typing import Any, List

import numpy as np
from matplotlib.figure import Figure

from .results import Array, Results, read_table

MOST_PROBES = 10


def plot_logarithmic(axes: Any, time: Array, values: Array, label: str = "") -> None:
    if np.any(values > 0):
        axes.plot(time[values > 0], values[values > 0], label=label)
        axes.set_yscale("log")


def add_legend(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False)


def plot_estimator(axes: Any, results: Results) -> None:
    table = results.statistics
    plot_logarithmic(axes, table["time"], table["estimator"], "estimator")
    if "error_energy" in table:
        plot_logarithmic(axes, table["time"], table["error_energy"], "energy error")
    absolute, relative, value = (float(results.parameters.get(f"Mesh/{name}", 0))
                                 for name in ("Tolerance", "Relative tolerance", "Value tolerance"))
    # A relative tolerance bounds another quantity than the column does.
    if tolerance := absolute or (0 if relative else value):
        axes.axhline(tolerance, color="k", linestyle="--", label="tolerance")
    missed = table["tolerance_met"] == 0
    if np.any(missed):
        axes.plot(table["time"][missed], table["estimator"][missed], "r.", markersize=3,
                  label="tolerance not met")
    axes.set(title="Estimator" + f", under the relative tolerance {relative:g}" * (relative > 0))


def figure_of(count: int) -> Figure:
    """With `count` axes against time, in rows of three."""
    rows = (count + 2) // 3
    figure = Figure(figsize=(12, 3 * rows), layout="constrained")
    for k in range(count):
        figure.add_subplot(rows, 3, k + 1, xlabel="time")
    return figure


def numerics_figure(results: Results) -> Figure:
    table = results.statistics
    figure = figure_of(3)
    unknowns, step, estimator = figure.axes
    unknowns.plot(table["time"], table["dofs"])
    unknowns.set(title="Unknowns", ylim=(0, None))
    plot_logarithmic(step, table["time"], table["time_step"])
    step.set(title="Step size")
    plot_estimator(estimator, results)
    add_legend(estimator)
    return figure


def path_figure(times: List[float], centres: Array) -> Figure:
    figure = Figure(figsize=(12, 2.5), layout="constrained")
    axes = figure.add_subplot(xlabel="time", title="Centre of the shape")
    for name, values in zip("xyz", centres.T):
        if np.any(values):
            axes.plot(times, values, ".-", label=name)
    add_legend(axes)
    return figure


def species_figure(results: Results) -> Figure:
    stride = len(results.statistics["time"]) // 5000 + 1
    table = {name: values[::stride] for name, values in results.statistics.items()}
    time = table["time"]
    probes = {name: [k for k in range(1, MOST_PROBES + 1) if f"probe{k}_{name}" in table]
              for name in results.species}
    probed = [name for name in results.species if probes[name]]
    # Remeshing changes the measure of a curved shape a little.
    may_move = results.is_driven or bool(results.parameters.get("Domain/Map"))
    moves = may_move and np.ptp(table["measure"]) > 1e-9 * table["measure"][0]
    checked = read_table(path) if (path := results.directory / "accuracy.csv").exists() else {}
    errors = [name for name in checked if name.startswith("error_")]
    figure = figure_of(4 + len(probed) + int(moves) + bool(errors))
    totals, ranges, spots, change, *others = figure.axes
    # A label that starts with an underscore would be left out of the legend.
    for name in results.species:
        totals.plot(time, table[f"total_{name}"], label=f" {name}")
        ranges.fill_between(time, table[f"min_{name}"], table[f"max_{name}"], alpha=0.4, label=f" {name}")
        spots.plot(results.spots["time"], results.spots[f"spots_{name}"], ".-", label=f" {name}")
    totals.set(title="Totals")
    ranges.set(title="Least to greatest value")
    spots.set(title="Spots")
    spots.yaxis.get_major_locator().set_params(integer=True)
    plot_logarithmic(change, time, table["change"])
    change.set(title="Change of the solution per time")
    for name, axes in zip(probed, others):
        for k in probes[name]:
            axes.plot(time, table[f"probe{k}_{name}"], label=f"probe {k}")
        axes.set(title=f"{name} at the probes")
    if moves:
        others[len(probed)].plot(time, table["measure"])
        others[len(probed)].set(title="Length, area or volume")
    for name in errors:
        plot_logarithmic(others[-1], checked["time"], checked[name], f" {name[6:]}")
        others[-1].set(title="Estimated relative error")
    for axes in figure.axes:
        add_legend(axes)
    return figure
