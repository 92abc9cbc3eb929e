"""--continue and --branches, against closed forms and against --steady."""
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from check_cases import read_table
from program import ENVIRONMENT, command, run, table

AT_ONCE = {"Time/End": 0, "Model/Constants": "a = 1", "Model/Initial values": 0}
LINE = {"Domain/Shape": "interval"}
SCHNAKENBERG = {"Model/Species": "u, v", "Model/Diffusion": "0.01; 1", "Model/Initial values": "1; 0.9",
                "Model/Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v"}
# The shortest wave that grows there.
HIGHEST = np.sqrt(max(np.roots([0.01, -0.79, 1])))
# The length at which half a peak ceases to exist, from tests/stability/peak_splitting.
FOLD = 1.62636843538


def follow(file, out, settings, interval, branches=0, ranks=1):
    """Returns the columns of the branches, and each bifurcation as (branch, kind, place, multiplicity)."""
    result = run(file, AT_ONCE | settings, ["--output", out, "--continue", interval, "--branches", branches],
                 ranks)
    assert result.stderr == ""
    name = interval.split("=")[0]
    columns = table(out / "branch.csv")
    assert len(re.findall("<DataSet", (out / "branch.pvd").read_text())) == len(columns["branch"])
    assert not (out / "branch-points").exists()
    return columns, [(int(row["branch"]), row["kind"], float(row[name]), int(row["multiplicity"]))
                     for row in read_table(out / "bifurcations.csv")]


def near(value, share=1e-4):
    return pytest.approx(value, rel=share)


PLACES = {
    "a jump": LINE | {"Model/Kinetics": "(X < a/3) - u", "Model/Diffusion": 0.01},
    "a jump in the diffusion": LINE | {"Model/Kinetics": 1, "Model/Diffusion": "1 + 9*(X < 0.3*a)",
                                       "Boundary/Values": "u at all: 0"},
    "a size and an integral": LINE | {"Domain/Size": "a", "Model/Kinetics": "a*X - u*integral(u)",
                                      "Model/Initial values": 1},
    "a torus": {"Domain/Shape": "torus", "Domain/Size": "a, 0.3*sqrt(a)", "Model/Kinetics": "X^2 + Z - u",
                "Mesh/Initial refinement": 0},
    "a total": LINE | {"Domain/Size": "a", "Model/Initial values": "a^2*X", "Model/Drift": "u: a"},
    "a value on a side": LINE | {"Model/Kinetics": "-u^a", "Boundary/Values": "u at 0: 1 + a",
                                 "Model/Initial values": 1},
    "a slope at a side": LINE | {"Model/Kinetics": "1 - u", "Boundary/Fluxes": "u at 0: a/4*dx(u) - u"},
    "another constant": LINE | {"Model/Constants": "a = 1, b = a^2", "Domain/Map": "X + b*X^2",
                                "Model/Kinetics": "x - u"},
    "a steady species": LINE | {"Model/Species": "u, c", "Model/Steady species": "c",
                                "Model/Diffusion": "1; 1", "Model/Kinetics": "c - u^2; 1 - 5*a*u*c",
                                "Model/Initial values": "1; 1", "Boundary/Values": "c at all: 1"},
}


@pytest.mark.parametrize("name", PLACES)
def test_a_branch_ends_at_the_steady_state_of_its_last_value(name, blank, out):
    columns, _ = follow(blank, out, PLACES[name], "a=1:2")
    run(blank, AT_ONCE | PLACES[name], ["--steady", "--constant", "a=2", "--output", out / "last"])
    steady = table(out / "last" / "steady.csv")
    assert (columns["a"][0], columns["a"][-1]) == (1, 2)
    for column in ("measure", "total_u", "l2_u"):
        assert columns[column][-1] == near(steady[column][0], 2e-4)


@pytest.mark.parametrize("mode, total", [("stretch", 1.5), ("apical", 9)])
def test_time_keeps_a_total_unless_tissue_is_added(mode, total, blank, out):
    columns, _ = follow(blank, out, LINE | {"Model/Initial values": "1 + X", "Domain/Map": "X*(1 + t)",
                                            "Growth/Mode": mode}, "t=0:5")
    assert columns["total_u"][-1] == near(total, 1e-6) and not columns["unstable"].any()


def test_a_ring_has_double_points_and_a_branch_that_closes(blank, out):
    columns, found = follow(blank, out, SCHNAKENBERG | LINE | {"Boundary/Periodic": "X", "Domain/Size": "a"},
                            "a=0.5:3.4", 1)
    assert found[:4] == [(1, "branch", near(2 * np.pi * n / HIGHEST), 2) for n in (1, 2, 3, 4)]
    assert [place for _, kind, place, _ in found if kind == "fold"] == [near(2 * FOLD)] * 2
    assert columns["a"][-1] == near(2 * np.pi / HIGHEST, 1e-2) and columns["branch"].max() == 2
    assert "it closes" in (out / "log.txt").read_text()


