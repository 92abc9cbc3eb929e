"""The bifurcation diagram, on which the reader picks a point to see its pattern."""
import csv
import json
from pathlib import Path
from typing import Any, Callable, Dict, List, Tuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .markup import element, image, resource
from .results import Array, Results, read_table, spread
from .states import MOST_SPECIES, States

# Each picture takes a tenth of a second, and 30 kB.
MOST_POINTS, MOST_BIFURCATIONS = 150, 60
# The progress goes by factors between ends that differ by more.
LOGARITHMIC_RATIO = 19.9
MARKERS = {"fold": "s", "branch": "o", "hopf": "^"}
KINDS = {"fold": "fold", "branch": "branch point", "hopf": "Hopf point"}

Quantity = Callable[[Dict[str, Array]], Any]


def quantities(species: str, measures: List[str]) -> Dict[str, Quantity]:
    def size(table: Dict[str, Array]) -> Any:
        return sum(table[column] for column in measures)

    return {f"greatest {species}": lambda table: table[f"max_{species}"],
            f"least {species}": lambda table: table[f"min_{species}"],
            f"mean {species}": lambda table: table[f"total_{species}"] / size(table),
            f"root mean square of {species}": lambda table: table[f"l2_{species}"] / size(table) ** 0.5}


def read_bifurcations(path: Path) -> List[Dict[str, str]]:
    return list(csv.DictReader(path.read_text().split("\n")[:-1]))


class Diagram:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.table = read_table(results.directory / "branch.csv")
        self.name = list(self.table)[1]
        self.bifurcations = read_bifurcations(results.directory / "bifurcations.csv")
        # Each is also a row of the branches' table.
        self.rows = [int(np.argmax(np.all([self.table[key] == float(entry[key])
                                           for key in ("branch", self.name, "step")], axis=0)))
                     for entry in self.bifurcations]

    def draw_branches(self, axes: Any, values: Array) -> None:
        table = self.table
        points = np.stack([table[self.name], values], axis=1)
        segments = np.stack([points[:-1], points[1:]], axis=1)
        is_unstable = np.maximum(table["unstable"][:-1], table["unstable"][1:]) > 0
        is_joined = table["step"][1:] > 0
        colours = np.array([f"C{int(number - 1) % 10}" for number in table["branch"][1:]])
        stable = is_joined & ~is_unstable
        axes.add_collection(LineCollection(segments[stable], colors=colours[stable], linewidths=3,
                                           capstyle="round"))
        # Dashes must run on from one segment to the next, and hide those of a mirror image.
        edges = np.flatnonzero(np.diff(np.concatenate([[0], is_joined & is_unstable, [0]])))
        for first, last in edges.reshape(-1, 2):
            axes.plot(*points[first:last + 1].T, "--", color=colours[first], linewidth=1.2, gapcolor="w")

    def figure(self, title: str, quantity: Quantity, shown: List[int]) -> Tuple[Figure, List[List[float]]]:
        """With the places of the rows that are `shown`, as shares of its width and height."""
        figure = Figure(figsize=(12, 5.5), layout="constrained")
        axes = figure.subplots()
        places, values = self.table[self.name], quantity(self.table)
        handles = [Line2D([], [], color="k", linewidth=3, label="stable"),
                   Line2D([], [], color="k", linewidth=1.2, linestyle="--", label="unstable")]
        self.draw_branches(axes, values)
        axes.plot(places[shown], values[shown], "k.", markersize=2.5)
        for kind, marker in MARKERS.items():
            if rows := [row for row, entry in zip(self.rows, self.bifurcations) if entry["kind"] == kind]:
                handles += axes.plot(places[rows], values[rows], marker, color="k", markerfacecolor="w",
                                     label=KINDS[kind])
        run = self.results.statistics
        if self.name == "t" and len(run["time"]) > 1:
            handles += axes.plot(run["time"], quantity(run), color="0.5", linewidth=6, alpha=0.4, zorder=0,
                                 label="the simulation")
        elif self.name != "t" and 0 < LOGARITHMIC_RATIO * places.min() < places.max():
            axes.set_xscale("log")
        low, high = axes.get_ylim()
        if high - low < 1e-6 * abs(high):
            axes.set_ylim(low - 0.01 * abs(high), high + 0.01 * abs(high))
        axes.set(xlabel=self.name, ylabel=title)
        axes.legend(handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        shares = (axes.transData + figure.transFigure.inverted()).transform(
            np.stack([places[shown], values[shown]], axis=1))
        return figure, [[round(x, 4), round(1 - y, 4)] for x, y in shares.tolist()]

    def caption(self, row: int) -> str:
        count = int(self.table["unstable"][row])
        state = f"unstable to {count} mode{'s' * (count > 1)}" if count else "stable"
        if row in self.rows:
            state = "a " + KINDS[self.bifurcations[self.rows.index(row)]["kind"]]
        return (f"branch {int(self.table['branch'][row])}, {self.name} = {self.table[self.name][row]:.6g}: "
                f"{state}")

    def listing(self) -> str:
        rows = [[entry["branch"], KINDS[entry["kind"]], f"{float(entry[self.name]):.6g}",
                 entry["multiplicity"], f"{float(entry['frequency']):.6g}" * (entry["kind"] == "hopf")]
                for entry in self.bifurcations]
        lines = ["".join(element("th", word)
                         for word in ("branch", "kind", self.name, "multiplicity", "frequency")),
                 *("".join(element("td", word) for word in row) for row in rows)]
        if not rows:
            return element("p", "There is no bifurcation.")
        return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

    def choices(self, states: States) -> Dict[str, Quantity]:
        choices: Dict[str, Quantity] = {}
        for name in self.results.species[:MOST_SPECIES]:
            choices |= quantities(name, ["membrane_measure"] if states.is_on_membrane(name)
                                  else self.results.measures_of(name))
        return choices

    def first_figure(self) -> Tuple[Figure, str]:
        """With its title."""
        title, quantity = next(iter(self.choices(States(self.results, "branch")).items()))
        return self.figure(title, quantity, [])[0], title

    def still_parts(self) -> List[str]:
        """With no script."""
        if len(self.table["branch"]) == 0:
            return []
        return [image(*self.first_figure(), kind="png"), self.listing()]

    def parts(self) -> List[str]:
        if len(self.table["branch"]) == 0:
            return []
        states = States(self.results, "branch")
        count = min(len(self.table["branch"]), len(states))
        shown = sorted({*spread(count, MOST_POINTS),
                        *(row for row in self.rows[:MOST_BIFURCATIONS] if row < count)})
        choices = self.choices(states)
        figures = [self.figure(title, quantity, shown) for title, quantity in choices.items()]
        graphs = "".join(image(figure, title, hidden=k > 0, kind="png")
                         for k, (title, (figure, _)) in enumerate(zip(choices, figures)))
        patterns = "".join(image(states.figure(row), self.caption(row), hidden=True) for row in shown)
        options = "".join(element("option", title) for title in choices)
        return ["<h2>Bifurcation diagram</h2>",
                f'<div id="diagram">{graphs}<span id="picked"></span></div>',
                f'<div class="controls"><select id="quantity" aria-label="quantity">{options}</select>'
                f'<input id="point" type="range" aria-label="point" max="{len(shown) - 1}" value="0"></div>',
                element("p", "Click on a branch, or move the slider, to see the steady state there.", "hint"),
                f'<h3 id="caption"></h3><div id="patterns">{patterns}</div>',
                f"<script>{resource('diagram.js')}"
                f"startPicker({json.dumps([places for _, places in figures])});</script>",
                self.listing()]
