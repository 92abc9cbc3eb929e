"""What a new user types, and what the program answers."""
import re
from math import cosh, pi, tanh

import pytest
from program import ROOT, run, solve

STILL = {"Model/Initial values": 1, "Time/End": 0.01}


@pytest.mark.parametrize("shape, measure", [("square", 1), ("cube", 1), ("circle", pi)])
def test_everyday_names_of_shapes(shape, measure, blank, out):
    assert solve(blank, out, STILL | {"Domain/Shape": shape})["measure"][0] == pytest.approx(measure,
                                                                                             rel=1e-5)


@pytest.mark.parametrize("constants, formula, value", [
    ("", "sech(2) + coth(3)", 1 / cosh(2) + 1 / tanh(3)), ("", "heaviside(2) + 3*heaviside(-1)", 1),
    ("sech = 2, heaviside = 5", "sech*heaviside", 10), ("pi = 3.14159265", "pi", pi),
    ("", "floor(log2(8)) + 10*floor(log10(1000))", 33)])
def test_functions_and_constants(constants, formula, value, blank, out):
    columns = solve(blank, out, STILL | {"Model/Constants": constants, "Model/Initial values": formula})
    assert columns["max_u"][0] == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("settings, ending", [
    ({"Model/Kinetics": "w"}, "unknown name 'w'"), ({"Model/Kinetics": "ux"}, "or Drift"),
    ({"Model/Kinetics": "U"}, "did you mean 'u'?"), ({"Model/Kinetics": "u_x"}, "Cross diffusion or Drift"),
    ({"Model/Constants": "rate = 1", "Model/Kinetics": "ratex"}, "did you mean 'rate'?"),
    ({"Model/Diffusion": "0.01, 1"}, "put ';' between formulas"),
    ({"Model/Constants": "pi = 3"}, "cannot be given another value")])
def test_a_message_points_the_right_way(settings, ending, blank):
    assert run(blank, STILL | settings, ["--validate"], status=2).stderr.strip().endswith(ending)


def test_no_pattern_is_said_to_fit_where_every_wave_decays(out):
    text = run(ROOT / "parameter_files" / "gray_scott_periodic.prm",
               options=["--analyze", "--output", out]).stdout
    assert "every wave decays" in text and "first fits" not in text


def test_the_peak_memory_is_not_that_of_a_larger_parent(blank, out):
    ballast = b"x" * 2**30
    peak = re.search(r"(\d+) MiB at the peak", run(blank, STILL, ["--output", out]).stdout)
    assert 20 < int(peak[1]) < len(ballast) / 2**20
