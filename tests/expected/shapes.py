"""Curves, surfaces and disks: Fourier series, polynomials and linear triangles."""
import numpy as np
from case import extrapolated
from numpy.polynomial import chebyshev, legendre
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import splu


def integrate(case, slope, start, columns, method="RK45"):
    found = solve_ivp(lambda t, y: slope(y.reshape(start.shape), t).ravel(), [0, case.times[-1]],
                      start.ravel(), method, case.times, rtol=1e-8, atol=1e-10)
    return {t: columns(y.reshape(start.shape), t) for t, y in zip(case.times, found.y.T)}


def turn(values):
    """The derivative of periodic values by their angle."""
    waves = np.fft.rfftfreq(values.shape[-1], 1 / values.shape[-1])
    return np.fft.irfft(1j * waves * np.fft.rfft(values))


def at_angle(values, angle):
    n = values.shape[-1]
    return (np.fft.fft(values) @ np.exp(1j * np.fft.fftfreq(n, 1 / n) * angle)).real / n


def moving_curve(case, start, is_meridian, angle_of):
    """The state has two coordinates and then the species. A meridian is mirrored across the axis."""
    diffusion, tension = case.values("Model/Diffusion")[:, None], case.values("Growth/Tension")[0]

    def slope(state, t):
        position, values = state[:2], state[2:]
        speed = np.hypot(*turn(position))
        tangent = turn(position) / speed
        # Both run clockwise.
        normal = np.array([-tangent[1], tangent[0]])
        radius = position[0] if is_meridian else 1
        curvature = -(turn(tangent) * normal).sum(0) / speed + is_meridian * normal[0] / radius
        push = case.rates(values, "Growth/Normal velocity")[0] - tension * curvature
        spread = diffusion * turn(radius * turn(values) / speed) / (radius * speed)
        return np.r_[push * normal, spread + case.rates(values, X=speed) - push * curvature * values]

    def columns(state, t):
        measure = 2 * np.pi * np.hypot(*turn(state[:2]))
        if not is_meridian:
            return {"measure": measure.mean()} | case.probe_columns(
                lambda p: at_angle(state, angle_of(p)), ["x", "y", *case.species])
        angles, weights = legendre.leggauss(60)
        area = sum(w * np.pi / 2 * at_angle(measure * state[0], (a + 1) * np.pi / 2 - np.pi / len(measure))
                   for a, w in zip(angles, weights))
        return ({"measure": area} | case.probe_columns(lambda p: [0], "y")
                | case.probe_columns(lambda p: at_angle(state, angle_of(p)), ["x", "z", *case.species]))

    return integrate(case, slope, start, columns, "LSODA")


def crawling_curve(case, n=128):
    X = -np.arange(n) / n
    start = np.r_[case.values("Domain/Map", X=X), case.values("Model/Initial values", X=X)]
    return moving_curve(case, start, False, lambda p: -2 * np.pi * p[0])


def budding_sphere(case, n=64):
    angles = (np.arange(n) + 0.5) * 2 * np.pi / n
    start = np.r_[[np.sin(angles), np.cos(angles)],
                  case.values("Model/Initial values", X=angles, Z=np.cos(angles))]
    return moving_curve(case, start, True, lambda p: np.arccos(p[2]) - np.pi / n)


class Disk:
    """The polynomials up to a degree, orthonormal on the unit disk, at the points of a polar rule."""

    def __init__(self, degree):
        self.degree = degree
        radii, weights = legendre.leggauss(degree + 4)
        self.angles = np.arange(2 * degree + 8) * np.pi / (degree + 4)
        radii = (radii + 1) / 2
        self.X, self.Y = (np.outer(radii, f(self.angles)).ravel() for f in (np.cos, np.sin))
        self.weights = np.repeat(radii * weights * np.pi / len(self.angles), len(self.angles))
        self.mixture = np.linalg.inv(np.linalg.qr(self.raw(self.X, self.Y) * self.weights[:, None]**0.5, "r"))
        self.basis = self.at(self.X, self.Y)
        self.slopes = [self.raw(self.X, self.Y, axis) @ self.mixture for axis in (0, 1)]

    def raw(self, X, Y, axis=None):
        unit = np.eye(self.degree + 1)
        first, second = (chebyshev.chebval(x, chebyshev.chebder(unit) if axis == k else unit)
                         for k, x in enumerate((X, Y)))
        return np.array([first[i] * second[j] for i in range(len(unit)) for j in range(len(unit) - i)]).T

    def at(self, X, Y):
        return self.raw(X, Y) @ self.mixture

    def project(self, values):
        return values * self.weights @ self.basis


def swelling_tissue(case):
    """The amount grows like exp(t/2), and the potential is (1 - r^2) times a polynomial."""
    disk = Disk(22)
    initial = case.values("Model/Initial values", X=disk.X, Y=disk.Y)[0]
    bubble = (1 - disk.X**2 - disk.Y**2)[:, None]
    tests = np.array([bubble * slope - 2 * x[:, None] * disk.basis
                      for slope, x in zip(disk.slopes, (disk.X, disk.Y))])

    def geometry(position, t):
        tangents = np.array([slope @ position.T for slope in disk.slopes]).transpose(1, 0, 2)
        measure = np.linalg.det(tangents)
        return tangents, measure, 1.3 * initial * np.exp(t / 2) / measure

    def slope(position, t):
        tangents, measure, u = geometry(position, t)
        gradients = np.einsum("qia,aqk->iqk", np.linalg.inv(tangents), tests)
        weights = disk.weights * measure
        stiffness = sum(g.T * weights @ g for g in gradients)
        load = weights * case.rates([u], "Growth/Rate")[0] @ (bubble * disk.basis)
        return disk.project(gradients @ np.linalg.solve(stiffness, -load))

    def columns(position, t):
        _, measure, u = geometry(position, t)
        return {"measure": disk.weights @ measure} | case.probe_columns(
            lambda p: np.r_[position, [disk.project(u)]] @ disk.at(*p), "xyu")

    return integrate(case, slope, disk.project(np.array([1.3 * disk.X, disk.Y])), columns)


