"""The data of a fit, drawn over the fitted run."""
from typing import Any, Dict, List

import numpy as np
from matplotlib import cm, colors
from matplotlib.figure import Figure

from .markup import element, image
from .pictures import along_curve, colour_scale, draw
from .results import Array, Results, read_worded_table, spread

MOST_QUANTITIES = 6
MOST_CURVES = 12

Table = Dict[str, Array]


def rows_where(table: Table, kept: Array) -> Table:
    return {name: column[kept] for name, column in table.items()}


def mark_data(axes: Any, across: Array, rows: Table, colour: Any) -> None:
    axes.errorbar(across, rows["measured"], np.nan_to_num(rows["sigma"]), fmt="o", markersize=3.5,
                  linewidth=0.8, color=colour)


def draw_history(axes: Any, results: Results, name: str, rows: Table) -> None:
    axes.plot(results.statistics["time"], results.statistics[name], color="C0")
    mark_data(axes, rows["time"], rows, "k")
    axes.set(xlabel="time")


def draw_profiles(axes: Any, results: Results, name: str, rows: Table) -> None:
    """Along an interval, with a colour for each time."""
    times = np.unique(rows["time"])
    scale = cm.ScalarMappable(colors.Normalize(times[0], times[-1]), "viridis")
    for time in times[spread(len(times), MOST_CURVES)]:
        own = rows_where(rows, rows["time"] == time)
        curve = own["X"], own["fitted"]
        if time in results.times and name in (snapshot := results.nearest(time)).fields:
            curve = along_curve(snapshot, name, "reference")
        axes.plot(*curve, color=scale.to_rgba(time))
        mark_data(axes, own["X"], own, scale.to_rgba(time))
    axes.set(xlabel="X")
    if len(times) > 1:
        axes.figure.colorbar(scale, ax=axes, label="time")


def draw_traces(axes: Any, rows: Table, places: Array) -> None:
    """Against time, with a colour for each point."""
    distinct = np.unique(places, axis=0)
    for k, place in enumerate(distinct[spread(len(distinct), MOST_CURVES)]):
        own = rows_where(rows, np.all(places == place, axis=1))
        axes.plot(own["time"], own["fitted"], color=f"C{k}")
        mark_data(axes, own["time"], own, f"C{k}")
    axes.set(xlabel="time")


def draw_over_pattern(axes: Any, results: Results, name: str, rows: Table) -> bool:
    """The last measurements as dots on a flat domain, if that has a snapshot."""
    time = rows["time"][-1]
    if "Z" in rows or time not in results.times or name not in (snapshot := results.nearest(time)).fields:
        return False
    own = rows_where(rows, rows["time"] == time)
    scale = colour_scale([snapshot.fields[name], own["measured"]])
    draw(axes, snapshot, name, "reference", scale)
    axes.scatter(own["X"], own["Y"], c=scale.to_rgba(own["measured"]), edgecolors="w", linewidths=0.5,
                 s=min(40, 8000 / len(own["X"])), clip_on=False)
    axes.figure.colorbar(scale, ax=axes, label=f"at t = {time:.8g}")
    return True


def draw_quantity(axes: Any, results: Results, name: str, rows: Table) -> None:
    places = np.stack([rows[axis] for axis in "XYZ" if axis in rows], axis=1)
    is_profile = len(np.unique(places, axis=0)) > min(len(np.unique(rows["time"])), MOST_CURVES / 2)
    if np.isnan(places[0, 0]):
        draw_history(axes, results, name, rows)
    elif is_profile and places.shape[1] == 1:
        draw_profiles(axes, results, name, rows)
    elif not is_profile or not draw_over_pattern(axes, results, name, rows):
        draw_traces(axes, rows, places)
    axes.set_title(f"{name}: the data over the fit")


def fit_figure(results: Results) -> Figure:
    table = read_worded_table(results.directory / "fit_values.csv")
    names = list(dict.fromkeys(table["name"]))[:MOST_QUANTITIES]
    figure = Figure(figsize=(12, 3.6 * len(names)), layout="constrained")
    for (over, residuals), name in zip(figure.subplots(len(names), 2, squeeze=False), names):
        rows = rows_where(table, table["name"] == name)
        draw_quantity(over, results, name, rows)
        residuals.axhline(0, color="k", linewidth=0.8)
        residuals.scatter(rows["fitted"], rows["measured"] - rows["fitted"], c=rows["time"], s=10)
        residuals.set(xlabel=f"fitted {name}", title="Measured less fitted, coloured by time")
    return figure


def fit_parts(results: Results) -> List[str]:
    if not (results.directory / "fit.csv").exists():
        return []
    table = read_worded_table(results.directory / "fit.csv")
    lines = [f"{name} = {value:.6g}"
             + (f" ± {error:.2g}" if np.isfinite(error) else ", not determined" if np.isinf(error) else "")
             for name, value, error in zip(table["name"], table["value"], table["standard_error"])]
    return ["<h2>Fit</h2>", element("pre", "\n".join(lines), "equations"),
            image(fit_figure(results), "the data over the fit", kind="png")]
