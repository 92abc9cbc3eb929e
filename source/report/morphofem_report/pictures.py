"""Draws a snapshot. Surfaces and solids are projected and painted from back to front."""
from typing import Any, List, Optional, Sequence, Tuple

import numpy as np
from matplotlib import cm, colors, tri
from matplotlib.collections import LineCollection, TriMesh

from .results import Array, Results, Snapshot, read_table, spread

TOWARD_VIEWER = np.array([0.75, -0.45, 0.5]) / np.linalg.norm([0.75, -0.45, 0.5])
RIGHT = np.cross([0, 0, 1], TOWARD_VIEWER) / np.linalg.norm(np.cross([0, 0, 1], TOWARD_VIEWER))
LIGHT = np.array([-0.35, 0.45, 0.82])
VIEW = np.array([RIGHT, np.cross(TOWARD_VIEWER, RIGHT), TOWARD_VIEWER])


def colour_scale(arrays: Sequence[Array]) -> Any:
    """A range that does not blow rounding errors up into a pattern."""
    low, high = min(float(np.nanmin(a)) for a in arrays), max(float(np.nanmax(a)) for a in arrays)
    margin = max(1e-3 * max(abs(low), abs(high)) - (high - low), 0) / 2 or float(high == low)
    return cm.ScalarMappable(colors.Normalize(low - margin, high + margin), "viridis")


def project(points: Array, flat: bool) -> Array:
    return points if flat else np.asarray(points @ VIEW.T)


def visible_faces(snapshot: Snapshot, points: Array, values: Array) -> Tuple[Array, Array]:
    """The outer faces of a solid, with the corner nearest to the viewer cut away."""
    centres = snapshot.reference.mean(axis=(1, 2, 3))
    middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
    kept = ~np.all((centres - middle) * TOWARD_VIEWER > 0, axis=1)

    def faces(array: Array) -> Array:
        return np.concatenate([array[kept].take(end, axis) for axis in (1, 2, 3) for end in (0, -1)])

    # Each face's centre and corners get a number, the same for points that coincide.
    corners = faces(snapshot.reference)[:, [0, 0, -1, -1], [0, -1, 0, -1]]
    marks = np.concatenate([corners.mean(axis=1, keepdims=True), corners], axis=1)
    cells = np.floor(marks / np.ptp(snapshot.reference) * 1e4 + 0.37).astype(np.int64)
    numbers = cells @ [1, 2**20, 2**40]
    _, group, counts = np.unique(numbers[:, 0], return_inverse=True, return_counts=True)
    single = counts[group] == 1
    # At hanging nodes, the centre of a face is a corner of the four that it meets.
    outer = (single & ~np.isin(numbers[:, 0], numbers[single, 1:])
             & ~np.isin(numbers[:, 1:], numbers[single, 0]).any(axis=1))
    return faces(points)[outer], faces(values)[outer]


def triangles_of(shape: Tuple[int, ...]) -> Array:
    index = np.arange(np.prod(shape)).reshape(shape)
    a, b, c, d = index[:, :-1, :-1], index[:, :-1, 1:], index[:, 1:, :-1], index[:, 1:, 1:]
    return np.concatenate([np.stack(t, axis=-1).reshape(-1, 3) for t in ((a, b, d), (a, d, c))])


def outlines(patches: Array) -> Array:
    return np.concatenate([patches.take(end, axis) for axis in (1, 2) for end in (0, -1)])


def ribbons(lines: Array, width: float, height: float = 1) -> Array:
    """Lines as thin patches, lifted a little, so that they are hidden like the surface."""
    along = lines[:, -1:] - lines[:, :1]
    across = np.cross(along, [0, 0, 1])
    across *= width / (np.linalg.norm(across, axis=-1, keepdims=True) + 1e-300)
    lift = np.linalg.norm(along, axis=-1, keepdims=True) / (lines.shape[1] - 1) * [0, 0, height]
    return np.stack([lines - across + lift, lines + across + lift], axis=1)


def shading(patches: Array) -> Array:
    normals = np.cross(np.gradient(patches, axis=1), np.gradient(patches, axis=2))
    normals *= np.sign(normals[..., 2:]) / (np.linalg.norm(normals, axis=-1, keepdims=True) + 1e-300)
    return np.asarray(0.5 + 0.5 * np.clip(normals @ LIGHT, 0, 1)[..., None])


def draw_patches(axes: Any, layers: List[Tuple[Array, Array]]) -> None:
    triangles, offset = [], 0
    for patches, _ in layers:
        triangles.append(triangles_of(patches.shape[:3]) + offset)
        offset += patches[..., 0].size
    points = np.concatenate([patches.reshape(-1, 3) for patches, _ in layers])
    corners = np.concatenate(triangles)
    order = np.argsort(points[corners, 2].sum(axis=1), kind="stable")
    painted = TriMesh(tri.Triangulation(points[:, 0], points[:, 1], corners[order]))
    painted.set_facecolor(np.concatenate([rgba.reshape(-1, 4) for _, rgba in layers]))
    axes.add_collection(painted, autolim=False)


def along_curve(snapshot: Snapshot, field: str, frame: str) -> Tuple[Array, Array]:
    """The position, or on a bent curve the arc length, and the values, in order."""
    order = np.argsort(snapshot.reference[..., 0].ravel(), kind="stable")
    places = snapshot.reference[..., 0].ravel()[order]
    points = snapshot.points(frame).reshape(-1, 3)[order]
    position = points[:, 0]
    if np.any(points[:, 1:]):
        position = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    # From one cell to the next there is a distance only where a part is cut away.
    starts = np.arange(0, len(places), snapshot.reference.shape[1])[1:]
    gaps = starts[places[starts] - places[starts - 1] > 1e-6 * np.ptp(places)]
    return (np.insert(position, gaps, position[gaps]),
            np.insert(snapshot.fields[field].ravel()[order], gaps, np.nan))