def polarising_cell(case):
    """The state has the amounts: the bulk's coefficients, and then the membrane's at some angles."""
    disk = Disk(20)
    angles = np.arange(192) * np.pi / 96
    edge, n = disk.at(np.cos(angles), np.sin(angles)), disk.basis.shape[1]
    stiffness = [slope.T * disk.weights @ slope for slope in disk.slopes]

    def unpack(state, t):
        sides = case.values("Domain/Map", X=1., Y=1., t=t)
        speed = np.hypot(sides[0] * np.sin(angles), sides[1] * np.cos(angles))
        return sides, speed, state[:n] / sides.prod(), state[n:] / speed

    def slope(state, t):
        sides, speed, b, a = unpack(state, t)
        binding = speed * case.values("Membrane/Kinetics", a=a, b=edge @ b)[0]
        spread = sides.prod() * sum(matrix @ b / side**2 for matrix, side in zip(stiffness, sides))
        return np.r_[-spread - 2 * np.pi / len(angles) * binding @ edge,
                     0.02 * turn(turn(a) / speed) + binding]

    def columns(state, t):
        _, speed, b, a = unpack(state, t)
        return ({"total_a": 2 * np.pi * state[n:].mean(), "membrane_measure": 2 * np.pi * speed.mean()}
                | case.probe_columns(lambda p: [disk.at(*p) @ b, at_angle(a, np.arctan2(p[1], p[0]))], "ba"))

    start = np.r_[disk.project(18 + 0 * disk.X),
                  3 * case.values("Membrane/Initial values", X=np.cos(angles))[0]]
    return integrate(case, slope, start, columns, "BDF")


def triangles_of(case, n_halvings):
    words = [line.split() for line in (case.path.parent / case.entries["Domain/Mesh file"]).open()]
    points = np.array([line[1:] for line in words if line[:1] == ["v"]], float)
    corners = np.array([line[1:] for line in words if line[:1] == ["f"]], int) - 1
    for _ in range(n_halvings):
        edges, middles = np.unique(np.sort(corners[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2)), axis=0,
                                   return_inverse=True)
        six = np.c_[corners, len(points) + middles.reshape(-1, 3)]
        corners = six[:, [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]]].reshape(-1, 3)
        points = np.r_[points, points[edges].mean(1)]
    return points, corners


def faceted_ball(case):
    def solve(n_halvings, n_steps):
        points, corners = triangles_of(case, n_halvings)
        sides = points[corners[:, [2, 0, 1]]] - points[corners[:, [1, 2, 0]]]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
        entries = np.einsum("tid,tjd->tij", sides, sides) / (4 * areas[:, None, None])
        stiffness = sparse.csc_matrix((entries.ravel(), (corners.repeat(3), np.tile(corners, 3).ravel())))
        mass, step = np.bincount(corners.ravel(), areas.repeat(3) / 3), case.times[-1] / n_steps
        solvers = [splu(sparse.diags(mass, format="csc") + step / 2 * d * stiffness).solve
                   for d in case.values("Model/Diffusion")]
        values = case.values("Model/Initial values", **dict(zip("XYZ", points.T)))

        def half_step(about):
            loads = mass * (values + step / 2 * case.rates(about, X=mass))
            return np.array([solver(load) for solver, load in zip(solvers, loads)])

        for _ in range(n_steps):  # The midpoint rule.
            values = 2 * half_step(half_step(values)) - values
        return {case.times[-1]: {f"l2_{name}": (u**2 @ mass)**0.5 for name, u in zip(case.species, values)}}
    return extrapolated(solve(2, 500), solve(3, 1000))


def faceted_can(case):
    """Finite volumes along the smooth can's meridian, for each wave around it."""
    radius, height, t = 1.2, 5, case.times[-1]

    def solve(n):
        faces = np.linspace(0, radius + height / 2, n + 1)
        centres, width = (faces[1:] + faces[:-1]) / 2, faces[1]
        r, z = np.minimum(centres, radius), np.maximum(centres - radius, 0)
        angles = np.arange(64) * np.pi / 32
        start = case.values("Model/Initial values", X=np.outer(r, np.cos(angles)),
                            Y=np.outer(r, np.sin(angles)), Z=z[:, None])[0]
        gaps = np.diff(np.eye(n), axis=0) / r**0.5
        total = 0
        for wave, amounts in enumerate(np.fft.rfft(start).real.T[:12] / len(angles)):
            rates, modes = np.linalg.eigh(gaps.T * np.minimum(faces[1:-1], radius) @ gaps / width**2
                                          + np.diag((wave / r)**2))
            total += (2 - (wave == 0)) * modes[-1] @ (np.exp(-rates * t) * (r**0.5 * amounts @ modes))
        return {t: {"probe1_u": total / radius**0.5}}
    return extrapolated(solve(185), solve(370))


SOLVERS = {solver.__name__: solver for solver in (budding_sphere, crawling_curve, faceted_ball, faceted_can,
                                                  polarising_cell, swelling_tissue)}
