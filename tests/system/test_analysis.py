"""--analyze, against closed forms and a real run."""
import re

import numpy as np
import pytest
from program import ROOT, run, solve, table

SCHNAKENBERG = ROOT / "tests" / "cases" / "quiet_onset.prm"
# The band's upper edge solves 0.01 k^4 - 0.079 k^2 + 0.01 = 0.
HIGHEST = np.sqrt(max(np.roots([0.01, -0.079, 0.01])))


def analyze(file, settings=None, options=(), ranks=1):
    return run(file, settings, ["--analyze", *options], ranks).stdout


def number_after(text, words):
    return float(re.search(re.escape(words) + r"\s+([-\d.e]+\d)", text)[1])


@pytest.mark.parametrize("ranks", [1, 2])
def test_schnakenberg(ranks, out):
    text = analyze(SCHNAKENBERG, options=["--output", out], ranks=ranks)
    for words in ("slow growth", "u = 1, v = 0.9", "stable, with", "yes", "0.3587 to 2.788",
                  "1.09, with the wavelength 5.7",
                  "growth rate 0.0547", "can resolve it"):
        assert text.count(words) == 1, text
    assert number_after(text, "(longest extent) of") == pytest.approx(np.pi / HIGHEST, rel=1e-3)
    reached = 1000 / np.pi * np.arcsin((np.pi / HIGHEST - 1) / 9)
    assert number_after(text, "that:  at t =") == pytest.approx(reached, rel=1e-3)
    relation = table(out / "dispersion.csv")
    assert list(out.iterdir()) == [out / "dispersion.csv"]
    for k, rate in zip(relation["wavenumber"], relation["growth_rate"]):
        assert rate == pytest.approx(np.linalg.eigvals([[0.08 - 0.01 * k * k, 0.1],
                                                        [-0.18, -0.1 - k * k]]).real.max(), abs=1e-10)


def test_a_small_perturbation_grows_at_the_predicted_rate(out):
    text = analyze(SCHNAKENBERG)
    k = number_after(text, "Fastest wavenumber:")
    columns = solve(SCHNAKENBERG, out,
                    {"Domain/Map": "", "Domain/Size": f"{np.pi / k}, 1", "Time/End": 100, "Output/Times": 40,
                     "Model/Initial values": f"1 + 1e-5*cos({k}*X); 0.9",
                     "Output/Probes": ""})
    amplitude = (columns["max_u"] - columns["min_u"])[np.isin(columns["time"], [40, 100])]
    assert np.log(amplitude[1] / amplitude[0]) / 60 == pytest.approx(number_after(text, "growth rate"),
                                                                     rel=0.005)


@pytest.mark.parametrize("settings, size", [
    ({"Domain/Shape": "disk"}, 2 * 1.84118), ({"Domain/Shape": "sphere"}, 2 * 2**0.5),
    ({"Domain/Shape": "ball"}, 2 * 2.08158),
    ({"Boundary/Periodic": "X, Y"}, 2 * np.pi), ({"Domain/Size": "0.5, 0.2"}, np.pi)])
def test_the_first_fit_follows_the_shape(settings, size):
    text = analyze(SCHNAKENBERG, {"Domain/Map": "", "Output/Probes": ""} | settings)
    assert number_after(text, "(longest extent) of") == pytest.approx(size / HIGHEST, rel=5e-3)


@pytest.mark.parametrize("settings, words", [
    ({"Model/Kinetics": "1 + u^2; -v"}, "No homogeneous steady state"),
    ({"Model/Kinetics": "x - u; -v"}, "depend on place"),
    ({"Model/Diffusion": "1; 1"}, "no, every wave decays"),
    ({"Model/Constants": "gamma = 1, k1 = 0.05, k2 = 0.5"}, "no, since it is unstable without diffusion"),
    ({"Model/Kinetics": "2*v - u; u - 2*v"}, "u = 1.26667, v = 0.633333\n  The kinetics conserve"),
    ({"Domain/Map": ""}, "never before the end"),
    ({"Mesh/Degree": 1, "Mesh/Maximum refinement": 2}, "need Mesh/Maximum refinement = 4"),
    ({"Model/Species": "u, v, w", "Model/Diffusion": "0.01; 1; 1", "Model/Initial values": "1; 1; 1",
      "Model/Kinetics": "gamma*(k1 - u + u^2*v); gamma*(k2 - u^2*v); 3*u - w"}, "w = 3\n"),
    ({"Model/Kinetics": "u*(1 - u)*(u - 0.25); -v"}, "Steady state 3: u = 0, v = 0"),
])
def test_other_outcomes_are_said(settings, words):
    assert words in analyze(SCHNAKENBERG, settings)
