"""The solution at one time."""
from functools import cached_property
from typing import Any, Callable, Dict, List, Optional

import numpy as np
from morphofem_report import results
from morphofem_report.results import Array
from numpy.typing import ArrayLike

from . import _core
from .errors import InputError

# The corners of a line, a quadrilateral and a hexahedron in VTK's order, with the first direction last.
CORNERS = [(0, 0, 0), (0, 0, 1), (0, 1, 1), (0, 1, 0), (1, 0, 0), (1, 0, 1), (1, 1, 1), (1, 1, 0)]


def as_points(points: ArrayLike, dimension: int) -> Array:
    """The last axis has the coordinates. It may be left out on an interval, and may go on with zeros."""
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the points must be an array of numbers") from None
    if dimension == 1 and array.ndim < 2:
        array = array[..., None]
    if array.ndim == 0 or not dimension <= array.shape[-1] <= 3 or np.any(array[..., dimension:]):
        raise InputError(f"the points must have the shape (n, {dimension}), not {array.shape}")
    if not np.all(np.isfinite(array)):
        raise InputError("a point is not finite")
    return array[..., :dimension]


def values_at(sample: Callable[[Array], Array], name: str, points: Array, outside: Optional[float]) -> Array:
    """`sample` gives NaN for a point that it does not find."""
    listed = points.reshape(-1, points.shape[-1])
    values = sample(listed)
    if np.any(missed := np.isnan(values)):
        if outside is None:
            raise InputError(f"the point {tuple(listed[missed][0].tolist())} lies outside the domain of "
                             f"{name}. Points label the tissue as it is before any growth; "
                             "outside=numpy.nan gives those outside a value")
        values[missed] = outside
    return values.reshape(points.shape[:-1])


def coordinates_in_use(points: Array, least: int) -> int:
    return max([least, *(axis + 1 for axis in range(3) if np.any(points[..., axis]))])


class Snapshot:
    """The solution at one time, in single precision. `snapshot["u"]` has a species at the `points`.

    A species is NaN where it does not live. Those of a membrane are at the points of `membrane`.
    """

    def __init__(self, cells: results.Snapshot, species: List[str], parameters: Dict[str, str],
                 membrane: Optional[results.Snapshot] = None, bulk: Optional["Snapshot"] = None) -> None:
        self._cells, self._parameters = cells, parameters
        self._bulk: Snapshot = bulk or self
        self.time = cells.time
        self.species = [name for name in species if name in cells.fields or (membrane is not None)]
        self.membrane = None if membrane is None else Snapshot(membrane, species, parameters, bulk=self)

    def _listed(self, frame: str) -> Array:
        whole = self._bulk._cells
        count = coordinates_in_use(whole.points(frame), whole.dim)
        return self._cells.points(frame).reshape(-1, 3)[:, :count]

    @cached_property
    def points(self) -> Array:
        """The physical position of each node, of shape (n, dimension). Each cell has nodes of its own."""
        return self._listed("physical")

    @cached_property
    def reference_points(self) -> Array:
        """The same nodes as points of the tissue, which is what `values` takes."""
        return self._listed("reference")

    @cached_property
    def cells(self) -> Array:
        """For each line, quadrilateral or hexahedron between the nodes, its points in VTK's order."""
        shape, dim = self._cells.physical.shape[:-1], self._cells.dim
        index = np.arange(np.prod(shape)).reshape(shape)
        shifts = [(slice(None), *(slice(k, shape[1] - 1 + k) for k in corner[-dim:]))
                  for corner in CORNERS[:2**dim]]
        return np.stack([index[shift].ravel() for shift in shifts], axis=1)

    def _having(self, name: str) -> "Snapshot":
        for part in (self, self.membrane):
            if part is not None and name in part._cells.fields:
                return part
        raise InputError(f"there is no species {name!r}, only {', '.join(self.species)}")

    def __getitem__(self, name: str) -> Array:
        return self._having(name)._cells.fields[name].ravel().astype(float)

    def values(self, name: str, points: ArrayLike, outside: Optional[float] = None) -> Array:
        """A species at points of the tissue, of shape (n, dimension), by the elements' own polynomials.

        A point at which it does not live is an InputError, unless `outside` is the value for those.
        """
        cells = self._having(name)._cells.where(name)
        is_rough = results.is_driven(self._parameters) or self._parameters["Domain/Shape"].lower() == "file"
        labels = self._bulk.reference_points
        reach = (_core.NEAR_ROUGH if is_rough else _core.NEAR_SMOOTH) * np.ptp(labels, axis=0).max()
        own = cells.fields[name]

        def sample(listed: Array) -> Array:
            found = _core.sample_cells(cells.reference, own, cells.dim, own.shape[1] - 1, listed, reach,
                                       self._periods())
            # What is kept above 0 at the nodes is so between them.
            return np.maximum(found, 0) if own.size > 0 and own.min() >= 0 else found

        return values_at(sample, name, as_points(points, labels.shape[1]), outside)

    def _periods(self) -> List[float]:
        axes = self._parameters.get("Boundary/Periodic", "").upper()
        if not set(axes) & set("XYZ"):
            return [0, 0, 0]
        sizes = [float(size) for size in self._parameters["Domain/Size"].split(",")]
        return [sizes[min(k, len(sizes) - 1)] * (axis in axes) for k, axis in enumerate("XYZ")]

    def plot(self, name: Optional[str] = None, ax: Any = None, *, frame: str = "physical", mesh: bool = False,
             limits: Optional[ArrayLike] = None, colorbar: bool = True) -> Any:
        """Draws a species, by default the first, and returns the matplotlib Axes.

        frame: "physical" or "reference".
        mesh: whether to draw the cells.
        limits: the least and the greatest value of the scale.
        """
        from morphofem_report.pictures import colour_scale, draw
        if frame not in ("physical", "reference"):
            raise InputError(f"the frame is 'physical' or 'reference', not {frame!r}")
        name = name or self.species[0]
        cells = self._having(name)._cells
        if ax is None:
            from matplotlib import pyplot
            ax = pyplot.subplots()[1]
        scale = colour_scale([cells.fields[name] if limits is None else np.asarray(limits)])
        draw(ax, cells, name, frame, scale, with_mesh=mesh)
        ax.set_title(f"{name} at t = {self.time:.8g}")
        if colorbar and (cells.dim > 1 or cells.is_rim):
            ax.figure.colorbar(scale, ax=ax)
        return ax

    def __repr__(self) -> str:
        return f"<Snapshot of {', '.join(self.species)} at t = {self.time:.8g}, {len(self.points)} points>"

    def _repr_html_(self) -> str:
        from .display import snapshot_html
        return snapshot_html(self)
