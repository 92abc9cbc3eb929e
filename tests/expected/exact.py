"""The cases with a closed form. Each function takes the case and a time to its columns."""
import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy.integrate import quad, solve_ivp


def at_probes(formula, **others):
    """For one species, as a function of the probe's coordinates and the time."""
    return lambda case, t: case.probe_columns(lambda probe: [formula(*probe, t)]) | others


def constant(**columns):
    return lambda case, t: columns


def decay(diffusion, waves, stretches, t):
    """Of a mode with these wavenumbers on a box whose sides stretch, with its dilution left out."""
    return exp(-diffusion * sum(k**2 * quad(lambda s: rho(s)**-2, 0, t)[0]
                                for k, rho in zip(waves, stretches)))


def growing_square(X, Y, t):
    return (1 + cos(pi * X) * cos(pi * Y) * decay(0.1, [pi, pi], [exp, exp], t)) * exp(-2 * t)


def carried_along(case, t):
    # The measure J has u = 1/J and J' = 3/2.
    stretch = 1 + 1.5 * t
    return {"measure": stretch} | case.probe_columns(
        lambda p: [1 / stretch, p[0] * stretch**(2 / 3), p[1] * stretch**(1 / 3)], "uxy")


def drifting_ellipse(X, Y, t):
    # In physical coordinates less the tissue's shear, the drift is 1 - y/4 and the shear y/4.
    spread = 0.08 * np.eye(2) + 2 * t * np.array([[0.06, 0.02], [0.02, 0.03]])
    gap = np.array([X + t * Y / 4 - 3 - t, Y - 3 - t / 2])
    return 0.08 / sqrt(np.linalg.det(spread)) * exp(-gap @ np.linalg.solve(spread, gap) / 2)


def far_response(X, t):
    def signal(s):
        k = (np.arange(400) + 0.5) * pi
        return 1 - np.sum(2 / k * sin(k * X) * exp(-0.01 * k**2 * s))
    return quad(lambda s: exp(-0.1 * (t - s)) / (1 + (0.3 / signal(s))**4), 0.5, t)[0]


def membrane_mode(case, t):
    return case.probe_columns(lambda p: [1 + k * p[0] * p[1] * exp(-1.1 * t) for k in (1, 2)], "ba")


def robin_ball(X, Y, Z, t):
    # The steady state: by the end, the slowest mode has decayed by e^-20.
    r, transfer = sqrt(X**2 + Y**2 + Z**2), 25 / 3
    value, slope = np.sinh(5) / 5, np.cosh(5) / 5 - np.sinh(5) / 25
    return transfer / (slope + transfer * value) * np.sinh(r) / r


def shrinking_sphere(case, t):
    squared = 1 - 4 * t
    return {"measure": 4 * pi * squared} | case.probe_columns(
        lambda p: [(2 + p[2] * squared**0.25) / squared, *(p * sqrt(squared))], "uxyz")


def steady_signal(case, t):
    def answer(s):
        return 1 / (1 + 0.2 * (pi / (1 + s))**2)
    growth = solve_ivp(lambda s, _: [3 * answer(s) - 1 - 0.04 * (pi / (1 + s))**2], [0, t], [0],
                       rtol=1e-12, atol=1e-13).y[0, -1]
    return case.probe_columns(lambda p: [
        (exp(-t) + 0.2 * exp(growth) * share * cos(pi * p[0]) * cos(pi * p[1])) / (1 + t)**2
        for share in (1, answer(t))])


def through_layers(edges, diffusions, X):
    """The share of the resistance that lies to the left of X."""
    sums = np.r_[0, np.cumsum(np.diff(edges) / diffusions)]
    return np.interp(X, edges, sums / sums[-1])


def sharp_fisher(case, t):
    edge = 20 + t / sqrt(2)
    return at_probes(lambda X, t: max(1 - exp((X - edge) / sqrt(2)), 0),
                     total_u=edge - sqrt(2) * (1 - exp(-edge / sqrt(2))))(case, t)