def test_a_square_has_stripes_and_spots(blank, out):
    columns, found = follow(blank, out, SCHNAKENBERG | {"Domain/Size": "a, a"}, "a=0.3:0.45", 5, ranks=2)
    assert [entry[:2] for entry in found] == [(1, "branch"), (3, "fold")]
    line, _ = follow(blank, out / "line", SCHNAKENBERG | LINE | {"Domain/Size": "a"}, "a=0.3:0.45", 5)
    stripes, spots = (columns["max_u"][columns["branch"] == number][-1] for number in (2, 3))
    assert stripes == near(line["max_u"][-1]) and spots > 1.5 * stripes and columns["branch"].max() == 3


def test_a_pattern_that_can_turn_is_followed(blank, out):
    columns, found = follow(blank, out, SCHNAKENBERG | {"Domain/Shape": "sphere", "Domain/Size": "a",
                                                        "Mesh/Initial refinement": 1}, "a=0.12:0.25", 3)
    assert found == [(1, "branch", near(2**0.5 / HIGHEST), 3)]
    assert columns["a"][-1] == 0.25 and columns["branch"].max() == 2 and columns["unstable"][-1] == 0


def test_both_sides_of_a_transcritical_point_in_any_units(blank, out):
    columns, found = follow(blank, out, LINE | {"Model/Kinetics": "u*(a - 1e9*u)"}, "a=-1:2", 1)
    assert found == [(1, "branch", pytest.approx(0, abs=1e-5), 1)]
    second = (columns["branch"] == 2) & (columns["step"] > 0)
    assert columns["max_u"][second] == pytest.approx(1e-9 * columns["a"][second], rel=1e-5, abs=1e-16)
    assert list(columns["unstable"][second]) == list(columns["a"][second] < 0)
    assert (columns["a"][second].min(), columns["a"][second].max()) == (-1, 2)


def test_a_double_hopf_point(blank, out):
    brusselator = {"Model/Species": "u, v", "Model/Diffusion": "0.008; 0.004", "Domain/Size": "0.5, 0.5",
                   "Model/Kinetics": "2 - (a + 1)*u + u^2*v; a*u - u^2*v", "Model/Initial values": "2; a/2"}
    columns, found = follow(blank, out, brusselator, "a=4:5.6")
    assert found == [(1, "hopf", near(5), 1), (1, "hopf", near(5 + 0.012 * 4 * np.pi**2), 2)]
    assert sorted(set(columns["unstable"])) == [0, 2, 6]


def test_an_instability_that_is_narrower_than_a_step(blank, out):
    _, found = follow(blank, out, LINE | {"Model/Kinetics": "(1e-5 - (a - 0.4)^2)*u"}, "a=0:1")
    assert found == [(1, "branch", near(0.4 + sign * 1e-5**0.5), 1) for sign in (-1, 1)]


def test_modes_that_cross_both_ways_within_a_step(blank, out):
    pair = {"Model/Species": "u, v", "Model/Diffusion": "1; 1", "Model/Initial values": "0; 0",
            "Model/Kinetics": "(0.5 - a)*u; (a - 0.504)*v"}
    _, found = follow(blank, out, LINE | pair, "a=0:1")
    assert found == [(1, "branch", near(0.5), 1), (1, "branch", near(0.504), 1)]


def test_a_constant_with_the_name_of_a_column(blank, out):
    run(blank, LINE | AT_ONCE | {"Model/Constants": "cells = 1", "Model/Kinetics": "cells - u"},
        ["--continue", "cells=1e-3:1e3", "--output", out])
    columns = table(out / "branch.csv")
    assert columns["max_u"] == pytest.approx(columns["constant_cells"], rel=1e-6)
    assert np.sum(columns["constant_cells"] < 1) > 10


def test_a_branch_that_ends_is_an_error_and_keeps_its_points(blank, out):
    result = run(blank, LINE | AT_ONCE | {"Model/Kinetics": "sqrt(1.5 - a) - u"},
                 ["--continue", "a=1:2", "--output", out], status=1)
    assert "cannot follow branch 1 past a = 1.4" in result.stderr and "End the interval" in result.stderr
    assert table(out / "branch.csv")["a"][-1] == near(1.5, 1e-2)


@pytest.mark.parametrize("kill, status", [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 3)])
def test_the_tables_are_whole_after_a_kill(kill, status, blank, out):
    words = command(blank, AT_ONCE | SCHNAKENBERG | {"Domain/Size": "a, a"},
                    ["--continue", "a=0.3:3", "--branches", 50, "--output", out])
    with subprocess.Popen(words, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as process:
        while not (out / "bifurcations.csv").exists() or len(read_table(out / "bifurcations.csv")) < 2:
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(kill)
    assert process.returncode == status
    for name in ("branch.csv", "bifurcations.csv"):
        lines = (out / name).read_text().splitlines(keepends=True)
        assert len({line.count(",") for line in lines}) == 1 and lines[-1].endswith("\n")
    assert (out / "branch.pvd").read_text().count("<DataSet") >= len(read_table(out / "branch.csv"))
