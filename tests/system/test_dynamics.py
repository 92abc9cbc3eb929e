"""Adaptivity, stiffness, noise and failures in whole runs."""
import re

import numpy as np
import pytest
from program import run, solve, table

BUMP = {"Model/Diffusion": 0.01, "Model/Initial values": "exp(-100*((X - 0.3)^2 + (Y - 0.4)^2))",
        "Mesh/Degree": 1,
        "Mesh/Initial refinement": 3, "Time/Step": 0.01, "Time/End": 0.3, "Time/Scheme": "euler"}


def test_statistics_of_a_known_solution(blank, out):
    columns = solve(blank, out, {
        "Model/Species": "a, b", "Model/Diffusion": "1; 1", "Model/Kinetics": "2; 0", "Domain/Size": "2, 3",
        "Model/Initial values": "1; X", "Boundary/Values": "b at all: X", "Mesh/Degree": 2,
        "Mesh/Strategy": "none",
        "Mesh/Initial refinement": 1, "Time/Step": 0.4, "Time/Scheme": "euler", "Output/Times": 0.5,
        "Output/Probes": "0.5, 1; 2, 3"})
    assert list(columns) == (
        "step time time_step cells dofs measure estimator tolerance_met change total_a l2_a "
        "min_a max_a total_b l2_b min_b max_b probe1_a probe1_b probe2_a probe2_b").split()
    assert list(columns["time"]) == [0, 0.4, 0.5, 0.8, 1]
    assert [values[-1] for values in columns.values()] == pytest.approx(
        [4, 1, 0.2, 4, 50, 6, 0, 1, 2 * 6**0.5, 18, 3 * 6**0.5, 3, 3, 6, 8**0.5, 0, 2, 3, 0.5, 3, 2],
        abs=1e-11)


@pytest.mark.parametrize("scheme", ["euler", "bdf2", "bdf3"])
@pytest.mark.parametrize("step", [0.05, 0.013, 1 / 300])
def test_fixed_steps_reach_their_length_and_regain_it_after_an_output_time(scheme, step, blank, out):
    columns = solve(blank, out,
                    {"Domain/Shape": "interval", "Model/Initial values": 1, "Time/End": 100 * step,
                     "Time/Scheme": scheme, "Time/Step": step, "Output/Times": 50.01 * step})
    count = columns["time"] / step
    settled = ((count > 8) & (count < 50)) | (count > 58)
    assert columns["time_step"][settled] == pytest.approx(step, rel=1e-9)


def test_an_absolute_tolerance_is_met_at_every_step(blank, out):
    columns = solve(blank, out, BUMP | {"Mesh/Tolerance": 2e-3})
    assert np.all(columns["estimator"] <= 2e-3) and np.all(columns["estimator"] > 5e-4)
    assert columns["cells"][0] > 4 * 64


@pytest.mark.parametrize("limit, column, most", [({"Mesh/Maximum refinement": 5}, "cells", 1024),
                                                 ({"Mesh/Maximum unknowns": 3000}, "dofs", 3100)])
def test_at_the_mesh_limits_the_run_goes_on_and_warns_once(limit, column, most, blank, out):
    result = run(blank, BUMP | {"Mesh/Tolerance": 1e-9} | limit, ["--output", out], ranks=2)
    columns = table(out / "statistics.csv")
    assert result.stderr.count("Warning") == 1 and "Maximum refinement" in result.stderr
    assert columns["time"][-1] == 0.3 and np.all(columns["tolerance_met"] == 0)
    assert most / 2 < columns[column].max() <= most


def test_mesh_parameters_act(blank, out):
    def cells(settings):
        return solve(blank, out, BUMP | {"Model/Diffusion": 0.3, "Time/End": 1,
                                         "Mesh/Tolerance": 0.05} | settings)["cells"]

    usual = cells({})
    assert usual[-1] == 64 and cells({"Mesh/Minimum refinement": 1})[-1] < 64
    assert np.all(np.diff(cells({"Mesh/Coarsening theta": 0})) >= 0)
    assert cells({"Mesh/Theta": 0.2})[0] > usual[0]


