"""Checkpoints, signals, kills and the output directory."""
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from program import ENVIRONMENT, ROOT, command, run, solve, table

MODEL = ROOT / "tests" / "cases" / "race.prm"
SETTINGS = {"Time/End": 500, "Output/Times": "", "Output/Interval": 20, "Checkpoint/Interval": 15}
# After a stop the steps drift apart, so two runs differ by as much as their errors. At these tolerances
# that is below 1e-3 in a probe, against 6e-3 at the defaults.
ACCURATE = SETTINGS | {"Time/Tolerance": 2e-5, "Mesh/Value tolerance": 1e-4}


def snapshot_times(out):
    entries = list(ElementTree.parse(out / "solution.pvd").iter("DataSet"))
    for entry in entries:
        index = out / entry.attrib["file"]
        for piece in ElementTree.parse(index).iter("Piece"):
            ElementTree.parse(index.parent / piece.attrib["Source"])
    return [float(entry.attrib["timestep"]) for entry in entries]


def assert_whole(out):
    columns = table(out / "statistics.csv")
    assert np.all(np.diff(columns["time"]) > 0) and np.all(np.diff(columns["step"]) == 1)
    assert snapshot_times(out) == list(range(200, 501, 20)) == list(table(out / "spots.csv")["time"])
    return columns


def assert_same(out, unbroken):
    found, expected = assert_whole(out), table(unbroken / "statistics.csv")
    for name in expected:
        assert found[name] == pytest.approx(expected[name], rel=1e-8), name


def assert_close(out, unbroken):
    found, expected = assert_whole(out), table(unbroken / "statistics.csv")
    for name in (name for name in expected if name.startswith("probe")):
        assert found[name][-1] == pytest.approx(expected[name][-1], abs=5e-3), name


def checkpoints(out):
    return sorted((path for path in (out / "checkpoint").glob("[0-9]*")), key=lambda path: int(path.name))


def start(out, ranks=1, settings=ACCURATE):
    return subprocess.Popen(command(MODEL, settings, ["--output", out, "--resume"], ranks),
                            env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.001)


def ranks_of(process):
    children = [word for task in Path(f"/proc/{process.pid}/task").iterdir()
                for word in (task / "children").read_text().split()]
    return [int(word) for word in children] or [process.pid]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    solve(MODEL, folder, ACCURATE)
    return folder


@pytest.mark.parametrize("ranks", [1, 3])
def test_resuming_a_regular_checkpoint_repeats_the_run(ranks, tmp_path):
    # A fine mesh, so that AMG has levels of its own. The damage makes the run fall back.
    settings = SETTINGS | {"Checkpoint/Interval": 160, "Mesh/Degree": 2, "Mesh/Relative tolerance": 0.03}
    columns = solve(MODEL, tmp_path / "first", settings, ranks=ranks)
    assert len(set(columns["cells"][columns["time"] > 370])) > 1
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    part = checkpoints(tmp_path / "second")[-1] / f"cells-{ranks - 1}.bin"
    data = bytearray(part.read_bytes())
    data[-100] ^= 1
    part.write_bytes(data)
    result = run(MODEL, settings, ["--output", tmp_path / "second", "--resume"], ranks)
    assert result.stderr.count("is damaged") == 1 and "Resuming at t = 36" in result.stdout
    assert_same(tmp_path / "second", tmp_path / "first")


def test_signals_to_one_rank_stop_the_run_and_ranks_may_change(unbroken, out):
    for ranks, number in ((1, signal.SIGINT), (3, signal.SIGUSR1), (1, signal.SIGTERM), (2, signal.SIGTERM)):
        known = checkpoints(out)[-1:]
        process = start(out, ranks)
        wait_until(lambda: checkpoints(out)[-1:] != known, process)
        os.kill(ranks_of(process)[-1], number)
        assert "on a signal" in process.communicate()[0] and process.returncode == 3
    solve(MODEL, out, ACCURATE, ["--resume"])
    assert_close(out, unbroken)


def test_wall_time_limit_and_a_later_end(unbroken, out):
    result = run(MODEL, ACCURATE | {"Checkpoint/Wall time limit": "0:00:0.001"},
                 ["--output", out, "--resume"], 2, status=3)
    assert "no checkpoint yet" in result.stdout and "wall time limit" in result.stdout
    for end in (300, 500, 500):
        solve(MODEL, out, ACCURATE | {"Time/End": end}, ["--resume"])
    assert_close(out, unbroken)


