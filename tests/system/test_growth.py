"""Growth that the species drive, and growth at the tip, against closed forms."""
import shutil

import numpy as np
import pytest
from check_cases import read_table, worst_error
from program import ROOT, run, solve

CASES = ROOT / "tests" / "cases"
UNIFORM = {"Model/Initial values": 1}
CIRCLE = {"Domain/Shape": "interval", "Domain/Map": "cos(2*pi*X); sin(2*pi*X)", "Boundary/Periodic": "X"}


def sphere_error(out, settings):
    """R^2 = 1 - 4 t, and u R^2 = 2 + Z R^(1/2)."""
    columns = solve(CASES / "shrinking_sphere.prm", out,
                    {"Time/End": 0.1, "Mesh/Strategy": "none", "Output/Interval": 0} | settings)
    return abs(columns["measure"][-1] - 4 * np.pi * 0.6), abs(columns["probe1_u"][-1] - (2 + 0.6**0.25) / 0.6)


@pytest.mark.parametrize("scheme, order", [("euler", 1), ("bdf2", 2), ("bdf3", 3)])
def test_the_shrinking_sphere_has_the_order_of_the_scheme(scheme, order, out):
    coarse, fine = (sphere_error(out,
                                 {"Time/Scheme": scheme, "Time/Step": step, "Mesh/Initial refinement": 3})
                    for step in (0.004, 0.002))
    orders = np.log2(np.divide(coarse, fine))
    assert orders.min() == pytest.approx(order, abs=0.3)
    # With bdf2, the leading errors of the area cancel.
    assert orders[0] == pytest.approx(order + (scheme == "bdf2"), abs=0.3)


@pytest.mark.parametrize("degree, level", [(1, 3), (2, 2), (3, 2)])
def test_the_shrinking_sphere_has_the_order_of_the_elements(degree, level, out):
    coarse, fine = (sphere_error(out, {"Time/Scheme": "bdf3", "Time/Step": 2e-4, "Mesh/Degree": degree,
                                       "Mesh/Initial refinement": refinement})
                    for refinement in (level, level + 1))
    assert np.all(np.log2(np.divide(coarse, fine)) > degree + 0.6)


@pytest.mark.parametrize("mode", ["stretch", "apical"])
def test_a_velocity_that_equals_a_maps_gives_its_answer(mode, blank, out):
    model = {"Model/Initial values": "2 + cos(pi*X)*cos(pi*Y)", "Model/Diffusion": 0.05, "Growth/Mode": mode,
             "Model/Kinetics": "x - u", "Output/Probes": "0.3, 0.8; 1, 0"}
    mapped = solve(blank, out, model | {"Domain/Map": "X*exp(t/2); Y + t*X^2/3"})
    driven = solve(blank, out, model | {"Growth/Velocity": "x/2; X^2/3"}, ranks=2)
    for name in ("probe1_u", "probe2_u", "total_u", "measure"):
        assert driven[name][-1] == pytest.approx(mapped[name][-1], rel=1e-3)
    assert driven["probe2_x"][-1] == pytest.approx(np.exp(0.5), rel=1e-3)


@pytest.mark.parametrize("shape", ["interval", "rectangle", "disk", "ball"])
def test_a_rate_sets_the_measure_and_the_total_stays(shape, blank, out):
    columns = solve(blank, out, UNIFORM | {"Domain/Shape": shape, "Growth/Rate": "u"})
    assert columns["measure"] / columns["measure"][0] == pytest.approx(1 + columns["time"], rel=1e-3)
    assert np.ptp(columns["total_u"]) < 1e-11


@pytest.mark.parametrize("turn", [1, -1])
def test_a_closed_curve_moves_outwards_whichever_way_it_runs(turn, blank, out):
    columns = solve(blank, out, UNIFORM | CIRCLE | {"Domain/Map": f"cos(2*pi*X); {turn}*sin(2*pi*X)",
                                                    "Growth/Normal velocity": 1})
    assert columns["measure"][-1] == pytest.approx(4 * np.pi, rel=1e-4)


def test_a_tension_that_varies_moves_nothing_along_the_curve(blank, out):
    columns = solve(blank, out, CIRCLE | {"Model/Initial values": "1 + sin(2*pi*X)/2", "Model/Diffusion": 0,
                                          "Growth/Tension": "u", "Time/End": 1e-3, "Output/Probes": 0})
    assert [columns[f"probe1_{name}"][-1] for name in "xy"] == pytest.approx([1 - 1e-3, 0], abs=5e-6)


def test_an_open_sheet_moves_up_and_tension_holds_its_edge(blank, out):
    columns = solve(blank, out, UNIFORM | {
        "Domain/Shape": "disk", "Domain/Map": "X; Y; 0", "Growth/Normal velocity": 1, "Growth/Tension": 1,
        "Time/End": 3, "Output/Probes": "0, 0; 1, 0"})
    # A cap of the sphere with the radius 2.
    assert [columns[f"probe{k}_z"][-1] for k in (1, 2)] == pytest.approx([2 - 3**0.5, 0], abs=5e-4)