def test_noise_depends_on_the_seed_alone(blank, out):
    def start(settings, ranks=1):
        columns = solve(blank, out,
                        {"Model/Initial values": 1, "Model/Noise amplitude": 0.1, "Model/Noise length": 0.125,
                         "Time/End": 1e-6, "Time/Step": 1e-6, "Time/Scheme": "euler",
                         "Output/Probes": "0.25, 0.5; 0.875, 0.125; 0.3, 0.77"} | settings,
                        ranks=ranks)
        return np.array([columns[f"probe{k}_u"][0] for k in (1, 2, 3)])

    field = start({})
    assert np.all(np.abs(field - 1) < 0.1) and np.ptp(field) > 1e-3
    assert start({}, ranks=3) == pytest.approx(field, abs=1e-12)
    assert start({"Mesh/Degree": 2, "Mesh/Initial refinement": 2,
                  "Mesh/Relative tolerance": 0.002}) == pytest.approx(field, abs=1e-5)
    assert np.abs(start({"Model/Random seed": 2}) - field).max() > 1e-3


def test_a_front_keeps_its_speed_and_its_step_through_remeshing(blank, out):
    columns = solve(blank, out, {
        "Domain/Shape": "interval", "Domain/Size": 2000, "Model/Kinetics": "u*(1 - u)*(u - 0.25)",
        "Time/End": 4000,
        "Model/Initial values": "1/(1 + exp((X - 100)/sqrt(2)))", "Mesh/Initial refinement": 4})
    assert columns["total_u"][-1] - 100 == pytest.approx(4000 * 0.5 / 2**0.5, rel=2e-3)
    assert np.count_nonzero(np.diff(columns["cells"])) > 50
    steps = columns["time_step"][100:-5]
    assert steps.min() > 0.5 * np.median(steps)


def test_stiff_exchange_shortens_the_step_and_stays_right(blank, out):
    # Two forms in fast equilibrium diffuse with their mean coefficient.
    columns = solve(blank, out, {
        "Domain/Shape": "interval", "Model/Species": "a, b", "Model/Diffusion": "0.01; 0.19",
        "Model/Kinetics": "2000*(b - a); 2000*(a - b)", "Model/Initial values": "2 + 2*cos(pi*X); 0",
        "Output/Probes": 0})
    assert columns["probe1_a"][-1] == pytest.approx(1 + np.exp(-0.1 * np.pi**2), abs=3e-3)


def test_a_species_may_switch_on_from_zero(blank, out):
    columns = solve(blank, out, {"Domain/Shape": "interval", "Model/Initial values": 0,
                                 "Model/Kinetics": "if(t > 0.33, 2, 0)"})
    assert columns["max_u"][-1] == pytest.approx(2 * 0.67, rel=2e-3)
    assert len(columns["time"]) < 400


def test_a_tight_tolerance_does_not_take_rounding_for_a_blow_up(blank, out):
    columns = solve(blank, out, {"Domain/Shape": "interval", "Model/Initial values": "1 + 1e-7*cos(pi*X)",
                                 "Model/Kinetics": "-u^2", "Time/Tolerance": 1e-9})
    assert columns["total_u"][-1] == pytest.approx(0.5, abs=1e-8)


def test_the_maximum_step_catches_a_pulse(blank, out):
    columns = solve(blank, out,
                    {"Domain/Shape": "interval", "Model/Initial values": 1, "Time/Maximum step": 5e-4,
                     "Model/Kinetics": "if(abs(t - 0.713) < 5e-4, 1000, 0)"})
    assert columns["max_u"][-1] == pytest.approx(2, rel=5e-3)


