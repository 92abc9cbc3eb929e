"""What a run or a sweep has left in its directory."""
import zlib
from contextlib import contextmanager
from pathlib import Path
from typing import Dict, Iterator, List, NamedTuple, Optional, Sequence, Union, overload
from xml.etree.ElementTree import ParseError

import numpy as np
from morphofem_report.results import Array, Results, ResultsError, read_text, read_worded_table

from .errors import InputError
from .parameters import PathLike
from .snapshot import Snapshot

Table = Dict[str, Array]

# The tables of one run, by the option that writes each.
OPTIONS = {"steady": "--steady", "eigenvalues": "--eigenvalues", "branch": "--continue",
           "bifurcations": "--continue", "accuracy": "--accuracy", "fit": "--fit", "fit_values": "--fit"}


class Estimate(NamedTuple):
    """A fitted constant. Its error is infinite if the data do not determine it."""
    value: float
    standard_error: float


@contextmanager
def reading(directory: Path) -> Iterator[None]:
    try:
        yield
    except ResultsError as error:
        raise InputError(str(error)) from None
    except (OSError, ParseError, ValueError, KeyError, IndexError) as error:
        raise InputError(f"cannot read the results in {directory}: {error}") from None


class Home:
    """Finds a directory again after a later run has moved its files to `previous-N`."""

    def __init__(self, directory: PathLike, table: str) -> None:
        self.first, self.table = Path(directory).absolute(), table
        self.last = self.first
        self.status = (self.first / table).stat()
        self.checksum = self.checksum_of(self.first / table)

    def checksum_of(self, file: Path) -> int:
        with open(file, "rb") as opened:
            return zlib.crc32(opened.read(self.status.st_size))

    def holds(self, directory: Path) -> bool:
        """A run that goes on adds rows."""
        if not (directory / self.table).exists():
            return False
        status = (directory / self.table).stat()
        return status.st_ino == self.status.st_ino and (
            status.st_mtime_ns == self.status.st_mtime_ns
            or self.checksum_of(directory / self.table) == self.checksum)

    def find(self) -> Path:
        if not self.holds(self.last):
            moved = next(filter(self.holds, self.first.glob("previous-*")), None)
            if moved is None:
                raise InputError(f"the results in {self.first} have been replaced or deleted since they were "
                                 "loaded")
            self.last = moved
        return self.last