def test_an_imported_surface_swells(blank, out):
    columns = solve(blank, out,
                    UNIFORM | {"Domain/Shape": "file", "Domain/Mesh file": CASES / "faceted_ball.obj",
                               "Growth/Normal velocity": 1, "Time/End": 0.1})
    assert columns["measure"][-1] / columns["measure"][0] == pytest.approx((3.1 / 3)**2, rel=2e-3)


@pytest.mark.parametrize("shape", ["X*(1 + t); Y", "X*(1 + t); Y; t*X^2"])
def test_apical_growth_dilutes_nothing(shape, blank, out):
    columns = solve(blank, out, {"Model/Initial values": "1 + cos(pi*Y)/2", "Domain/Map": shape,
                                 "Model/Diffusion": 0.1, "Growth/Mode": "apical"})
    assert columns["max_u"][-1] == pytest.approx(1 + np.exp(-0.1 * np.pi**2) / 2, abs=1e-3)


@pytest.mark.parametrize("settings, cause, time", [
    (CIRCLE | {"Growth/Tension": 1}, "collapses", 0.5),
    (CIRCLE | {"Domain/Map": "2*cos(2*pi*X); sin(2*pi*X)", "Growth/Normal velocity": -1}, "folds", 0.5),
    ({"Growth/Velocity": "-sin(3*X); 0"}, "folds", 1 / 3),
    ({"Domain/Shape": "sphere", "Domain/Map": "X*(0.25 + Z^2); Y*(0.25 + Z^2); 2*Z", "Growth/Tension": 1,
      "Mesh/Value tolerance": 3e-3}, "pinches off", 0.035)])
def test_a_shape_that_breaks_down_ends_the_run(settings, cause, time, blank, out):
    message = run(blank, UNIFORM | settings, ["--output", out], status=1).stderr
    assert cause in message and "near X = " in message
    assert 0.93 * time < float(read_table(out / "statistics.csv")[-1]["time"]) < time


def test_a_late_exponential_shrinking_is_no_collapse(blank, out):
    columns = solve(blank, out, UNIFORM | {"Domain/Shape": "interval", "Growth/Rate": "-(t > 1000)",
                                           "Time/End": 1005})
    assert columns["measure"][-1] == pytest.approx(np.exp(-5), rel=0.02)


@pytest.mark.parametrize("settings, name", [
    ({"Growth/Rate": 1, "Growth/Velocity": "1; 1"}, "Growth/Velocity"),
    ({"Growth/Rate": 1, "Domain/Shape": "sphere"}, "Growth/Rate"),
    ({"Growth/Rate": 1, "Boundary/Periodic": "X, Y"}, "Growth/Rate"),
    ({"Growth/Rate": 1, "Domain/Map": "X*(1 + t); Y"}, "Domain/Map"),
    ({"Growth/Rate": 1, "Mesh/Tolerance": 1}, "Mesh/Tolerance"),
    ({"Growth/Velocity": 1}, "Growth/Velocity"),
    ({"Growth/Velocity": "x; 0", "Boundary/Periodic": "X"}, "Growth/Velocity"),
    ({"Growth/Normal velocity": 1, "Boundary/Periodic": "X, Y"}, "Growth/Normal velocity"),
    ({"Growth/Normal velocity": 1, "Growth/Rate": 1}, "Growth/Normal velocity"),
    ({"Growth/Moving sides": "right"}, "Growth/Moving sides"),
    ({"Growth/Moving sides": "nowhere", "Growth/Rate": 1}, "Growth/Moving sides"),
    ({"Growth/Tension": -1, "Domain/Shape": "sphere"}, "Growth/Tension"),
    ({"Growth/Mode": "apical", "Domain/Shape": "sphere"}, "Growth/Mode")])
def test_what_does_not_fit_is_refused_by_name(settings, name, blank):
    assert name in run(blank, UNIFORM | settings, ["--validate"], status=2).stderr


def test_budding_resumes_on_other_ranks(out):
    file = CASES / "budding_sphere.prm"
    solve(file, out, {"Time/End": 1, "Output/Times": 1})
    solve(file, out, options=["--resume"], ranks=3)
    share, description = worst_error(read_table(out / "statistics.csv"),
                                     read_table(file.with_suffix(".expected")))
    assert share <= 1, description
    assert "Growth" in run(file, {"Growth/Normal velocity": "", "Growth/Tension": ""},
                           ["--output", out, "--resume"], status=2).stderr


def test_the_stored_checkpoint_of_format_2_resumes(out):
    """Its membrane pushes a disk out at the speed a, which that dilutes: R^2 = 1 + 2 t."""
    shutil.copytree(ROOT / "tests" / "data" / "format_2", out)
    columns = solve(out / "parameters-given.prm", out, {"Time/End": 1}, ["--resume"], ranks=2)
    assert "Resuming at t = 0.5" in (out / "log.txt").read_text()
    assert columns["measure"][-1] == pytest.approx(3 * np.pi, rel=2e-3)
    assert np.ptp(columns["total_a"]) < 1e-11


def test_the_analysis_says_what_it_cannot_tell():
    text = run(CASES / "growing_peaks.prm", options=["--analyze"]).stdout
    assert "Turing-unstable:       yes" in text and "cannot be told without a run" in text
