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
    assert sorted(out.iterdir()) == [out / "dispersion.csv", out / "modes.csv"]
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


def modes_of(file, settings, out, ranks=1):
    text = analyze(file, settings, ["--output", out], ranks)
    return table(out / "modes.csv"), text


def test_the_gains_of_two_species_match_an_integration(out):
    """By the classical Runge-Kutta method, on an interval that grows from 0.5 to 1.5."""
    columns, text = modes_of(ROOT / "tests" / "blank.prm", {
        "Model/Species": "u, v", "Model/Diffusion": "0.01; 1", "Model/Initial values": "1.2; 0.9",
        "Model/Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v", "Domain/Shape": "interval",
        "Domain/Map": "X*(0.5 + t/40)", "Time/End": 40}, out)
    squares = (np.pi * np.arange(4))**2

    def slope(t, state):
        (u, v), length = state[0, 0], 0.5 + t / 40
        matrices = (np.array([[2 * u * v - 1, u * u], [-2 * u * v, -u * u]])
                    - squares[:, None, None] / length**2 * np.diag([0.01, 1]))
        uniform = [[0.1 - u + u * u * v, 0.9 - u * u * v], [0, 0]]
        return np.concatenate([[uniform], matrices @ state[1:]]) - state / (40 * length)

    state, step = np.array([[[1.2, 0.9], [0, 0]], *[np.eye(2)] * 4]), 0.005
    for t in np.arange(8000) * step:
        first = slope(t, state)
        second = slope(t + step / 2, state + step / 2 * first)
        third = slope(t + step / 2, state + step / 2 * second)
        state += step / 6 * (first + 2 * second + 2 * third + slope(t + step, state + step * third))
    assert columns["eigenvalue"][:4] == pytest.approx(squares / 0.25, rel=1e-6)
    assert columns["log_gain"][:4] == pytest.approx(np.log(np.linalg.norm(state[1:], 2, axis=(1, 2))),
                                                    abs=2e-3)
    assert re.search(r"selects, in turn:\n    from t = [\d.]+, mode 2, then", text)


def test_growth_along_one_axis_parts_a_double_mode(out):
    columns, text = modes_of(ROOT / "tests" / "blank.prm", {
        "Model/Initial values": 0, "Model/Kinetics": "cos(20*t)*u", "Domain/Map": "X*(1 + t); Y",
        "Boundary/Values": "u at all: 0"}, out, ranks=2)
    assert columns["eigenvalue"][:3] == pytest.approx(np.pi**2 * np.array([2, 5, 5]), rel=1e-5)
    assert columns["log_gain"][:3] == pytest.approx(
        np.sin(20) / 20 - np.log(2) - np.pi**2 * np.array([1.5, 3, 4.5]), rel=1e-5)
    assert "selects no mode" in text and "not the same everywhere" in text and "0 on the sides" in text


def test_a_uniform_solution_that_blows_up_has_no_gains(out):
    columns, text = modes_of(ROOT / "tests" / "blank.prm",
                             {"Model/Initial values": 2, "Model/Kinetics": "u^2"}, out)
    assert np.all(np.isnan(columns["log_gain"])) and "past t = 0.5" in text


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_map_that_folds_leaves_the_modes_out_and_the_rest_in(ranks, out):
    modes_of(ROOT / "tests" / "blank.prm", {"Model/Initial values": 1}, out)
    text = analyze(ROOT / "tests" / "blank.prm", {"Model/Initial values": 1, "Domain/Map": "X*(1 - 2*t); Y"},
                   ["--output", out], ranks)
    assert "Turing-unstable" in text and re.search("are left out: at t = 0.5.*the map folds", text)
    assert list(out.iterdir()) == [out / "dispersion.csv"]
