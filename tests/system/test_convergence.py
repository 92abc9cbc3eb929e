"""Orders in space and time, against exact solutions."""
import numpy as np
import pytest
from program import ROOT, solve

MAPS = {1: "X + t*sin(X)", 2: "X + t*(X + Y^2)/3; Y*(1 + t*X/4)",
        3: "X + t*(X + Y^2)/3; Y*(1 + t*X/4); Z + t*sin(X)/3"}
SOLUTIONS = {1: "2 + sin(3*X + t)", 2: "2 + sin(2*X + Y + t)*cos(Y)", 3: "2 + sin(2*X + Y + t)*cos(Y + Z)"}
FIXED_MESH = {"Mesh/Strategy": "none", "Model/Kinetics": "u - u^2"}


def orders(blank, out, settings, coarse_level):
    rows = [solve(blank, out,
                  FIXED_MESH | {"Mesh/Initial refinement": level, "Time/Start": 0.5, "Time/End": 0.52,
                                "Time/Scheme": "bdf3", "Time/Step": 0.002} | settings)
            for level in (coarse_level, coarse_level + 1)]
    return {name: np.log2(rows[0][name][-1] / rows[1][name][-1])
            for name in ("estimator", "error_energy", "error_l2")}


def assert_order(found, degree):
    assert found == pytest.approx({"estimator": degree, "error_energy": degree, "error_l2": degree + 1},
                                  abs=0.2)


@pytest.mark.parametrize("shape, coordinates, level, degree", [
    *[(*shape, degree) for degree in (1, 2) for shape in (
        ("interval", 1, 5), ("rectangle", 2, 4), ("box", 3, 3), ("disk", 2, 3), ("ball", 3, 2),
        ("sphere", 3, 4), ("torus", 3, 3))],
    ("rectangle", 2, 3, 3), ("rectangle", 2, 2, 4), ("disk", 2, 2, 4), ("sphere", 3, 3, 4)])
def test_every_shape_has_the_order_of_its_elements(shape, coordinates, level, degree, blank, out):
    assert_order(orders(blank, out,
                        {"Domain/Shape": shape, "Mesh/Degree": degree, "Domain/Map": MAPS[coordinates],
                         "Model/Exact solution": SOLUTIONS[coordinates]}, level), degree)


@pytest.mark.parametrize("settings", [
    {"Domain/Map": "X; Y; t*(X - Y)^2"},
    {"Domain/Map": "X; Y; t*(X - Y)^2", "Domain/Metric": "orthogonal"},
    {"Domain/Map": "-X - t*Y^2; Y"},
    {"Domain/Map": MAPS[2], "Model/Diffusion": "1 + t*x*y"},
    {"Domain/Shape": "interval", "Domain/Map": "cos(3*t*X); sin(3*t*X); X",
     "Model/Exact solution": SOLUTIONS[1]},
    # On the right, the inward flux du/dx = du/dX / 2 is given in Robin's form.
    {"Domain/Map": "2*X; Y*(1 + t)", "Model/Definitions": f"e = {SOLUTIONS[2]}",
     "Boundary/Values": "u at left, top: e",
     "Boundary/Fluxes": "u at right: cos(2*X + Y + t)*cos(Y) + e^2 - u^2"},
], ids=["sheet", "orthogonal", "mirrored", "varying diffusion", "helix", "values and fluxes"])
def test_other_settings_keep_the_order(settings, blank, out):
    assert_order(orders(blank, out, {"Mesh/Degree": 2, "Model/Exact solution": SOLUTIONS[2]} | settings, 4),
                 2)


def test_the_papers_first_experiment(out):
    runs = [solve(ROOT / "parameter_files" / "paper_convergence.prm", out,
                  {"Mesh/Initial refinement": level, "Output/Interval": 0})
            for level in (3, 4, 5, 6)]
    norms = np.sqrt([[np.sum(run[name]**2 * run["time_step"])
                      for name in ("estimator", "error_energy", "error_l2")]
                     for run in runs])
    assert np.log2(norms[:-1] / norms[1:]) == pytest.approx(np.tile([1, 1, 2], (3, 1)), abs=0.1)
    assert norms[-1, 0] / norms[-1, 1] == pytest.approx(norms[-2, 0] / norms[-2, 1], rel=0.01)


IN_TIME = FIXED_MESH | {"Mesh/Degree": 4, "Mesh/Initial refinement": 2, "Model/Diffusion": 0.1, "Time/End": 2,
                        "Domain/Map": "X*exp(t/2); Y*(1 + t*X/4)", "Time/Maximum step": 1,
                        "Model/Exact solution": "2 + sin(3*t)*X^2*Y + cos(2*t)*Y"}


@pytest.mark.parametrize("scheme, order", [("euler", 1), ("bdf2", 2), ("bdf3", 3)])
def test_order_in_time(scheme, order, blank, out):
    errors = [solve(blank, out, IN_TIME | {"Time/Scheme": scheme, "Time/Step": step})["error_l2"].max()
              for step in (0.01, 0.005)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("scheme, tolerance", [("euler", 0.05), ("bdf2", 1e-3), ("bdf3", 1e-4)])
def test_error_follows_the_time_tolerance(scheme, tolerance, blank, out):
    errors = [solve(blank, out, IN_TIME | {"Time/Scheme": scheme, "Time/Tolerance": value})["error_l2"].max()
              for value in (tolerance, tolerance / 10)]
    assert 7 < errors[0] / errors[1] < 14


def test_iterations_stay_flat_under_refinement(out):
    for degree in (1, 2, 4):
        counts = []
        for level in (5, 7):
            solve(ROOT / "tests" / "benchmarks" / "stiff.prm", out,
                  {"Mesh/Degree": degree, "Mesh/Initial refinement": level, "Time/End": 8})
            counts.append(float((out / "log.txt").read_text().split(" iterations a solve")[0].split()[-1]))
        assert counts[1] < 8 and counts[1] < counts[0] + 3