def square_wall(case, t):
    odd = np.arange(1, 200, 2)
    return {"max_u": 1 / 8 - np.sum(4 * sin(odd * pi / 2) / (pi * odd)**3 / np.cosh(odd * pi / 2))}


def rate(k):
    return lambda t: 1 + k * t


LINEAR_PROFILE = at_probes(lambda X, Y, t: 1 - X)
TETRAHEDRON = constant(measure=1.5 + sqrt(3) / 2)
FORMS = {
    "carried_along": carried_along,
    "conservation": lambda case, t: {"total_u": 0.005 * pi, "measure": (1 + t) * (1 + t / 2)},
    "drifting_ellipse": at_probes(drifting_ellipse),
    "far_response": lambda case, t: {"probe1_g": far_response(*case.probes[0], t)},
    "growing_box": at_probes(lambda X, Y, Z, t: (1 + cos(pi * X) * cos(pi * Y) * cos(pi * Z) * decay(
        0.05, [pi] * 3, [rate(1), rate(2), rate(0)], t)) / (1 + t) / (1 + 2 * t)),
    "growing_sphere": at_probes(lambda X, Y, Z, t: (2 + (3 * Z**2 - 1) * decay(0.1, [sqrt(6)], [rate(1)], t))
                                / (1 + t)**2, measure=16 * pi),
    "growing_square": at_probes(growing_square, measure=exp(2)),
    "hill_from_zero": lambda case, t: {"total_m": 0.1 * (1 - exp(-t))},
    "membrane_mode": membrane_mode,
    "narrow_window": lambda case, t: {"total_g": 0.004**2 * t},
    "oblique_front": at_probes(lambda X, Y, t: 1 / (1 + exp((0.8 * X + 0.6 * Y - 250) / sqrt(2) - t / 4))),
    "periodic_strip": at_probes(lambda X, Y, t: (1 + sin(2 * pi * X) * cos(pi * Y) * decay(
        0.02, [2 * pi, pi], [rate(1), rate(0)], t)) / (1 + t)),
    "plug_flow": at_probes(lambda X, t: exp(-X) * (X < t), total_u=1 - exp(-0.6)),
    "porous_medium": at_probes(lambda X, Y, t: max(1 - (X**2 + Y**2) / sqrt(t), 0) / 16 / sqrt(t)),
    "robin_ball": at_probes(robin_ball),
    "rolled_sheet": at_probes(lambda X, Y, t: 1 + cos(pi * X) * cos(pi * Y) * exp(-0.1 * pi**2 * t)),
    "rotating_stretch": at_probes(lambda X, Y, t: (1 + cos(pi * X) * cos(2 * pi * Y) * decay(
        0.05, [pi, 2 * pi], [rate(2), rate(0.5)], t)) / (1 + 2 * t) / (1 + t / 2)),
    "sharp_fisher": sharp_fisher,
    "short_pulse": constant(total_u=0.5),
    "shrinking_sphere": shrinking_sphere,
    "small_units": at_probes(lambda X, Y, t: 1e-12 * growing_square(1e6 * X, 1e6 * Y, t),
                             measure=1e-12 * exp(2)),
    "steady_contrast": at_probes(lambda X, Y, t: 1 - through_layers([0, 0.37, 1], [1e4, 1], X)),
    "steady_signal": steady_signal,
    "thin_barrier": at_probes(lambda X, t: through_layers([0, 0.61275, 0.61325, 1], [1, 5e-4, 1], X)),
    "two_pieces": constant(min_u=0.5, max_u=2.5),
    "value_and_flux": at_probes(lambda X, Y, t: 1 + 2 * X),
    "wall_in_box": at_probes(lambda X, Y, Z, t: np.cosh(10 * (1 - X)) / np.cosh(10)),
    "faces_first": TETRAHEDRON, "sliver": TETRAHEDRON,
    "half_signed_wall": square_wall,
    "polygon_cells": constant(measure=1),
    "repeated_points": constant(min_u=0.5, max_u=0.5),
    "touching_voxels": constant(measure=8),
} | dict.fromkeys(["flat_to_rounding", "parametric", "partitioned", "signed_tag", "two_groups"],
                  LINEAR_PROFILE)
