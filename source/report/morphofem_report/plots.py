"""Curves against time."""
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .results import Array, Results


def plot_logarithmic(axes: Any, time: Array, values: Array, label: str = "") -> None:
    axes.plot(time[values > 0], values[values > 0], label=label)
    if np.any(values > 0):
        axes.set_yscale("log")


def plot_estimator(axes: Any, results: Results) -> None:
    table = results.statistics
    plot_logarithmic(axes, table["time"], table["estimator"], "estimator")
    if "error_energy" in table:
        plot_logarithmic(axes, table["time"], table["error_energy"], "energy error")
    absolute, relative = (results.parameters[f"Mesh/{name}"]
                          for name in ("Tolerance", "Relative tolerance"))
    if float(absolute) > 0:
        axes.axhline(float(absolute), color="k", linestyle="--", label="tolerance")
    if float(relative) > 0:
        axes.plot([], [], " ", label=f"relative tolerance {float(relative):g}")
    missed = table["tolerance_met"] == 0
    if np.any(missed):
        axes.plot(table["time"][missed], table["estimator"][missed], "r.", markersize=3,
                  label="tolerance not met")
    axes.legend(frameon=False)


def history_figure(results: Results) -> Figure:
    table = results.statistics
    time = table["time"]
    figure = Figure(figsize=(12, 6), layout="constrained")
    unknowns, change, estimator, step, spots, ranges = figure.subplots(2, 3, sharex=True).ravel()
    unknowns.plot(time, table["dofs"])
    unknowns.set(title="Unknowns", ylim=(0, None))
    plot_logarithmic(change, time, table["change"])
    change.set(title="Change of the solution per time")
    plot_estimator(estimator, results)
    estimator.set(title="Estimator and tolerance")
    plot_logarithmic(step, time, table["time_step"])
    step.set(title="Step size", xlabel="time")
    for name in results.species:
        spots.plot(results.spots["time"], results.spots[f"spots_{name}"], ".-", label=f" {name}")
        thinned = slice(None, None, len(time) // 5000 + 1)
        ranges.fill_between(time[thinned], table[f"min_{name}"][thinned],
                            table[f"max_{name}"][thinned], alpha=0.4, label=f" {name}")
    spots.set(title="Spots", xlabel="time")
    spots.yaxis.get_major_locator().set_params(integer=True)
    ranges.set(title="Least to greatest value", xlabel="time")
    for axes in (spots, ranges):
        axes.legend(frameon=False)
    return figure
