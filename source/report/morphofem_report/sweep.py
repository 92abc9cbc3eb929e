"""The pictures of a sweep: its final patterns, and curves against the swept values."""
import csv
from pathlib import Path
from typing import Dict, List

import numpy as np
from matplotlib.figure import Figure

from .pictures import colour_scale, draw
from .results import Results, spread

LARGEST_SHEET = 12


class Sweep:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        with open(directory / "sweep.csv", newline="") as file:
            self.rows: List[Dict[str, str]] = list(csv.DictReader(file))
        self.columns = list(self.rows[0])
        self.names = self.columns[:self.columns.index("status")]
        # The last name runs along the rows of a sheet.
        self.lines: Dict[str, List[Dict[str, str]]] = {}
        for row in self.rows:
            self.lines.setdefault(self.title(row, self.names[:-1]), []).append(row)

    @staticmethod
    def title(row: Dict[str, str], names: List[str]) -> str:
        return ", ".join(f"{name} = {float(row[name]):.4g}" for name in names)

    def sheet(self) -> Figure:
        """At most LARGEST_SHEET runs a side, evenly chosen."""
        lines = list(self.lines.values())
        down, across = spread(len(lines), LARGEST_SHEET), spread(len(lines[0]), LARGEST_SHEET)
        figure = Figure(figsize=(12, 0.4 + min(12 / len(across), 4) * len(down)), layout="constrained")
        for i, panels in zip(down, figure.subplots(len(down), len(across), squeeze=False)):
            for j, axes in zip(across, panels):
                row = lines[i][j]
                axes.set_title(self.title(row, self.names).replace(", ", "\n"), fontsize=10)
                if row["status"] != "0":
                    axes.text(0.5, 0.5, "unfinished" if row["status"] == "3" else "failed", ha="center")
                    axes.set_axis_off()
                    continue
                results = Results(self.directory / row["directory"])
                last, field = results.snapshot(-1), results.species[0]
                # What is left of a species that has died out is no pattern.
                floor = 1e-6 * results.statistics[f"max_{field}"].max()
                values = last.fields[field]
                draw(axes, last, field, "physical", colour_scale([values, np.nanmin(values) + floor]))
        return figure

    def curves(self) -> Figure:
        shown = [name for name in self.columns[len(self.names):]
                 if name.startswith(("total_", "max_", "spots_", "turing_", "growth_", "fastest_"))][:12]
        figure = Figure(figsize=(12, 3.2 * max(1, (len(shown) + 2) // 3)), layout="constrained")
        for k, name in enumerate(shown):
            axes = figure.add_subplot((len(shown) + 2) // 3, 3, k + 1)
            axes.set(title=name, xlabel=self.names[-1])
            across = [float(row[self.names[-1]]) for row in next(iter(self.lines.values()))]
            values = [[float(row[name] or "nan") if row["status"] == "0" else np.nan for row in line]
                      for line in self.lines.values()]
            if len(self.names) == 2 and "turing_unstable" in self.columns:
                down = [float(line[0][self.names[0]]) for line in self.lines.values()]
                figure.colorbar(axes.pcolormesh(across, down, values, shading="nearest"))
                axes.set(ylabel=self.names[0])
                continue
            for label, line in zip(self.lines, values):
                axes.plot(across, line, ".-", label=f" {label}")
            if k == 0 and 1 < len(values) <= 10:
                axes.legend(frameon=False)
        return figure
