"""Cross diffusion, drift, tensors, immobile and steady species, integrals and fast reactions."""
import re
import shutil

import numpy as np
import pytest
from program import ROOT, run, solve

CASES = ROOT / "tests" / "cases"
ALL_TERMS = {
    "Model/Species": "u, v, w, s", "Model/Steady species": "s",
    "Model/Diffusion": "0.2 + 0.1*u^2; 0.3; 0; 0.5",
    "Model/Cross diffusion": "u by v: -0.1*u; v by u: 0.05; s by u: 0.1",
    "Model/Kinetics": "s - u*v; mean(u) - v*w; u - w; u - s + 0.1*integral(v)",
    "Mesh/Strategy": "none"}
FLAT = ALL_TERMS | {"Domain/Map": "X + t*(X + Y^2)/3; Y*(1 + t*X/4)", "Model/Drift": "u: 1 - y/4, v/2",
                    "Model/Diffusion tensor": "v: 0.2, 0.1*x, 0.3"}
SURFACE = ALL_TERMS | {"Domain/Shape": "sphere", "Domain/Map": "X*(1 + t/3); Y; Z + t*X^2/4",
                       "Model/Drift": "u: -y, x, v/2",
                       "Model/Diffusion tensor": "v: 0.2, 0.05*x, 0, 0.3, 0, 0.1"}


@pytest.mark.parametrize("quadrature", ["gauss", "lobatto"])
@pytest.mark.parametrize("model, degree, level", [(FLAT, 1, 4), (FLAT, 2, 3), (FLAT, 4, 2), (SURFACE, 2, 3)],
                         ids=["flat 1", "flat 2", "flat 4", "surface"])
def test_all_terms_have_the_order_of_the_elements(model, degree, level, quadrature, blank, out):
    exact = "2 + sin(2*X + Y + t); 2 + cos(X - 2*Y + t); 1 + sin(X*Y + t); 2 + cos(2*X + t)*sin(Y)"
    coarse, fine = (solve(blank, out, model | {
        "Model/Exact solution": exact, "Mesh/Degree": degree, "Mesh/Initial refinement": refinement,
        "Mesh/Quadrature": quadrature, "Time/Start": 0.5, "Time/End": 0.52, "Time/Scheme": "bdf3",
        "Time/Step": 0.001}) for refinement in (level, level + 1))
    found = {name: np.log2(coarse[name][-1] / fine[name][-1])
             for name in ("estimator", "error_energy", "error_l2")}
    assert found == pytest.approx({"estimator": degree, "error_energy": degree, "error_l2": degree + 1},
                                  abs=0.25)


