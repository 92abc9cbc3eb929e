"""The same answer, at about the same cost, however a model is typed."""
import re
import shutil

import numpy as np
import pytest
from program import ROOT, run, solve
from test_everyday import at, quietly

INTERVAL = {"Domain/Shape": "interval"}
# The first species is typed as a*w + b.
UNITS = {"mirrored": (-1, 1), "kelvin": (1, 273.15), "molar": (1e-9, 0)}
MODELS = {
    "epidemic": (INTERVAL | {"Domain/Size": 100, "Time/End": 60, "Model/Diffusion": "0.1; 0.1"},
                 "2*w*v - 0.1*w", "-2*w*v", "0.5*exp(-x^2)", 1, 53),
    "shallow tail": (INTERVAL | {"Domain/Size": 300, "Time/End": 80, "Model/Diffusion": "1; 1"},
                     "w - w^2", "w - v", "1/(1 + exp((x - 20)/2))", 0, 221),
    "root": (INTERVAL | {"Time/End": 5, "Model/Diffusion": "0.01; 0.001"},
             "-w", "sqrt(w) - v", "x < 0.1", 0, 0.4),
    "oscillation": (INTERVAL | {"Time/End": 20, "Model/Diffusion": "1; 1"}, "v", "-w", "1", 0, 0.5),
    "decay": (INTERVAL | {"Time/End": 12, "Model/Diffusion": "1; 1"}, "-w", "0", "2 + cos(pi*x)", 0, 0.2)}


def typed(name, factor=1, offset=0, form="{}"):
    settings, rate, other_rate, initial, other_initial, probe = MODELS[name]
    return settings | {
        "Model/Species": "u, v", "Model/Definitions": f"w = (u - {offset})/{factor}", "Output/Probes": probe,
        "Model/Kinetics": f"{factor}*({form.format(rate)}); {form.format(other_rate)}",
        "Model/Initial values": f"{factor}*({initial}) + {offset}; {other_initial}"}


@pytest.mark.parametrize("name", MODELS)
def test_units_signs_guards_and_clocks_change_nothing(name, blank, out):
    plain = quietly(blank, out, typed(name))
    assert 0.05 < plain["probe1_u"][-1] / plain["max_u"][-1]
    end = typed(name)["Time/End"]
    for factor, offset, changes in [(*unit, typed(name, *unit)) for unit in UNITS.values()] + [
            (1, 0, typed(name, form="if(v < 1e30, {}, 0)")),
            (1, 0, typed(name) | {"Time/Start": 2000, "Time/End": 2000 + end})]:
        found = quietly(blank, out, changes)
        assert (found["probe1_u"][-1] - offset) / factor == pytest.approx(
            plain["probe1_u"][-1], abs=2e-3 * plain["max_u"][-1]), changes
        assert found["dofs"].sum() < 1.5 * plain["dofs"].sum(), changes


def test_two_unstable_states_are_both_invaded(blank, out):
    columns = quietly(blank, out, INTERVAL | {
        "Domain/Size": 400, "Time/End": 80, "Model/Kinetics": "2*u*(1 - u)*(0.5 - u)",
        "Model/Initial values": "x > 200", "Output/Probes": "0; 400; 200"})
    assert [columns[f"probe{k}_u"][-1] for k in (1, 2, 3)] == pytest.approx([0, 1, 0.5], abs=1e-4)
    assert columns["total_u"][-1] == pytest.approx(200, abs=0.5)


def test_a_reaction_faster_than_the_clock_is_no_blow_up(blank, out):
    columns = quietly(blank, out, INTERVAL | {
        "Model/Species": "a, b", "Model/Diffusion": "1; 1", "Model/Kinetics": "1e12*(b - a); 1e12*(a - b)",
        "Model/Initial values": "1 + cos(pi*x); 0", "Time/Start": 2000, "Time/End": 2000.1,
        "Output/Probes": 0})
    assert columns["probe1_a"][-1] == pytest.approx((1 + np.exp(-0.1 * np.pi**2)) / 2, rel=1e-3)


def test_a_rhythm_faster_than_the_clock_is_not_called_a_blow_up(blank, out):
    result = run(blank, INTERVAL | {"Model/Kinetics": "1e9*cos(3e9*(t - 1e6))", "Model/Initial values": 0,
                                    "Time/Start": 1e6, "Time/End": 1e6 + 1}, ["--output", out], status=1)
    assert "faster than the clock" in result.stderr and "blows up" not in result.stderr


@pytest.mark.parametrize("factor, offset", [(1, 0), (-1, 1)])
def test_a_species_with_an_origin_is_stored_and_resumed(factor, offset, blank, out):
    settings = typed("epidemic", factor, offset) | {"Checkpoint/Interval": 30, "Output/Interval": 30,
                                                    "Time/Maximum step": 1, "Time/Step": 0.01,
                                                    "Time/Tolerance": 5e-4}
    whole = solve(blank, out / "whole", settings)
    solve(blank, out, settings | {"Time/End": 30})
    resumed = solve(blank, out, settings, ["--resume"])
    assert at(resumed, "total_u", 30) == pytest.approx(at(whole, "total_u", 30), abs=1e-2)
    assert resumed["probe1_u"][-1] == pytest.approx(whole["probe1_u"][-1], abs=2e-3)


def test_the_stored_checkpoint_of_format_3_resumes(out):
    """A front of Ablowitz and Zeppetella's moves into the state 273.15, across a face at X = 17."""
    shutil.copytree(ROOT / "tests" / "data" / "format_3", out)
    columns = solve(out / "parameters-given.prm", out, {"Time/End": 4}, ["--resume"])
    assert "Resuming at t = 2" in (out / "log.txt").read_text()
    assert columns["probe1_u"][-1] == pytest.approx(273.15 + (1 + np.exp(8 / 6**0.5 - 10 / 3))**-2, abs=1e-3)


def test_only_the_model_reads_kinetics_and_transport():
    for file in (ROOT / "source").glob("*/*.[ch]*"):
        if file.parent.name != "model":
            assert not re.search(r"model_?\.(kinetics|transport|jacobian)", file.read_text()), file
