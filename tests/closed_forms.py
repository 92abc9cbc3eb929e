"""Models whose whole solution is known, for the test and the benchmark of --accuracy."""
from pathlib import Path

import numpy as np
from morphofem_report.results import Results, read_table
from numpy import cos, exp, pi, sqrt


def cross_diffusion(t, x, *_):
    rates, modes = np.linalg.eig(np.array([[-0.1, 0.3], [0, -1]]) * pi**2 + [[0, 0], [2, -1]])
    sizes = modes @ (exp(rates * t) * np.linalg.solve(modes, [0.5, 0]))
    return {"n": 1 + sizes[0] * cos(pi * x), "c": 2 + sizes[1] * cos(pi * x)}


def drifting_peak(t, x, y, _):
    xx, xy, yy = 0.1 + 2 * 0.05 * t, 2 * 0.02 * t, 0.1 + 2 * 0.02 * t
    dx, dy, determinant = x - 2.2 - t, y - 2.3 - t / 2, xx * yy - xy**2
    return {"u": 0.1 / sqrt(determinant)
            * exp(-(yy * dx**2 - 2 * xy * dx * dy + xx * dy**2) / (2 * determinant))}


def shrinking_sphere(t, _, __, z):
    area = 1 - 0.8 * t
    return {"u": (1 + z / 2 * area**(2 * 0.1 / 0.8)) / area}


# For each, the settings and the species as functions of the time and the reference coordinates.
CLOSED_FORMS = {
    "front on an interval": (
        {"Domain/Shape": "interval", "Domain/Size": 100, "Model/Kinetics": "u*(1 - u)*(u - 0.25)",
         "Model/Initial values": "1/(1 + exp((X - 30)/sqrt(2)))", "Time/End": 80},
        lambda t, x, *_: {"u": 1 / (1 + exp((x - 30) / sqrt(2) - t / 4))}),
    "growing square": (
        {"Domain/Map": "X*(1 + t); Y*(1 + t)", "Model/Diffusion": 0.02, "Model/Kinetics": "2*sin(6*t)*u",
         "Model/Initial values": "1 + cos(3*pi*X)*cos(2*pi*Y)", "Time/End": 3},
        lambda t, x, y, _: {"u": (1 + cos(3 * pi * x) * cos(2 * pi * y) * exp(-0.26 * pi**2 * t / (1 + t)))
                            * exp((1 - cos(6 * t)) / 3) / (1 + t)**2}),
    "growing sphere": (
        {"Domain/Shape": "sphere", "Domain/Map": "X*(1 + t); Y*(1 + t); Z*(1 + t)", "Model/Diffusion": 0.3,
         "Model/Initial values": "1 + 5*Z^3 - 3*Z", "Time/End": 2},
        lambda t, _, __, z: {"u": (1 + (5 * z**3 - 3 * z) * exp(-3.6 * t / (1 + t))) / (1 + t)**2}),
    "box": (
        {"Domain/Shape": "box", "Model/Diffusion": 0.05, "Model/Kinetics": "3*cos(5*t)*u",
         "Model/Initial values": "1 + cos(pi*X)*cos(pi*Y)*cos(pi*Z)", "Time/End": 3},
        lambda t, x, y, z: {"u": (1 + cos(pi * x) * cos(pi * y) * cos(pi * z) * exp(-0.15 * pi**2 * t))
                            * exp(0.6 * np.sin(5 * t))}),
    "cross diffusion": (
        {"Domain/Shape": "interval", "Model/Species": "n, c", "Model/Diffusion": "0.1; 1",
         "Model/Cross diffusion": "n by c: -0.3", "Model/Kinetics": "0; 2*n - c",
         "Model/Initial values": "1 + cos(pi*X)/2; 2", "Time/End": 4}, cross_diffusion),
    "drift and a tensor": (
        {"Domain/Size": "6, 5", "Model/Diffusion": 0, "Model/Diffusion tensor": "u: 0.05, 0.02, 0.02",
         "Model/Drift": "u: 1, 0.5", "Model/Initial values": "exp(-((X - 2.2)^2 + (Y - 2.3)^2)/0.2)"},
        drifting_peak),
    "steady species": (
        {"Domain/Shape": "interval", "Model/Species": "u, s", "Model/Steady species": "s",
         "Model/Diffusion": "0.01; 1/(3*pi)^2", "Model/Kinetics": "4*(s - u); u - s",
         "Model/Initial values": "1 + cos(3*pi*X); 1", "Time/End": 2},
        lambda t, x, *_: {name: 1 + share * cos(3 * pi * x) * exp(-(2 + 0.09 * pi**2) * t)
                          for name, share in (("u", 1), ("s", 0.5))}),
    "growth at a driven rate": (
        {"Domain/Shape": "interval", "Model/Diffusion": 0, "Growth/Rate": "u",
         "Model/Initial values": "1 + 0.9*cos(4*pi*X)", "Time/End": 5},
        lambda t, x, *_: {"u": 1 / (1 / (1 + 0.9 * cos(4 * pi * x)) + t)}),
    "sphere under tension": (
        {"Domain/Shape": "sphere", "Model/Diffusion": 0.1, "Growth/Tension": 0.2,
         "Model/Initial values": "1 + Z/2"}, shrinking_sphere),
}


def true_and_estimated_error(directory, truth):
    """The largest of each, over the species and the output times after the start."""
    results, estimates = Results(Path(directory)), read_table(Path(directory, "accuracy.csv"))
    errors = []
    for index in range(1, len(results.times)):
        snapshot = results.snapshot(index)
        for name, values in truth(snapshot.time, *np.moveaxis(snapshot.reference, -1, 0)).items():
            errors.append(np.abs(snapshot.fields[name] - values).max() / np.abs(values).max())
    return max(errors), max(estimates[f"error_{name}"].max() for name in results.species)
