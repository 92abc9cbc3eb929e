"""--constant and --sweep."""
import csv
import signal
import subprocess

import numpy as np
import pytest
from program import ENVIRONMENT, ROOT, command, report, run, solve

DECAY = {"Model/Constants": "k = 1, start = 2, D = max(1, k)", "Model/Kinetics": "-k*u",
         "Model/Diffusion": "D",
         "Model/Initial values": "start"}


def rows_of(out):
    with open(out / "sweep.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_a_constant_changes_alone(blank, out):
    columns = solve(blank, out, DECAY, ["--constant", "k=0.5"])
    assert columns["total_u"][-1] == pytest.approx(2 * np.exp(-0.5), rel=1e-3)


@pytest.mark.parametrize("ranks, each", [(1, 1), (3, 1), (2, 2)])
def test_every_combination_is_a_row(ranks, each, blank, out):
    run(blank, DECAY,
        ["--output", out, "--sweep", "start=1,3", "--sweep", "k=0:0.6:3", "--ranks-per-run", each],
        ranks)
    rows = rows_of(out)
    assert [(row["start"], row["k"], row["status"]) for row in rows] == [
        (start, k, "0") for start in "13" for k in ("0", "0.3", "0.6")]
    for row in rows:
        assert float(row["total_u"]) == pytest.approx(float(row["start"]) * np.exp(-float(row["k"])),
                                                      rel=1e-3)
        assert row["spots_u"] == "0" and (out / row["directory"] / "solution.pvd").exists()


def test_a_failure_is_a_row(blank, out):
    result = run(blank, DECAY | {"Model/Kinetics": "k*u^2"},
                 ["--output", out, "--sweep", "D=-1,1", "--sweep", "k=0.1,5"], 2)
    assert [row["status"] for row in rows_of(out)] == ["2", "2", "0", "1"]
    assert "blows up" in result.stderr and "1 of 4 runs are done" in report(out)


@pytest.mark.parametrize("options, words", [
    (["--sweep", "strat=1,2"], "did you mean 'start'"), (["--constant", "q=1"], "no constant 'q'"),
    (["--sweep", "k=0:1:1000", "--sweep", "D=0:1:1000"], "limit"), (["--sweep", "k=1:2"], "first:last:count"),
    (["--sweep", "k=1,x"], "not a number"),
    (["--sweep", "k=1,2", "--set", "Model/Kinetics=w"], "unknown name")])
def test_bad_sweeps_are_refused_before_anything_runs(options, words, blank, out):
    assert words in run(blank, DECAY, ["--output", out, *options], status=2).stderr
    assert not out.exists()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_sweep_resumes_to_the_same_table(how, tmp_path):
    file, settings = ROOT / "parameter_files" / "interval_peak_doubling.prm", {"Time/End": 200}
    whole, broken = (["--output", tmp_path / name, "--sweep", "seed=1:6:6"] for name in ("whole", "broken"))
    run(file, settings, whole)
    with subprocess.Popen(command(file, settings, broken), env=ENVIRONMENT, stdout=subprocess.PIPE,
                          text=True) as process:
        assert any("0002" in line for line in process.stdout)
        process.send_signal(how)
    run(file, settings, [*broken, "--resume"], 2)
    assert rows_of(tmp_path / "broken") == rows_of(tmp_path / "whole")
    assert "same sweep" in run(file, settings, [*broken[:3], "seed=1,2", "--resume"], status=2).stderr


def test_an_analysis_maps_the_turing_region(blank, out):
    """The waves of u - v; 3 u - 2 v grow if (d - 2)^2 > 4 d, or d > 7.46."""
    run(blank, {"Model/Species": "u, v", "Model/Constants": "d = 1, s = 1", "Model/Diffusion": "s; s*d",
                "Model/Kinetics": "u - v; 3*u - 2*v", "Model/Initial values": "0; 0"},
        ["--output", out, "--analyze", "--sweep", "s=1,2", "--sweep", "d=7.4,7.5"])
    assert [row["turing_unstable"] for row in rows_of(out)] == ["0", "1", "0", "1"]
    assert "4 of 4" in report(out)
