"""Reads an output directory."""
import csv
import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, Dict, List
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .equations import MOTIONS

Array = NDArray[Any]
DIMENSIONS = {"line": 1, "quad": 2, "hexahedron": 3}
WORDED = {("sweep.csv", "directory"), ("bifurcations.csv", "kind"), ("fit.csv", "name"),
          ("fit_values.csv", "name")}


class ResultsError(Exception):
    pass


@dataclass
class Snapshot:
    """Every array has the axes: cell, one for each direction of the cell, and any components."""
    time: float
    dim: int
    physical: Array
    reference: Array
    fields: Dict[str, Array]
    is_rim: bool = False  # a curve whose shape matters

    def points(self, frame: str) -> Array:
        return self.physical if frame == "physical" else self.reference

    def lives_in(self, field: str) -> Array:
        """For each cell. A species is NaN outside its regions."""
        return np.asarray(~np.isnan(self.fields[field].reshape(len(self.physical), -1)[:, 0]))

    def where(self, field: str) -> "Snapshot":
        """The cells in which a species lives."""
        if np.all(kept := self.lives_in(field)):
            return self
        return replace(self, physical=self.physical[kept], reference=self.reference[kept],
                       fields={name: values[kept] for name, values in self.fields.items()})


def spread(length: int, count: int) -> List[int]:
    """Up to `count` indices, evenly from the first to the last."""
    return sorted({round(place) for place in np.linspace(0, length - 1, count)})


def read_table(path: Path) -> Dict[str, Array]:
    """The columns of a CSV file, without a last row that a running program has half written."""
    header, *rows = path.read_text().split("\n")[:-1]
    names = header.split(",")
    values = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(names)))
    return dict(zip(names, values.T))


def read_worded_table(path: Path) -> Dict[str, Array]:
    """The same where some columns are words. An empty cell is NaN."""
    names, *rows = csv.reader(path.read_text().split("\n")[:-1])
    columns = {name: np.array([row[k] for row in rows], dtype=str) for k, name in enumerate(names)}
    for name, cells in columns.items():
        if (path.name, name) not in WORDED:
            columns[name] = np.array([float(cell or "nan") for cell in cells])
    return columns


def parse_resolved(text: str) -> Dict[str, str]:
    """The values of parameters-resolved.prm, by their paths."""
    entries, section = {}, ""
    for line in text.split("\n"):
        if line.startswith("subsection "):
            section = line[11:]
        elif match := re.match(r"  set (.*?) =(.*)", line):
            entries[f"{section}/{match[1]}"] = match[2].strip()
    return entries


def holds_throughout(verdict: str) -> bool:
    """Whether the sentence of accuracy.txt claims the accuracy up to the end."""
    return "at every output time" in verdict


def is_driven(parameters: Dict[str, str]) -> bool:
    return any(parameters.get(f"Growth/{name}") for name in MOTIONS)


def snapshot_of(time: float, dim: int, degree: int, shown: Array, arrays: Dict[str, Array],
                parameters: Dict[str, str], of_membrane: bool) -> Snapshot:
    """From the points and the arrays of a VTU file."""
    grid, fields = (degree + 1,) * dim, dict(arrays)
    physical, reference = (fields.pop(name, shown).reshape(-1, *grid, 3).astype(float)
                           for name in ("physical_position", "reference_position"))
    is_moving_curve = is_driven(parameters) and bool(np.any(physical[..., 1]))
    return Snapshot(time, dim, physical, reference,
                    {name: values.reshape(-1, *grid) for name, values in fields.items()},
                    dim == 1 and (of_membrane or is_moving_curve))


def read_text(path: Path) -> str:
    data = path.read_bytes() if path.exists() else b""
    is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")


class Results:
    def __init__(self, directory: Path, series: str = "solution") -> None:
        """`series` names the list of snapshots: "solution" for the run's bulk, or "membrane"."""
        self.directory, self.series = directory, series
        for name in ("solution.pvd", "statistics.csv", "spots.csv", "parameters-resolved.prm"):
            if not (directory / name).exists():
                raise ResultsError(f"{directory} holds no morphofem results: it has no {name}")
        entries = list(ElementTree.parse(directory / f"{series}.pvd").iter("DataSet"))
        self.times = [float(entry.attrib["timestep"]) for entry in entries]
        self.files = [directory / entry.attrib["file"] for entry in entries]
        if not self.times:
            raise ResultsError(f"{directory} has no snapshot yet")

    @cached_property
    def statistics(self) -> Dict[str, Array]:
        return read_table(self.directory / "statistics.csv")

    @cached_property
    def spots(self) -> Dict[str, Array]:
        return read_table(self.directory / "spots.csv")

    @cached_property
    def species(self) -> List[str]:
        return [name[6:] for name in self.statistics if name.startswith("total_")]

    @cached_property
    def parameters(self) -> Dict[str, str]:
        return parse_resolved(read_text(self.directory / "parameters-resolved.prm"))

    @property
    def is_driven(self) -> bool:
        return is_driven(self.parameters)

    def measures_of(self, species: str) -> List[str]:
        """The columns whose sum is the size of the regions that a species of the bulk lives in."""
        for entry in self.parameters.get("Model/Lives in", "").split(";"):
            names, _, regions = entry.partition(":")
            if species in map(str.strip, names.split(",")):
                return ["measure_" + re.sub(r"\W|^(?=\d)", "_", region.strip(' "'), flags=re.ASCII)
                        for region in regions.split(",")]
        return ["measure"]

    @cached_property
    def log(self) -> str:
        return read_text(self.directory / "log.txt")

    @property
    def doubts(self) -> List[str]:
        """The warnings and errors, with those of any fit."""
        lines = (read_text(self.directory / "fit.txt") + self.log).split("\n")
        return [line for line in dict.fromkeys(lines) if line.startswith(("Warning:", "Error:"))]

    @property
    def name(self) -> str:
        """That of the parameter file."""
        heading = re.match(r"morphofem .*? ranks?: (.*)", self.log)
        return Path(heading[1]).stem if heading else self.directory.resolve().name

    @property
    def description(self) -> str:
        """The comment with which the parameter file opens."""
        lines = read_text(self.directory / "parameters-given.prm").strip().splitlines()
        return " ".join(line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines))

    def nearest(self, time: float) -> Snapshot:
        return self.snapshot(int(np.argmin(np.abs(np.array(self.times) - time))))

    def snapshot(self, index: int) -> Snapshot:
        import meshio
        file = self.files[index]
        try:
            pieces = [meshio.vtu.read(str(file.parent / piece.attrib["Source"]))
                      for piece in ElementTree.parse(file).iter("Piece")]
        except meshio.ReadError as error:
            raise ResultsError(f"a piece of {file} is damaged: {error}") from None
        arrays = {name: np.concatenate([piece.point_data[name] for piece in pieces])
                  for name in pieces[0].point_data}
        shown = np.concatenate([piece.points for piece in pieces])
        return snapshot_of(self.times[index], DIMENSIONS[pieces[0].cells[0].type],
                           int(self.parameters["Mesh/Degree"]), shown, arrays, self.parameters,
                           self.series.endswith("membrane"))