class Result:
    """One run. Each table is a dict of numpy arrays, by column.

    statistics, spots: those tables.
    times: those of the snapshots.
    species: their names.
    parameters: the text of every parameter in force, by its path.
    log, warnings: what the program has printed.
    verdict: what a run with `accuracy` has shown, or nothing.
    """

    def __init__(self, directory: PathLike) -> None:
        with reading(Path(directory)):
            results = Results(Path(directory))
            self._home = Home(directory, "statistics.csv")
            self.statistics: Table = results.statistics
            self.spots: Table = results.spots
            self.times: Array = np.array(results.times)
            self.species: List[str] = results.species
            self.parameters: Dict[str, str] = results.parameters
            self.log: str = results.log
            self.verdict: str = read_text(Path(directory, "accuracy.txt")).strip()
            self.warnings: List[str] = [line.removeprefix("Warning: ") for line in results.doubts]
            self._tables = {name: read_worded_table(path) for name in OPTIONS
                            if (path := Path(directory, f"{name}.csv")).exists()}

    @property
    def directory(self) -> Path:
        """Where the files are now. A later run into the same directory moves them."""
        return self._home.find()

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            raise InputError(f"this result has no {name}.csv, which {OPTIONS[name]} writes")
        return self._tables[name]

    def _snapshot(self, title: str, index: int, time: Optional[float] = None) -> Snapshot:
        directory = self.directory
        of_membrane = "membrane" if title == "solution" else f"{title}_membrane"
        with reading(directory):
            bulk, *membrane = (Results(directory, series).snapshot(index) for series in (title, of_membrane)
                               if series == title or (directory / f"{series}.pvd").exists())
        for part in (bulk, *membrane):
            part.time = part.time if time is None else time
        return Snapshot(bulk, self.species, self.parameters, membrane[0] if membrane else None)

    def at(self, time: float, *, nearest: bool = False) -> Snapshot:
        """The snapshot of that time. It is an InputError if there is none, unless the `nearest` will do."""
        index = int(np.argmin(np.abs(self.times - time)))
        if not nearest and not abs(self.times[index] - time) <= 1e-9 * np.ptp(self.times):
            raise InputError(f"there is no snapshot at t = {time}; the nearest is at "
                             f"{self.times[index]:.10g}. Add the time to Output/Times, or pass nearest=True")
        return self._snapshot("solution", index)

    @property
    def final(self) -> Snapshot:
        """The last snapshot."""
        return self._snapshot("solution", len(self.times) - 1)

    @property
    def accuracy(self) -> Table:
        """The estimated errors of a run with `accuracy`."""
        return self._table("accuracy")

    @property
    def steady(self) -> Dict[str, float]:
        """The statistics of the steady state."""
        return {name: float(column[0]) for name, column in self._table("steady").items()}

    @property
    def steady_state(self) -> Snapshot:
        """The steady state itself."""
        return self._snapshot("steady", 0, self.steady["time"])

    @property
    def eigenvalues(self) -> Array:
        """Complex, with the rightmost first."""
        table = self._table("eigenvalues")
        return np.asarray(table["real"] + 1j * table["imaginary"])

    def mode(self, index: int) -> Snapshot:
        """That of `eigenvalues[index]`. A pair of them has the real and the imaginary part of one mode."""
        return self._snapshot("mode", range(len(self.eigenvalues))[index], self.steady["time"])

    @property
    def branch(self) -> Table:
        """The points of all branches of a continuation."""
        return self._table("branch")

    @property
    def bifurcations(self) -> Table:
        """Those of a continuation, in the order met."""
        return self._table("bifurcations")

    @property
    def fit(self) -> Dict[str, Estimate]:
        """The fitted constants, by name."""
        table = self._table("fit")
        return {str(name): Estimate(float(value), float(error))
                for name, value, error in zip(table["name"], table["value"], table["standard_error"])}

    @property
    def fit_values(self) -> Table:
        """Each measured value beside the fitted one."""
        return self._table("fit_values")

    def report(self) -> Path:
        """Writes the page that `morphofem-report` makes, and returns its path."""
        from .display import write_report
        return write_report(self.directory)

    def __repr__(self) -> str:
        fitted = "".join(f", {name} = {value:.6g} +- {error:.2g}"
                         for name, (value, error) in (self.fit if "fit" in self._tables else {}).items())
        return (f"<Result of {', '.join(self.species)} up to t = {self.statistics['time'][-1]:.8g} in "
                f"{self._home.last}{fitted}>")

    def _repr_html_(self) -> str:
        from .display import result_html
        return result_html(self)


class SweepResult(Sequence[Result]):
    """The runs of a sweep. `table` has the swept values, the `status` and the last figures of each."""

    def __init__(self, directory: PathLike) -> None:
        with reading(Path(directory)):
            self._home = Home(directory, "sweep.csv")
            self.table: Table = read_worded_table(Path(directory, "sweep.csv"))

    @property
    def directory(self) -> Path:
        """Where the files are now. A later run into the same directory moves them."""
        return self._home.find()

    def __len__(self) -> int:
        return len(self.table["directory"])

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> List[Result]: ...

    def __getitem__(self, index: Union[int, slice]) -> Union[Result, List[Result]]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        return Result(self.directory / self.table["directory"][index])

    def report(self) -> Path:
        """Writes the page that `morphofem-report` makes, and returns its path."""
        from .display import write_report
        return write_report(self.directory)

    def __repr__(self) -> str:
        return (f"<SweepResult of {len(self)} runs in {self._home.last}, "
                f"{np.count_nonzero(self.table['status'] == 0)} done>")

    def _repr_html_(self) -> str:
        from .display import sweep_html
        return sweep_html(self.directory)


def load(directory: PathLike) -> Union[Result, SweepResult]:
    """The results in an output directory, of this release or an earlier one."""
    return SweepResult(directory) if Path(directory, "sweep.csv").exists() else Result(directory)
