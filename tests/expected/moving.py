"""Shapes that keep moving: tracked fronts, collocation in a growing radius, and closed forms."""
import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from numpy.polynomial import legendre
from scipy import sparse
from scipy.integrate import dblquad, quad
from scipy.sparse.linalg import expm_multiply
from scipy.special import erf
from shapes import at_angle, integrate, triangles_of, turn


def frame(position):
    """The length per angle, the tangent, the outer normal and the curvature of an anticlockwise curve."""
    length = np.hypot(*turn(position))
    tangent = turn(position) / length
    normal = np.array([tangent[1], -tangent[0]])
    return length, tangent, normal, -(turn(tangent) * normal).sum(0) / length


def front(n, method):
    """Markers that keep their shares of the length, after Hou, Lowengrub and Shelley (1994), on a closed
    curve or on a meridian that is mirrored across the axis. The state ends with the probes' angles."""
    def solve(case):
        is_meridian = case.entries["Domain/Shape"] == "sphere"
        first = pi / n - pi / 2 if is_meridian else 0
        angles = first + 2 * pi * np.arange(n) / n
        if is_meridian:
            labels = {"X": cos(angles), "Y": 0 * angles, "Z": sin(angles)}
            start = case.values("Domain/Map", "X; Y; Z", **labels)[::2]
            probes = [np.arcsin(probe[2]) for probe in case.probes]
        else:
            labels = {"X": angles / (2 * pi)}
            start = case.values("Domain/Map", **labels)
            probes = [2 * pi * probe[0] for probe in case.probes]
        diffusion, tension = case.values("Model/Diffusion")[0], case.values("Growth/Tension")[0]
        inverse_waves = np.r_[0, 1 / np.arange(1, n // 2), 0]
        smoothing = exp(-36 * np.linspace(0, 1, n // 2 + 1)**24)

        def slope(state, t):
            fields = state[:3 * n].reshape(3, n)
            if is_meridian:  # What breaks the mirror's symmetry would grow.
                fields = (fields + [[-1], [1], [1]] * fields[:, ::-1]) / 2
            position, u = fields[:2], fields[2]
            length, tangent, normal, bend = frame(position)
            radius = position[0] if is_meridian else 1
            curvature = bend + is_meridian * normal[0] / radius

            def integral(values):
                return 2 * pi * np.mean(values * length)
            names = {"X": u, "x": position[0], "y": 0, "z": position[1], "u": u, "curvature": curvature,
                     "integral": integral, "mean": lambda values: integral(values) / integral(1)}
            push = case.values("Growth/Normal velocity", "0", **names)[0] - tension * curvature
            crowding = length * (names["mean"](push * bend) - push * bend)
            slide = np.fft.irfft(-1j * inverse_waves * np.fft.rfft(crowding))
            change = (diffusion * turn(radius * turn(u) / length) / (radius * length) - push * curvature * u
                      + case.values("Model/Kinetics", **names)[0] + slide * turn(u) / length)
            changes = np.fft.irfft(smoothing * np.fft.rfft(np.r_[push * normal + slide * tangent, [change]]))
            return np.r_[changes.ravel(),
                         [-at_angle(slide / length, angle - first) for angle in state[3 * n:]]]

        def columns(state, t):
            fields = state[:3 * n].reshape(3, n)
            densities = frame(fields[:2])[0] * np.array([np.ones(n), fields[2]])
            totals = 2 * pi * densities.mean(1)
            if is_meridian:
                totals = sum(weight * pi**2 * at_angle(densities * fields[0], point * pi / 2 - first)
                             for point, weight in zip(*legendre.leggauss(n)))
            return dict(zip(["measure", "total_u"], totals)) | {
                f"probe{k}_{name}": value for k, angle in enumerate(state[3 * n:], 1)
                for name, value in zip("xzu" if is_meridian else "xyu", at_angle(fields, angle - first))}

        values = case.values("Model/Initial values", **labels)[0]
        return integrate(case, slope, np.r_[start.ravel(), values, probes], columns, method)
    return solve


def greenspan_ripple(case, n=96, n_terms=30):
    """The potential is Rate r^2 / 4 and a harmonic polynomial, which is fitted to the boundary's markers."""
    rate, tension = case.values("Growth/Rate")[0], case.values("Growth/Tension")[0]
    angles, powers = 2 * pi * np.arange(n) / n, np.arange(n_terms)

    def slope(state, t):
        z = state[:n] + 1j * state[n:]
        rest = -tension * frame(state.reshape(2, n))[3] - rate * abs(z)**2 / 4
        factors = np.linalg.lstsq((z[:, None]**powers).real, rest, rcond=None)[0]
        velocity = rate * z / 2 + np.conj(z[:, None]**(powers - 1) @ (powers * factors))
        return np.r_[velocity.real, velocity.imag]

    def columns(state, t):
        x, y = state.reshape(2, n)
        return {"measure": 2 * pi * np.mean(x * turn(y))} | case.probe_columns(
            lambda p: at_angle(np.array([x, y]), np.arctan2(p[1], p[0])), "xy")

    return integrate(case, slope, case.values("Domain/Map", X=cos(angles), Y=sin(angles)).ravel(), columns,
                     "LSODA")


def stefan(dim, size, n=81):
    """Collocation at the Chebyshev points of a diameter. The state ends with the radius."""
    def solve(case):
        s = cos(pi * np.arange(n + 1) / n)
        signs = (-1.)**np.arange(n + 1) * np.r_[2, np.ones(n - 1), 2]
        by_s = np.outer(signs, 1 / signs) / (s[:, None] - s + np.eye(n + 1))
        by_s -= np.diag(by_s.sum(1))

        def mirrored(state):
            return np.r_[0, state[:-1], state[-2::-1], 0]

        def slope(state, t):
            u, radius = mirrored(state), state[-1]
            gradient = by_s @ u / radius
            speed = case.values("Growth/Normal velocity", u=gradient[0], dx=lambda value: value,
                                dy=lambda value: 0, nx=1, ny=0)[0]
            spread = (by_s @ gradient + (dim - 1) * gradient / s) / radius
            return np.r_[(spread + s * speed * gradient + case.rates([u], X=u)[0])[1:n // 2 + 1], speed]

        def columns(state, t):
            profile = np.polynomial.Chebyshev.fit(s, mirrored(state), n)
            measure = state[-1] if dim == 1 else pi * state[-1]**2
            return {"measure": measure, "max_u": profile(0),
                    "total_u": measure * quad(lambda r: dim * r**(dim - 1) * profile(r), 0, 1)[0]}

        start = case.values("Model/Initial values", X=size * s[1:n // 2 + 1], Y=0)[0]
        return integrate(case, slope, np.r_[start, size], columns, "LSODA")
    return solve


def at_times(form):
    return lambda case: {t: form(case, t) for t in case.times}


def sheared_tissue(case, t, n=1000):
    """u = 1 + Re f(r) exp(i angle), with finite volumes for f."""
    r, inner_faces = (np.arange(n) + 0.5) / n, np.arange(1, n) / n
    gaps = n * sparse.diags([-1, 1], [0, 1], (n - 1, n))
    laplacian = -sparse.diags(1 / r) @ gaps.T @ sparse.diags(inner_faces) @ gaps - sparse.diags(r**-2)
    f = expm_multiply(t * (0.001 * laplacian - 1j * sparse.diags(1 - r**2)), r * (3 - r**2) / 2 + 0j)

    def at(probe):
        z = complex(*probe) * exp(1j * t * (1 - probe @ probe))
        return z.real, z.imag, 1 + (np.interp(abs(z), r, f) * z / abs(z)).real
    return {"measure": pi, "total_u": pi} | case.probe_columns(at, "xyu")


def burgers(case, t):
    """Cole and Hopf's mean over the starting points, in the frame that moves with the mean value."""
    y = np.linspace(-3, 4, 70001)

    def at(probe):
        gap = probe[0] - t / 2 - y
        weights = exp((cos(2 * pi * y) / (2 * pi) - gap**2 / (2 * t)) / (2 * 0.02))
        return [0.5 + weights @ gap / (t * weights.sum())]
    return {"total_u": 0.5} | case.probe_columns(at)


def imported_tension(case, t):
    points, corners = triangles_of(case, 0)
    a, b, c = points[corners].transpose(1, 0, 2)
    radius = (abs(np.sum(a * np.cross(b, c))) / (8 * pi))**(1 / 3)
    return {"measure": 4 * pi * (radius**2 - 4 * t),
            "total_u": np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2}


def swelling_spot(case, t):
    total = 10 * np.prod([0.1 * sqrt(pi) * (erf(5 * c) + erf(5 - 5 * c)) for c in (0.7, 0.6)])
    return {"measure": 1 + total * t, "total_u": total}


def turnover(case, t):
    """A point's r^2 is logistic. In the end, diffusion balances the flow r (1 - r^2) / 2."""
    def settled(squared):
        return exp((squared / 4 - squared**2 / 8) / 0.2)
    least = 1 / quad(settled, 0, 1)[0]
    return {"measure": pi, "total_u": pi, "probe1_x": (1 + (0.3**-2 - 1) * exp(-t))**-0.5, "min_u": least,
            "max_u": least * settled(1)}


def walled_channel(case, t):
    def at(probe):
        u = 1 + 0.8 * cos(pi * probe[0] / 2)
        return probe[0] + t * (probe[0] + 1.6 / pi * sin(pi * probe[0] / 2)), probe[1], u / (1 + u * t)
    return {"measure": 2 + 2 * t, "total_u": 2} | case.probe_columns(at, "xyu")


FORMS = {form.__name__: form for form in (burgers, imported_tension, sheared_tissue, swelling_spot, turnover,
                                          walled_channel)} | {
    "resting_circle": lambda case, t: {"measure": 2 * pi, "min_u": 1, "max_u": 1},
    "round_point": lambda case, t: {"measure": 4 * pi * (1 - 4 * t), "probe1_z": sqrt(1 - 4 * t)},
    "uneven_rate": lambda case, t: {"measure": dblquad(lambda X, Y: exp(t * X * Y), 0, 1, 0, 1)[0]}}
SOLVERS = {name: at_times(form) for name, form in FORMS.items()} | {
    "gliding_cell": front(64, "LSODA"), "kept_area": front(128, "LSODA"), "long_ellipse": front(256, "LSODA"),
    "spheroid": front(96, "LSODA"), "growing_tip": front(512, "RK45"), "greenspan_ripple": greenspan_ripple,
    "melting_disk": stefan(2, 1), "stefan_front": stefan(1, 2)}
