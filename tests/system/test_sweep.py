"""--constant and --sweep."""
import csv
import resource
import signal
import subprocess

import numpy as np
import pytest
from program import ENVIRONMENT, ROOT, command, mpirun, report, run, solve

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


@pytest.mark.parametrize("change, words", [
    ({"Model/Kinetics": "-2*k*u"}, "Model/Kinetics has changed from '-k*u' to '-2*k*u'"),
    ({"Time/End": 0.5}, "Time/End has changed"), ({"Time/Tolerance": 1e-5}, "from its default"),
    ({"Time/End": 2, "Model/Constants": "k = 1, start = 3, D = 1"}, "Model/Constants")])
@pytest.mark.parametrize("has_record", [True, False], ids=["", "of release 1.1.0"])
def test_a_changed_model_is_not_resumed(change, words, has_record, blank, out):
    options = ["--output", out, "--sweep", "k=1,2", "--resume"]
    run(blank, DECAY, options)
    rows = rows_of(out)
    if not has_record:
        (out / "sweep-runs" / "model.txt").unlink()
    message = run(blank, DECAY | change, options, 2, status=2).stderr
    assert (words if has_record else list(change)[0]) in message and rows_of(out) == rows
    harmless = {"Model/Kinetics": "-k * u", "Checkpoint/Wall time limit": 1000}
    assert "2 done before" in run(blank, DECAY | harmless, options).stdout and rows_of(out) == rows


def test_changed_data_are_not_resumed(blank, out, tmp_path):
    settings = DECAY | {"Data/Tables": f"dose: {tmp_path / 'a.csv'}", "Model/Kinetics": "dose(t) - k*u"}
    for dose, status in ((1, 0), (2, 2)):
        (tmp_path / "a.csv").write_text(f"0,1\n1,{dose}\n")
        result = run(blank, settings, ["--output", out, "--sweep", "k=1,2", "--resume"], status=status)
    assert "the data of dose have changed" in result.stderr


def test_a_later_end_takes_every_run_further(blank, out):
    for end in (1, 2):
        run(blank, DECAY | {"Time/End": end}, ["--output", out, "--sweep", "k=0.1,0.2,0.3", "--resume"], end)
    for row in rows_of(out):
        assert float(row["total_u"]) == pytest.approx(2 * np.exp(-2 * float(row["k"])), rel=1e-3)
        assert "Resuming at t = 1" in (out / row["directory"] / "log.txt").read_text()


def test_many_teams_take_each_run_once(blank, out):
    result = run(blank, DECAY | {"Domain/Shape": "interval"}, ["--output", out, "--sweep", "start=1:60:60"],
                 4)
    assert sorted(line.split()[2] for line in result.stdout.splitlines() if "Finished" in line) == [
        f"{k:04}" for k in range(1, 61)]
    assert [round(float(row["total_u"]) * np.e) for row in rows_of(out)] == list(range(1, 61))


def test_results_are_on_the_disk_before_they_count(blank, out, tmp_path):
    trace = tmp_path / "trace"
    subprocess.run(["strace", "-y", "-o", trace, "-e", "trace=fsync,rename",
                    *command(blank, DECAY, ["--output", out, "--sweep", "k=1"])], env=ENVIRONMENT, check=True)
    before, after = trace.read_text().split('result.csv")')
    folder = out / "sweep-runs" / "0001"
    files = [file for file in folder.rglob("*") if file.name != "result.csv"]
    assert all(f"<{path}>" in before for path in [*files, folder / "result.csv.part"]) and len(files) > 10
    assert f"<{folder}>" in after and "sweep.csv.part>" in after


@pytest.mark.parametrize("ranks, each", [(1, 1), (2, 1), (2, 2)])
def test_a_run_without_memory_fails_alone(ranks, each, blank, out):
    settings = {"Model/Constants": "level = 2", "Mesh/Initial refinement": "level", "Model/Initial values": 1,
                "Mesh/Strategy": "none", "Mesh/Maximum unknowns": 2e9, "Time/Step": 1}
    result = run(blank, settings, ["--output", out, "--sweep", "level=2,12,3", "--ranks-per-run", each],
                 ranks,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)))
    assert [row["status"] for row in rows_of(out)] == ["0", "1", "0"] and "out of memory" in result.stderr


def test_a_run_without_memory_on_one_rank_ends_the_job_and_is_not_tried_again(blank, out):
    settings = {"Model/Constants": "level = 2", "Mesh/Initial refinement": "level", "Model/Initial values": 1,
                "Mesh/Strategy": "none", "Mesh/Maximum unknowns": 2e9, "Time/Step": 1}
    options = ["--output", out, "--sweep", "level=2,10,3", "--ranks-per-run", 2, "--resume"]
    # Open MPI 5.0.7 can crash on "mpirun A : B", so a shell picks the rank.
    limit_one_rank = ["sh", "-c", f'[ "$OMPI_COMM_WORLD_RANK" = 0 ] || ulimit -d {2**19}; exec "$@"', "sh"]
    result = subprocess.run([*mpirun(2), *limit_one_rank, *command(blank, settings, options)],
                            env=ENVIRONMENT, capture_output=True, text=True, timeout=600)
    assert result.returncode == 1 and result.stderr.count("--resume does the rest") == 1
    assert "2 done before" in run(blank, settings, options, 2).stdout
    assert [row["status"] for row in rows_of(out)] == ["0", "1", "0"]


def test_an_analysis_maps_the_turing_region(blank, out):
    """The waves of u - v; 3 u - 2 v grow if (d - 2)^2 > 4 d, or d > 7.46."""
    run(blank, {"Model/Species": "u, v", "Model/Constants": "d = 1, s = 1", "Model/Diffusion": "s; s*d",
                "Model/Kinetics": "u - v; 3*u - 2*v", "Model/Initial values": "0; 0"},
        ["--output", out, "--analyze", "--sweep", "s=1,2", "--sweep", "d=7.4,7.5"])
    assert [row["turing_unstable"] for row in rows_of(out)] == ["0", "1", "0", "1"]
    assert "4 of 4" in report(out)
