"""Steady species far from linear, narrow features and sharp edges, against closed forms."""
import numpy as np
import pytest
from program import run, solve
from test_everyday import quietly

INTERVAL = {"Domain/Shape": "interval", "Model/Initial values": 0}
SENSOR = {"Model/Species": "u, g", "Model/Diffusion": "1; 1", "Model/Initial values": "1; 0"}


@pytest.mark.parametrize("settings, value", [
    ({"Model/Kinetics": "-20*u/(1e-6 + u)", "Model/Initial values": 1}, 10 * (0.1**0.5 - 0.1)**2),
    pytest.param({"Model/Kinetics": "-20*(u > 0)", "Model/Initial values": 1}, 10 * (0.1**0.5 - 0.1)**2,
                 marks=pytest.mark.xfail(strict=True, reason="off by 2e-3, as doc/limits.md says")),
    ({"Model/Kinetics": "-100*sqrt(u)", "Model/Initial values": 1}, (1 - 0.1 / 0.12**0.5)**4),
    ({"Model/Kinetics": "-100*sinh(10*u)/10"}, 0.4 * np.arctanh(np.tanh(2.5) / np.e)),
    ({"Model/Diffusion": "u^2", "Boundary/Values": "u at right: 1; u at left: 0.1"}, 0.9001**(1 / 3)),
    ({"Model/Kinetics": "8 - u^3", "Boundary/Values": ""}, 2),
], ids=["saturating", "zero order", "root", "exponential", "degenerate", "singular guess"])
def test_a_steady_species_converges(settings, value, blank, out):
    columns = quietly(blank, out, INTERVAL | {"Model/Steady species": "u", "Output/Probes": 0.9,
                                              "Boundary/Values": "u at right: 1"} | settings)
    assert columns["probe1_u"] == pytest.approx(value, abs=1e-3)


def test_a_steady_species_follows_one_long_step(blank, out):
    columns = solve(blank, out, INTERVAL | {
        "Model/Steady species": "u", "Model/Kinetics": "-20*t*u/(1e-4 + u)", "Model/Initial values": 1,
        "Boundary/Values": "u at right: 1", "Output/Probes": 0.9, "Time/Step": 1, "Time/Scheme": "euler",
        "Output/Interval": 0})
    assert len(columns["time"]) == 2
    assert columns["probe1_u"][-1] == pytest.approx(10 * (0.1**0.5 - 0.1)**2, abs=1e-3)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_steady_state_that_does_not_exist_is_an_error(ranks, blank, out):
    result = run(blank, {"Model/Species": "heat", "Model/Steady species": "heat", "Model/Initial values": 0,
                         "Model/Kinetics": "9*exp(heat)", "Boundary/Values": "heat at all: 0",
                         "Mesh/Initial refinement": 1}, ["--output", out], ranks, status=1)
    assert result.stderr.count("no steady state of heat") == 1


@pytest.mark.parametrize("settings, column, total", [
    (SENSOR | {"Model/Kinetics": "0; integral(u*((x - 0.43)^2 + (y - 0.57)^2 < 0.003^2))"},
     "g", np.pi * 9e-6),
    (SENSOR | {"Model/Kinetics": "0; mean(exp(1 - u - ((x - 0.43)^2 + (y - 0.57)^2)/4e-6))"},
     "g", np.pi * 4e-6),
    ({"Model/Initial values": 0, "Boundary/Fluxes": "u at left: abs(y - 0.43) < 0.001"}, "u", 0.002),
    (INTERVAL | {"Model/Kinetics": "(t > 0.3)*(abs(x - 0.5) < 5e-4)"}, "u", 7e-4),
    (INTERVAL | {"Model/Kinetics": "exp(-((x - 0.43)/1e-3)^2 - ((t - 0.613)/5e-4)^2)"}, "u", np.pi * 5e-7),
    (INTERVAL | {"Model/Kinetics": "exp(-((x - 0.2 - t/2)/1e-3)^2)"}, "u", np.pi**0.5 * 1e-3),
], ids=["window", "within a function", "on a side", "on a node", "flash", "moving"])
def test_a_narrow_source_is_found(settings, column, total, blank, out):
    columns = quietly(blank, out, settings, ranks=1 if "Domain/Shape" in settings else 2)
    assert columns[f"total_{column}"][-1] == pytest.approx(total, rel=3e-3)


