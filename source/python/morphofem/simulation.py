"""A simulation in this process."""
from typing import Callable, Dict, List, Optional, Union

import numpy as np
from morphofem_report import results
from morphofem_report.results import Array, parse_resolved, snapshot_of
from numpy.typing import ArrayLike

from . import _core
from .errors import InputError, warn
from .parameters import Model, parameters_of
from .progress import Progress
from .snapshot import Snapshot, as_points, values_at

BLURRED = ("the mesh has slid over the tissue, so points are found by labels that blur where the tissue is "
           "squeezed; Output/Probes follows points exactly, in the statistics")


class Simulation:
    """A run that writes no files, and that you move on, look at and change.

    It starts at `Time/Start`, with the model as it is now. `Time/End` only scales the defaults. Under mpirun
    all ranks share it, and must make the same calls. After a RunError it keeps only its statistics.
    """

    def __init__(self, model: Model) -> None:
        self._run = _core.Run(parameters_of(model))
        self._parameters = parse_resolved(self._run.resolved())
        self._dimension = self._run.n_coordinates()
        self.species: List[str] = self._run.species()
        self.warnings: List[str] = []
        self._warn()

    def _warn(self, uses_labels: bool = False) -> None:
        fresh = self._run.fetch_warnings()
        if uses_labels and BLURRED not in self.warnings and self._run.has_blurred_labels():
            fresh.append(BLURRED)
        self.warnings += fresh
        for text in fresh if _core.rank() == 0 else []:
            warn(text)

    @property
    def time(self) -> float:
        """That of the solution."""
        return self._run.time()

    @property
    def statistics(self) -> Dict[str, Array]:
        """The columns of `statistics.csv`, with a row for the start, each step and each `set_values`."""
        columns = self._run.columns()
        return dict(zip(columns, self._run.rows().reshape(-1, len(columns)).T))

    def advance_to(self, time: float, *, progress: bool = True) -> None:
        """Steps until exactly that time. After a Ctrl-C it stands at its last step, and can go on."""
        try:
            start, end = self.time, float(time)
        except (TypeError, ValueError):
            raise InputError(f"advance_to needs a time, not {time!r}") from None
        with Progress(progress) as shown:
            def show(now: float, step: int, unknowns: int) -> None:
                shown.show(f"t = {now:.6g} ({(now - start) / (end - start):.0%}), step {step}, "
                           f"{unknowns} unknowns")

            try:
                self._run.advance_to(end, show)
            finally:
                shown.clear()
                self._warn()

    def values(self, name: str, points: ArrayLike, outside: Optional[float] = None) -> Array:
        """A species at points of the tissue, of shape (n, dimension).

        A point at which it does not live is an InputError, unless `outside` is the value for those.
        """
        self._warn(uses_labels=True)
        return values_at(lambda listed: self._run.values(str(name), listed), name,
                         as_points(points, self._dimension), outside)

    def set_values(self, name: str, function: Union[Callable[[Array, Array], ArrayLike], float]) -> None:
        """Replaces a species by `function(points, values)`, or by a number: a wound, a bleach or a graft.

        The function gets points of the tissue, of shape (n, dimension), and the species there. It is called
        several times, on other points, while the mesh adapts to its edges. One that draws random numbers
        counts only at the present nodes. Fixed values on the boundary stay. If it raises, nothing changes.
        """
        def edit(points: Array, values: Array) -> Array:
            given = function(points, values) if callable(function) else function
            try:
                return np.broadcast_to(np.asarray(given, dtype=float), values.shape)
            except (TypeError, ValueError):
                raise InputError(f"set_values needs a number for each of the {len(values)} points, not "
                                 f"{type(given).__name__} of the shape {np.shape(given)}") from None

        self._run.set_values(str(name), edit)
        self._warn(uses_labels=callable(function))

    def snapshot(self) -> Snapshot:
        """A copy of the solution, to keep or to plot. Under mpirun it has this rank's cells alone."""
        def part(of_membrane: bool) -> results.Snapshot:
            return snapshot_of(self.time, *self._run.piece(of_membrane), self._parameters, of_membrane)

        return Snapshot(part(False), self.species, self._parameters,
                        part(True) if self._parameters["Membrane/Species"] else None)

    def __repr__(self) -> str:
        return f"<Simulation of {', '.join(self.species)} at t = {self.time:.8g}>"

    def _repr_html_(self) -> str:
        return self.snapshot()._repr_html_()
