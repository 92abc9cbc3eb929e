"""--accuracy, against closed forms."""
import math
import re
import signal
import subprocess

import numpy as np
import pytest
from closed_forms import CLOSED_FORMS, true_and_estimated_error
from program import ENVIRONMENT, command, run, solve, table

FRONT = CLOSED_FORMS["front on an interval"][0] | {"Output/Interval": 10}
LORENZ = {"Domain/Shape": "interval", "Model/Species": "a, b, c", "Model/Diffusion": "1; 1; 1",
          "Model/Kinetics": "10*(b - a); a*(28 - c) - b; a*b - 8*c/3", "Time/End": 40, "Output/Interval": 1,
          "Model/Initial values": "-6 + cos(pi*X)/10; -8; 21", "Mesh/Strategy": "none",
          "Mesh/Initial refinement": 2}


@pytest.mark.parametrize("name, accuracy, ranks", [
    ("front on an interval", 1e-4, 1), ("growing square", 1e-3, 3), ("cross diffusion", 1e-4, 2),
    ("growth at a driven rate", 1e-3, 1), ("sphere under tension", 1e-2, 2), ("box", 1e-2, 1)])
def test_the_estimate_is_near_the_true_error(name, accuracy, ranks, blank, out):
    settings, truth = CLOSED_FORMS[name]
    result = run(blank, settings | {"Output/Interval": settings.get("Time/End", 1) / 4},
                 ["--output", out, "--accuracy", accuracy], ranks)
    assert "holds at every output time" in result.stdout.splitlines()[-1]
    error, estimate = true_and_estimated_error(out, truth)
    assert error < accuracy and error / 3 < estimate < 3 * error
    assert np.all(table(out / "accuracy.csv")["accuracy_met"] == 1)


def test_a_membrane_is_compared_on_its_faces(blank, out):
    settings = {"Domain/Shape": "disk", "Model/Initial values": 1, "Membrane/Species": "m",
                "Membrane/Diffusion": 1, "Membrane/Kinetics": 0, "Membrane/Initial values": "1 + X"}
    run(blank, settings, ["--output", out, "--accuracy", 1e-3], 2)
    error = abs(table(out / "statistics.csv")["max_m"][-1] / (1 + np.exp(-1)) - 1)
    assert error / 3 < table(out / "accuracy.csv")["error_m"][-1] < 3 * error < 1e-3


def test_chaos_has_a_horizon_that_grows_with_tighter_settings(blank, tmp_path):
    horizons = []
    for tolerance in (5e-4, 1e-5):
        result = run(blank, LORENZ | {"Time/Tolerance": tolerance},
                     ["--output", tmp_path / str(tolerance), "--accuracy", 1e-2])
        sentence = result.stdout.splitlines()[-1]
        assert "spot counts" in sentence and "totals differ" in sentence
        horizons.append(float(re.search(r"holds up to t = (\S+) only", sentence)[1]))
        assert table(tmp_path / str(tolerance) / "accuracy.csv")["accuracy_met"].sum() == horizons[-1]
    assert 0 < horizons[0] < horizons[1] < 40


@pytest.mark.parametrize("limit", [{"Mesh/Maximum refinement": 4}, {"Mesh/Maximum unknowns": 300}])
def test_a_limit_of_the_mesh_is_named_and_nothing_is_claimed(limit, blank, out):
    result = run(blank, FRONT | limit, ["--output", out, "--accuracy", 1e-7], status=1)
    assert next(iter(limit)) in result.stdout.splitlines()[-1] and "holds" not in result.stdout
    assert (out / "solution.pvd").exists()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_stopped_study_resumes(how, blank, out):
    options = ["--output", out, "--accuracy", 1e-6]
    with subprocess.Popen(command(blank, FRONT, options), env=ENVIRONMENT, stdout=subprocess.PIPE,
                          text=True) as process:
        assert any(line.startswith("Run 4") for line in process.stdout)
        process.send_signal(how)
        assert process.wait() in (3, -signal.SIGKILL)
    assert "same parameters" in run(blank, FRONT | {"Time/End": 70}, [*options, "--resume"], status=2).stderr
    assert "Run 2" not in run(blank, FRONT, [*options, "--resume"]).stdout
    assert true_and_estimated_error(out, CLOSED_FORMS["front on an interval"][1])[0] < 2e-6


@pytest.mark.parametrize("value", ["0", "1", "1e-3x", "nan"])
def test_a_senseless_accuracy_is_refused(value, blank):
    assert "--accuracy needs a number" in run(blank, FRONT, ["--accuracy", value], status=2).stderr


SWELLING_SQUARE = {"Model/Diffusion": 100, "Model/Initial values": 1, "Growth/Rate": "X*Y"}
SWOLLEN_AREA = sum(1 / (n * math.factorial(n)) for n in range(1, 15))  # the integral of exp(X Y)


def test_runs_of_a_uniform_species_under_driven_growth_do_not_share_a_mesh(blank, out):
    """Nothing but the shape asks for cells. On the coarsest mesh the area is 1.4e-3 short."""
    result = run(blank, SWELLING_SQUARE, ["--output", out, "--accuracy", 1e-3])
    assert "holds at every output time" in result.stdout
    error = abs(table(out / "statistics.csv")["measure"][-1] / SWOLLEN_AREA - 1)
    assert error < table(out / "accuracy.csv")["error_position"][-1] < 1e-3


def test_a_tight_tolerance_does_not_chase_a_corner_that_opens(blank, out):
    columns = solve(blank, out, SWELLING_SQUARE | {"Mesh/Value tolerance": 1e-6})
    assert columns["measure"][-1] == pytest.approx(SWOLLEN_AREA, rel=1e-6)
    assert "Warning" not in (out / "log.txt").read_text()


def test_corners_that_a_growth_opens_are_not_called_accurate(blank, out):
    """The tissue swells by exp(X Y t). At a corner, no mesh gives that value."""
    result = run(blank, {"Model/Diffusion": 0, "Model/Initial values": 1, "Growth/Rate": "X*Y",
                         "Time/End": 0.2, "Output/Interval": 0, "Output/Probes": "1, 1",
                         "Mesh/Maximum unknowns": 1e4}, ["--output", out, "--accuracy", 1e-3], status=1)
    assert "holds" not in result.stdout
    assert abs(table(out / "statistics.csv")["probe1_u"][-1] * np.exp(0.2) - 1) > 1e-3