def test_thirty_kills_end_in_the_unbroken_answer(tmp_path, out):
    settings = SETTINGS | {"Checkpoint/Interval": 0.5, "Time/Tolerance": 5e-5}
    solve(MODEL, tmp_path / "unbroken", settings)
    chance = random.Random(30)
    for _ in range(30):
        known = checkpoints(out)[-1:]
        process = start(out, settings=settings)
        wait_until(lambda: checkpoints(out)[-1:] != known, process)
        time.sleep(chance.uniform(0, 0.025))
        process.kill()
        assert "damaged" not in process.communicate()[0] and process.returncode == -signal.SIGKILL
        assert snapshot_times(out)[0] == 200
    solve(MODEL, out, settings, ["--resume"])
    assert_same(out, tmp_path / "unbroken")
    assert len(checkpoints(out)) == 2


@pytest.mark.parametrize("settings, name", [
    ({"Mesh/Degree": 2}, "Mesh/Degree"), ({"Model/Species": "v, u"}, "Model/Species"),
    ({"Domain/Shape": "disk", "Output/Probes": ""}, "Domain/Shape"), ({"Domain/Size": "2, 1"}, "Domain/Size"),
    ({"Output/Probes": "0.5, 0.5"}, "Output/Probes"), ({"Time/End": 400}, "Time/End")])
def test_resume_refuses_a_change_by_name(settings, name, unbroken):
    before = (unbroken / "statistics.csv").read_bytes()
    result = run(MODEL, ACCURATE | settings, ["--output", unbroken, "--resume"], 2, status=2)
    assert result.stderr.count("Error") == 1 and f"--set: {name}: " in result.stderr
    assert (unbroken / "statistics.csv").read_bytes() == before


def test_resume_refuses_when_all_checkpoints_are_damaged(unbroken, out):
    shutil.copytree(unbroken, out)
    older, newer = checkpoints(out)
    (older / "cells-0.bin").unlink()
    (newer / "manifest.txt").write_text((newer / "manifest.txt").read_text().replace("step = ", "step = 1"))
    assert run(MODEL, SETTINGS, ["--output", out, "--resume"], status=2).stderr.count("is damaged") == 2
    assert_whole(out)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_stored_checkpoint_of_format_1_resumes(ranks, out):
    stored = ROOT / "tests" / "data" / "format_1"
    shutil.copytree(stored / "stored", out)
    before = table(out / "statistics.csv")
    columns = solve(stored / "model.prm", out, {"Time/End": 1}, ["--resume"], ranks)
    assert list(columns["time"][:len(before["time"])]) == list(before["time"])
    assert "Resuming at t = 0.25" in (out / "log.txt").read_text()
    assert columns["error_l2"][-1] < 2e-3 and snapshot_times(out) == [0, 0.25, 1]


def test_a_new_run_sets_results_and_nothing_else_aside(blank, out):
    for value in (1, 2, 3):
        solve(blank, out, {"Model/Initial values": value})
        (out / "notes.txt").write_text("mine")
    assert [table(folder / "statistics.csv")["max_u"][0]
            for folder in (out / "previous-1", out / "previous-2", out)] == [1, 2, 3]
    assert snapshot_times(out / "previous-1") == [0, 1] and checkpoints(out / "previous-1")
    assert list(out.glob("**/notes.txt")) == [out / "notes.txt"]


def test_a_directory_in_use_is_refused(blank, out):
    process = start(out, settings={"Time/Step": 1e-6})
    try:
        wait_until((out / "solution.pvd").exists, process)
        assert "in use" in run(blank, {"Model/Initial values": 1}, ["--output", out], 2, status=2).stderr
        assert not (out / "previous-1").exists()
    finally:
        process.kill()
        process.communicate()


def test_an_unwritable_directory_is_an_error_on_all_ranks(blank):
    result = run(blank, {"Model/Initial values": 1}, ["--output", blank / "inside a file"], 2, status=1)
    assert result.stderr.count("Error: cannot write") == 1


@pytest.mark.parametrize("rank", [0, 1])
def test_a_write_that_fails_on_one_rank_is_an_error_on_all_and_can_be_resumed(rank, unbroken, out):
    process = start(out, 2)
    wait_until(lambda: checkpoints(out), process)
    # To the program, a file size limit looks like a full disk.
    resource.prlimit(ranks_of(process)[rank], resource.RLIMIT_FSIZE, (2000, 2000))
    assert process.communicate()[0].count("Error: cannot write") == 1 and process.returncode == 1
    assert snapshot_times(out)
    solve(MODEL, out, ACCURATE, ["--resume"])
    assert_close(out, unbroken)


def test_close_times_stay_apart(blank, out):
    solve(blank, out,
          {"Model/Initial values": 1, "Time/End": 9e6, "Output/Times": "8e6, 8e6 + 0.1, 8e6 + 0.1000001"})
    assert snapshot_times(out) == [0, 8e6, 8e6 + 0.1, 8e6 + 0.1000001, 9e6]