def test_a_long_fixed_step_is_explained_and_warned_of(blank, out):
    result = run(blank,
                 {"Domain/Shape": "interval", "Model/Initial values": 1, "Model/Kinetics": "10*cos(20*t)",
                  "Time/Step": 0.1, "Time/End": 5}, ["--output", out])
    assert "steps are fixed" in result.stdout and "bdf2, fixed steps of 0.1" in result.stdout
    assert result.stderr.count("shorten Time/Step") == 1


def test_a_pattern_that_regrows_from_nothing_is_warned_of(blank, out):
    result = run(blank,
                 {"Domain/Shape": "interval", "Model/Initial values": "1 + cos(pi*X)/2", "Time/End": 12,
                  "Model/Kinetics": "if(t > 3, (u - 1)*(1 - (u - 1)^2)*20, 0)",
                  "Boundary/Values": "u at all: 1",
                  "Model/Diffusion": "if(t > 3, 0.5, 1)"}, ["--output", out])
    assert "not reliable" in result.stderr


FIXED = {"Time/Step": 0.03, "Time/Scheme": "euler", "Time/End": 2, "Mesh/Strategy": "none"}


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("settings, cause, when", [
    (FIXED | {"Domain/Map": "X - t*X^2; Y"}, "folds", 0.51),
    (FIXED | {"Domain/Map": "X*(1 - t); Y*(1 - t)"}, "collapses", 1),
    (FIXED | {"Domain/Map": "X*(1 - t); Y; 0"}, "collapses", 1),
    (FIXED | {"Domain/Map": "X*sqrt(1 - t); Y"}, "not finite", 1.02),
    (FIXED | {"Model/Kinetics": "if(X > 0.9 && Y > 0.9, log(1 - t), 0)"}, "reaction of u is not finite",
     1.02),
    (FIXED | {"Boundary/Fluxes": "u at top: sqrt(1 - t)"}, "boundary condition of u is not finite", 1.02),
    (FIXED | {"Model/Diffusion": "1 - t*Y"}, "diffusion of u is not positive", 1.02),
    (FIXED | {"Model/Implicit coefficients": "40*t"}, "implicit coefficient", 0.84),
    ({"Domain/Map": "X*(1 - t); Y", "Time/End": 1.2}, "collapses", 1),
    ({"Domain/Map": "X*(1 - t); Y*(1 - t)", "Time/End": 1.2}, "collapses", 1),
    ({"Model/Kinetics": "u^2", "Time/End": 2}, "blows up", 1),
    ({"Model/Kinetics": "sqrt(0.5 - t)"}, "not finite", 0.5),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_failed_run_gives_time_and_place_and_keeps_its_results(settings, cause, when, ranks, blank, out):
    result = run(blank, {"Model/Initial values": 1, "Mesh/Initial refinement": 2} | settings,
                 ["--output", out], ranks, status=1)
    assert result.stderr.count("Error") == 1 and cause in result.stderr
    assert float(re.search(r"Error: at t = (\S+), near X = \(", result.stderr)[1]) == pytest.approx(when,
                                                                                                    abs=5e-3)
    assert table(out / "statistics.csv")["time"][-1] == pytest.approx(when, abs=0.031)
    assert cause in (out / "log.txt").read_text()


def test_given_coefficients_keep_the_long_steps_of_a_steady_pattern(blank, out):
    spots = {"Model/Species": "u, v", "Model/Diffusion": "0.01; 1", "Domain/Shape": "interval",
             "Model/Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v", "Time/End": 200,
             "Model/Initial values": "1 + 0.3*cos(pi*X); 0.9", "Output/Probes": "0.4; 0.5"}
    chosen = solve(blank, out / "chosen", spots)
    given = solve(blank, out / "given", spots | {"Model/Implicit coefficients": "u*v - 1; -u^2"})
    for column in ("probe1_u", "probe2_u"):
        assert given[column][-1] == pytest.approx(chosen[column][-1], abs=1e-3)
    # With one level more in the extrapolation throughout, steps above 0.13 are unstable.
    assert 200 / given["step"][-1] > 0.15