@pytest.mark.parametrize("settings, resistance", [
    ({"Domain/Shape": "square", "Model/Initial values": "exp(-50*((x - 0.5)^2 + (y - 0.3)^2))",
      "Output/Probes": "0.3, 0.2"}, 1.9995),
    ({"Domain/Faces at": "none"}, 1.9995),
    ({"Model/Diffusion": "1/(1 + 2000*exp(-((x - 0.613)/1e-4)^2))"}, 1 + 0.2 * np.pi**0.5),
], ids=["on faces", "within cells", "smooth"])
def test_a_thin_barrier_has_its_resistance(settings, resistance, blank, out):
    columns = solve(blank, out, INTERVAL | {
        "Model/Diffusion": "if(abs(x - 0.613) < 0.00025, 0.0005, 1)", "Output/Probes": 0.3, "Time/End": 20,
        "Boundary/Values": "u at left: 0; u at right: 1"} | settings, ranks=1 + ("Domain/Shape" in settings))
    assert columns["probe1_u"][-1] == pytest.approx(0.3 / resistance, rel=5e-3)
    assert columns["dofs"].max() < 2e4


def test_an_overshoot_at_a_jump_does_not_turn_a_diffusion_backward(blank, out):
    columns = quietly(blank, out, {
        "Domain/Shape": "sphere", "Domain/Size": "32/pi", "Model/Diffusion": "0.2 + u",
        "Model/Kinetics": "-2.6*u/(0.0068 + u)", "Time/End": 9, "Output/Times": 1,
        "Model/Initial values": "0.2 + 19.8*(32/pi*atan2(sqrt(X^2 + Y^2), Z) < 2.7)",
        "Output/Probes": "0, 0, 32/pi"})
    # By the finite volumes of tests/expected/random_models.py, seed 2023.
    assert columns["probe1_u"][columns["time"] == 1] == pytest.approx([4.02833], rel=2e-3)


def test_spikes_that_magnify_the_error_of_the_steps_are_right_on_an_interval(blank, out):
    columns = quietly(blank, out, {
        "Domain/Shape": "interval", "Domain/Size": 36, "Model/Species": "u, v", "Time/End": 22,
        "Model/Diffusion": "0.3*(1.1 + sin(X/5.4)); 44", "Model/Kinetics": "0.01 + u^2/v - u; 1.3*(u^2 - v)",
        "Model/Initial values": "0.3 + 1.7*exp(-(X/2.8)^4); 1", "Output/Probes": 28.5})
    # By the finite volumes of tests/expected/random_models.py, seed 4117.
    assert columns["probe1_u"][-1] == pytest.approx(4.99533, rel=1e-2)


@pytest.mark.parametrize("ranks", [1, 2])
def test_remeshing_a_curved_boundary_does_not_ripple_a_uniform_species(ranks, blank, out):
    columns = solve(blank, out, {
        "Domain/Shape": "disk", "Mesh/Degree": 2, "Model/Species": "u, v", "Model/Diffusion": "0.1; 0.1",
        "Model/Kinetics": "0; sin(t)", "Model/Initial values": "exp(-20*((X - 1)^2 + Y^2)); 1",
        "Time/End": 5}, ranks=ranks)
    assert np.ptp(columns["measure"]) > 1e-7
    assert np.max(columns["max_v"] - columns["min_v"]) < 1e-9
    assert np.ptp(columns["total_u"]) < 1e-10 * columns["total_u"][0]


def test_a_narrow_pulse_that_drifts_is_not_taken_for_a_jump(blank, out):
    columns = quietly(blank, out, INTERVAL | {
        "Model/Diffusion": 0, "Model/Drift": "u: 1", "Model/Initial values": "exp(-((x - 0.3)/5e-4)^2)",
        "Time/End": 0.02, "Output/Probes": 0.32})
    assert columns["probe1_u"][-1] == pytest.approx(1, abs=0.01)


def test_a_front_of_a_reaction_that_switches_has_its_speed(blank, out):
    columns = solve(blank, out, INTERVAL | {"Domain/Size": 100, "Time/End": 40, "Output/Times": 20,
                                            "Model/Kinetics": "(u > 0.25) - u",
                                            "Model/Initial values": "x < 10"})
    # McKean: c = (1 - 2 a) / sqrt(a (1 - a)).
    gain = columns["total_u"][-1] - columns["total_u"][columns["time"] == 20][0]
    assert gain == pytest.approx(20 * 0.5 / 0.1875**0.5, rel=5e-3)


@pytest.mark.parametrize("value, words", [
    ("X: 2", "lies outside"), ("0.5", "not of the form"), ("Z: 0.5", "'Z'")])
def test_senseless_faces_are_refused(value, words, blank):
    result = run(blank, {"Model/Initial values": 1, "Domain/Faces at": value}, ["--validate"], status=2)
    assert "Faces at" in result.stderr and words in result.stderr