def draw_curve(axes: Any, snapshot: Snapshot, field: str, frame: str, scale: Any,
               framed_for: Sequence[Snapshot], with_mesh: bool) -> None:
    position, values = along_curve(snapshot, field, frame)
    axes.plot(position, values)
    if with_mesh:
        position, values = position[~np.isnan(values)], values[~np.isnan(values)]
        axes.plot(position[::snapshot.reference.shape[1]], values[::snapshot.reference.shape[1]], "k|")
    ends = np.concatenate([along_curve(other, field, frame)[0][[0, -1]] for other in framed_for])
    margin = 0.05 * (scale.norm.vmax - scale.norm.vmin)
    axes.set(xlim=(ends.min(), ends.max()),
             ylim=(scale.norm.vmin - margin, scale.norm.vmax + margin))


def draw_rim(axes: Any, snapshot: Snapshot, field: str, frame: str, scale: Any,
             framed_for: Sequence[Snapshot]) -> None:
    """A curve or the ends of an interval, in place and in colour."""
    corners = np.concatenate([other.points(frame).reshape(-1, 3) for other in framed_for])
    points = project(snapshot.points(frame), not np.any(corners[:, 2]))[..., :2]
    corners = project(corners, not np.any(corners[:, 2]))
    values = snapshot.fields[field]
    axes.add_collection(LineCollection(
        np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2), linewidths=6,
        colors=scale.to_rgba((values[:, :-1] + values[:, 1:]).ravel() / 2), capstyle="round"))
    axes.scatter(*points[:, 0].T, c=scale.to_rgba(values[:, 0]), s=36, linewidths=0)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.05 * max(high - low) or 1
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin),
             aspect="equal")
    axes.set_axis_off()


def draw(axes: Any, snapshot: Snapshot, field: str, frame: str, scale: Any,
         framed_for: Optional[Sequence[Snapshot]] = None, with_mesh: bool = False) -> None:
    """`frame` is "physical" or "reference". The view holds all of `framed_for`."""
    framed_for = framed_for or [snapshot]
    if snapshot.is_rim:
        draw_rim(axes, snapshot, field, frame, scale, framed_for)
        return
    if snapshot.dim == 1:
        draw_curve(axes, snapshot, field, frame, scale, framed_for, with_mesh)
        return
    snapshot = snapshot.where(field)
    flat = not any(np.any(other.points(frame)[..., 2]) for other in framed_for)
    patches, values = project(snapshot.points(frame), flat), snapshot.fields[field]
    if snapshot.dim == 3:
        patches, values = visible_faces(snapshot, patches, values)
    corners = np.concatenate([project(other.points(frame).reshape(-1, 3), flat)
                              for other in framed_for])
    low, high = corners.min(axis=0), corners.max(axis=0)
    rgba = scale.to_rgba(values.ravel()).reshape(*values.shape, 4)
    layers = [(patches, rgba)]
    if not flat:
        rgba[..., :3] = (0.08 + 0.92 * rgba[..., :3]) * shading(patches)
        if with_mesh:
            edges = ribbons(outlines(patches), 0.0006 * max(high - low))
            layers.append((edges, np.ones((*edges.shape[:3], 4)) * [0.9, 0.9, 0.9, 1]))
    draw_patches(axes, layers)
    if flat and with_mesh:
        width = min(0.5, 8 / np.sqrt(len(patches)))
        axes.add_collection(LineCollection(outlines(patches)[..., :2], colors="w", linewidths=width))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()


def space_time_grid(results: Results, field: str, frame: str) -> Tuple[Array, Array, Array]:
    """The times, and for each a row of positions and one of values."""
    if (results.directory / "space_time.csv").exists():
        table = read_table(results.directory / "space_time.csv")
        count = sum(name.startswith("x_") and name[2:].isdigit() for name in table)
        positions, values = (np.array([table[f"{name}_{k}"] for k in range(count)]).T
                             for name in ("x", field))
        if frame == "reference":
            positions = 0 * positions + np.linspace(0, float(results.parameters["Domain/Size"]), count)
        if len(table["time"]) > 1:
            return table["time"], positions, values
    snapshots = [results.snapshot(index) for index in spread(len(results.times), 400)]
    curves = [along_curve(snapshot, field, frame) for snapshot in snapshots]
    positions = np.array([np.linspace(where[0], where[-1], 600) for where, _ in curves])
    values = np.array([np.interp(row * np.sign(row[-1] - row[0]), where * np.sign(row[-1] - row[0]),
                                 what) for row, (where, what) in zip(positions, curves)])
    return np.array([snapshot.time for snapshot in snapshots]), positions, values


def draw_space_time(axes: Any, results: Results, field: str, frame: str) -> Any:
    """An interval's whole history. Returns what a colour bar needs."""
    times, positions, values = space_time_grid(results, field, frame)
    is_mesh = frame == "reference" and results.is_driven
    axes.set(xlabel="time", ylabel="position in the mesh" if is_mesh else f"{frame} position", title=field)
    return axes.pcolormesh(times[:, None] + 0 * positions, positions, values, shading="gouraud")