@pytest.mark.parametrize("model, level", [(FLAT, 2), (SURFACE, 3)], ids=["flat", "surface"])
@pytest.mark.parametrize("scheme, order", [("euler", 1), ("bdf2", 2), ("bdf3", 3)])
def test_all_terms_have_the_order_of_the_scheme(model, level, scheme, order, blank, out):
    exact = "2 + sin(3*t)*X*Y/2; 2 + cos(2*t)*Y/2; 1 + X*sin(4*t); 2 + X*cos(3*t)"
    errors = [solve(blank, out, model | {"Model/Exact solution": exact, "Mesh/Initial refinement": level,
                                         "Time/Scheme": scheme, "Time/Step": step})["error_l2"].max()
              for step in (0.02, 0.01)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_steps_do_not_depend_on_how_fast_binding_is(out):
    slow, fast = (solve(CASES / "fast_binding.prm", out, {"Model/Constants": f"k = {k}"}) for k in (1e2, 1e6))
    assert len(fast["time"]) <= 3 * len(slow["time"])
    for columns in (slow, fast):
        assert np.ptp(columns["total_a"] + columns["total_c"]) < 1e-10


@pytest.mark.parametrize("settings, ranks", [({}, 2), ({"Mesh/Relative tolerance": 0.03}, 1)])
def test_a_fast_cycle_that_conserves_nothing_is_found(settings, ranks, blank, out):
    # Two forms in fast equilibrium diffuse and decay with their mean coefficients.
    runs = [solve(blank, out, settings | {
        "Model/Species": "a, b", "Model/Diffusion": "0.01; 0.19",
        "Model/Initial values": "2 + 2*cos(pi*X); 0",
        "Model/Kinetics": f"{k}*(b - a) - a; {k}*(a - b)", "Output/Probes": "0, 0"}, ranks=ranks)
        for k in (1e3, 1e7)]
    assert len(runs[1]["time"]) < 2 * len(runs[0]["time"])
    assert runs[1]["probe1_a"][-1] == pytest.approx((1 + np.exp(-0.1 * np.pi**2)) * np.exp(-0.5), rel=1e-3)


def test_an_enzyme_keeps_both_its_sums_on_a_changing_mesh(blank, out):
    columns = solve(blank, out, {
        "Model/Species": "s, e, c, p", "Model/Diffusion": "0.02; 0; 0; 0.05", "Time/End": 2,
        "Model/Definitions": "on = 1e4*(s*e - 0.3*c); off = 2*c", "Domain/Map": "X*(1 + t/4); Y",
        "Model/Kinetics": "-on; off - on; on - off; off",
        "Model/Initial values": "exp(-50*(X^2 + Y^2)); 0.5; 0; 0"}, ranks=2)
    assert len(set(columns["cells"])) > 2 and len(columns["time"]) < 600
    assert np.ptp(columns["total_e"] + columns["total_c"]) < 1e-10
    assert np.ptp(columns["total_s"] + columns["total_c"] + columns["total_p"]) < 1e-10


@pytest.mark.parametrize("diffusion", [0, 1e-4])
def test_an_inflow_passes_through_to_an_outflow(diffusion, blank, out):
    columns = solve(blank, out, {
        "Domain/Shape": "interval", "Model/Diffusion": diffusion, "Model/Drift": "u: 2", "Time/End": 20,
        "Model/Kinetics": "-u", "Model/Initial values": "exp(-X/2)", "Output/Probes": 0.75,
        "Boundary/Fluxes": "u at left: 2*(1 + sin(t)^2); u at right: -2*u"})
    assert columns["probe1_u"][-1] == pytest.approx((1 + np.sin(20 - 0.375)**2) * np.exp(-0.375), rel=1e-3)


def test_a_drift_on_a_coarse_mesh_grows_no_oscillations(blank, out):
    square = {"Boundary/Periodic": "X, Y", "Model/Diffusion": 0, "Model/Drift": "u: 1, 0.37", "Time/End": 20,
              "Model/Initial values": "(abs(X - 0.5) < 0.2 && abs(Y - 0.5) < 0.2) - 0.5",
              "Mesh/Strategy": "none", "Mesh/Initial refinement": 3}
    for steps in ({}, {"Time/Step": 0.01}):
        columns = solve(blank, out, square | steps)
        assert np.all(np.diff(columns["l2_u"][10:]) < 1e-5) and columns["max_u"].max() < 0.9
    assert "Scheme = bdf2" in run(blank, square | {"Time/Step": 0.01, "Time/Scheme": "bdf3", "Time/End": 0.5},
                                  ["--output", out]).stderr


def test_a_drift_piles_up_against_a_closed_wall(blank, out):
    columns = solve(blank, out, {"Model/Diffusion": 0.005, "Model/Drift": "u: 1, 0", "Time/End": 5,
                                 "Model/Initial values": 1, "Output/Probes": "1, 0.5; 0.99, 0.2"}, ranks=2)
    assert [columns["probe1_u"][-1], columns["probe2_u"][-1]] == pytest.approx([200, 200 / np.e**2], rel=3e-3)


def test_only_the_tangential_drift_counts(blank, out):
    columns = solve(blank, out, {
        "Domain/Shape": "sphere", "Model/Diffusion": 0.01, "Model/Drift": "u: 5*x - y, 5*y + x, 5*z",
        "Model/Initial values": "2 + X", "Time/End": "pi/2", "Output/Probes": "0, 1, 0"})
    assert columns["probe1_u"][-1] == pytest.approx(2 + np.exp(-0.01 * np.pi), rel=1e-3)


def test_swift_and_hohenberg_grow_at_their_rate(blank, out):
    columns = solve(blank, out, {
        "Domain/Shape": "interval", "Domain/Size": "4*pi", "Model/Species": "u, w",
        "Model/Steady species": "w",
        "Model/Diffusion": "-2; 0", "Model/Cross diffusion": "u by w: -1; w by u: 1", "Time/End": 10,
        "Model/Kinetics": "0.3*u - u; -w", "Model/Initial values": "1e-3*cos(X); 0", "Output/Probes": 0})
    assert columns["probe1_w"][0] == pytest.approx(-1e-3, rel=1e-4)
    assert columns["probe1_u"][-1] == pytest.approx(1e-3 * np.exp(3), rel=3e-3)


def test_a_model_may_be_steady_throughout(blank, out):
    columns = solve(blank, out,
                    {"Domain/Shape": "disk", "Model/Steady species": "u", "Model/Initial values": 0,
                     "Model/Kinetics": "(1 + t)*exp(u)/2", "Boundary/Values": "u at all: 0",
                     "Output/Probes": "0, 0"})
    # Liouville: u(0) = log(8 b / a), where 8 b / (1 + b)^2 = a.
    for row, a in ((0, 0.5), (-1, 1)):
        assert columns["probe1_u"][row] == pytest.approx(
            np.log(8 * min(np.roots([a, 2 * a - 8, a])) / a), rel=1e-3)


def test_mean_and_integral_may_still_be_names(blank, out):
    columns = solve(blank, out,
                    {"Model/Constants": "mean = 3", "Domain/Size": "2, 1", "Model/Initial values": "X",
                     "Model/Definitions": "integral = integral(u)",
                     "Model/Kinetics": "mean*mean(x) - integral"})
    assert columns["total_u"][-1] == pytest.approx(3 - np.exp(-2), rel=1e-3)


@pytest.mark.parametrize("case", ["chemotaxis", "phase_separation"])
def test_a_coupled_run_resumes(case, out):
    end = solve(CASES / f"{case}.prm", out / "whole")
    solve(CASES / f"{case}.prm", out, {"Time/End": end["time"][-1] / 2})
    resumed = solve(CASES / f"{case}.prm", out, options=["--resume"], ranks=2)
    for name in (name for name in end if name.startswith("probe")):
        assert resumed[name][-1] == pytest.approx(end[name][-1], abs=2e-3), name


@pytest.mark.parametrize("settings, status, words", [
    ({"Model/Diffusion": "1 - u; 1", "Model/Kinetics": "1; 0"}, 1, "ill-posed: the diffusion of u"),
    ({"Model/Cross diffusion": "u by v: 2; v by u: 2"}, 1, "ill-posed: the diffusion of u and v"),
    ({"Model/Diffusion tensor": "v: 1, 3, 1"}, 1, "ill-posed: the diffusion of v"),
    ({"Model/Steady species": "v", "Model/Kinetics": "v; u"}, 2, "nothing determines the level of v"),
    ({"Model/Steady species": "v", "Model/Kinetics": "0; 1 + v^2"}, 1, " v"),
    ({"Model/Drift": "u: 1"}, 2, "has 1 formula, but this domain needs x, y"),
    ({"Model/Cross diffusion": "u by u: 1"}, 2, "put it in Diffusion"),
    ({"Model/Cross diffusion": "u: 1"}, 2, "'species by species'"),
    ({"Model/Diffusion tensor": "w: 1, 0, 1"}, 2, "unknown species 'w'"),
    ({"Model/Initial values": "mean(v); 1"}, 2, "cannot depend on the species"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_model_without_an_answer_is_told_why(settings, status, words, blank, out):
    result = run(blank, {"Model/Species": "u, v", "Model/Diffusion": "1; 1", "Model/Kinetics": "0; 0",
                         "Model/Initial values": "0.5 + cos(pi*X)/10; 1"} | settings,
                 ["--output", out], 2, status)
    assert result.stderr.count("Error") == 1 and words in result.stderr


def test_a_chemotactic_collapse_ends_as_a_blow_up(blank, out):
    result = run(blank, {"Model/Species": "n, c", "Model/Diffusion": "1; 1", "Model/Kinetics": "0; n - c",
                         "Model/Cross diffusion": "n by c: -n", "Model/Steady species": "c",
                         "Model/Initial values": "1500*exp(-100*((X - 0.5)^2 + (Y - 0.5)^2)); 0"},
                 ["--output", out], status=1)
    moment, x, y = map(float,
                       re.search(r"Error: at t = (\S+), near X = \((\S+), (\S+)\): the solution blows up",
                                 result.stderr).groups())
    # The second moment falls at the rate 4 M (M / 8 pi - 1), and would be 0 by this time.
    assert 0 < moment < 0.01 / 4 / (15 / 8 - 1) * 1.1 and [x, y] == pytest.approx([0.5, 0.5], abs=0.01)


@pytest.mark.parametrize("settings, line", [
    # det = k^4 + (2 - chi) k^2 + 1
    ({"Model/Species": "n, c", "Model/Diffusion": "1; 1", "Model/Cross diffusion": "n by c: -4.5*n",
      "Model/Kinetics": "n*(1 - n); n - c", "Model/Initial values": "1; 1"}, "0.7071 to 1.414"),
    # The rate is k^2 (1 - k^2/100).
    ({"Model/Species": "c, m", "Model/Diffusion": "0; 0", "Model/Steady species": "m",
      "Model/Cross diffusion": "c by m: 1; m by c: -0.01", "Model/Kinetics": "0; c^3 - c - m",
      "Model/Initial values": "0; 0"}, "7.07, with the wavelength 0.889 and the growth rate 25"),
    # det = k^2 (-1) + 1, for an immobile activator
    ({"Model/Species": "u, v", "Model/Diffusion": "0; 1", "Model/Kinetics": "u - v; 3*u - 2*v",
      "Model/Initial values": "0; 0"}, "1 and all above"),
    ({"Model/Species": "u, v", "Model/Diffusion": "1; 1", "Model/Kinetics": "u - v; 3*u - 2*v",
      "Model/Drift": "v: 0, 20", "Model/Initial values": "0; 0"}, "Fastest direction:     along (0, 1)")])
def test_the_analysis_covers_the_terms(settings, line, blank):
    assert line in run(blank, settings, ["--analyze"]).stdout


def test_a_thin_rectangle_of_release_1_resumes(out):
    shutil.copytree(ROOT / "tests" / "data" / "format_1_thin", out)
    columns = solve(out / "parameters-given.prm", out, {"Time/End": 2}, ["--resume"], ranks=2)
    assert "Resuming at t = 1" in (out / "log.txt").read_text()
    assert columns["max_u"][-1] == pytest.approx(1 + np.exp(-2 * (np.pi / 10)**2), abs=1e-3)
