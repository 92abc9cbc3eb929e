"""What a new user types first, with no numerical settings, against independent solutions."""
import math
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from program import ENVIRONMENT, command, run, solve
from references import finite_volumes
from test_mesh_files import gmsh

FISHER = {"Domain/Shape": "interval", "Model/Kinetics": "u*(1 - u)"}
SCHNAKENBERG = {"Model/Species": "u, v", "Model/Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v",
                "Model/Initial values": "1; 0.9", "Model/Noise amplitude": 0.05}


def quietly(file, out, settings, ranks=1, most_unknowns=1.5e5):
    columns = solve(file, out, settings, ranks=ranks)
    assert "Warning" not in (out / "log.txt").read_text()
    assert np.all(columns["tolerance_met"] == 1) and columns["dofs"].max() < most_unknowns
    return columns


def at(columns, name, moment):
    return columns[name][columns["time"] == moment][0]


def test_a_front_keeps_the_speed_that_theory_gives_it(blank, out):
    columns = quietly(blank, out, FISHER | {"Domain/Size": 5000, "Model/Initial values": "x < 5",
                                            "Time/End": 2000, "Output/Times": 1000})
    # Bramson: the front is at 2 t - 3/2 log t.
    assert columns["total_u"][-1] - at(columns, "total_u", 1000) == pytest.approx(
        2000 - 1.5 * math.log(2), rel=2e-3)
    assert columns["min_u"].min() == 0


def test_a_shallow_tail_drives_a_faster_front(blank, out):
    columns = quietly(blank, out, FISHER | {"Domain/Size": 600, "Time/End": 200, "Output/Times": 100,
                                            "Model/Initial values": "1/(1 + exp((x - 20)/2))"})
    assert columns["total_u"][-1] - at(columns, "total_u", 100) == pytest.approx(250, rel=2e-3)


@pytest.mark.parametrize("kinetics, initial, sign, rest", [
    ("-u*(1 - u)", "x > 10", -1, 1), ("u*(1 + u)", "-(x < 10)", -1, 0)], ids=["from 1", "negative"])
def test_other_unstable_states_are_invaded_alike(kinetics, initial, sign, rest, blank, out):
    columns = quietly(blank, out, FISHER | {"Domain/Size": 300, "Time/End": 100, "Model/Kinetics": kinetics,
                                            "Model/Initial values": initial, "Output/Probes": 300})
    _, sizes, (u,) = finite_volumes(lambda x: [x < 10], lambda u: [u * (1 - u)], [1], 300, 100, 1500)
    assert sign * (columns["total_u"][-1] - 300 * rest) == pytest.approx(u @ sizes, rel=5e-3)
    assert columns["probe1_u"][-1] == pytest.approx(rest, abs=1e-9)


def test_an_epidemic_with_a_latent_stage(blank, out):
    columns = quietly(blank, out, {
        "Domain/Shape": "interval", "Domain/Size": 200, "Time/End": 120, "Model/Species": "s, e, i",
        "Model/Diffusion": "0; 0; 1", "Model/Kinetics": "-2*s*i; 2*s*i - e; e - 0.5*i",
        "Model/Initial values": "1; 0; 0.1*(x < 2)"})
    _, sizes, (s, _, _) = finite_volumes(lambda x: [1, 0, 0.1 * (x < 2)],
                                         lambda s, e, i: [-2 * s * i, 2 * s * i - e, e - 0.5 * i],
                                         [0, 0, 1], 200, 120, 1000)
    assert 200 - columns["total_s"][-1] == pytest.approx(200 - s @ sizes, rel=5e-3)


def test_a_front_on_a_growing_interval(blank, out):
    columns = quietly(blank, out, FISHER | {"Domain/Size": 100, "Domain/Map": "X*(1 + t/30)", "Time/End": 60,
                                            "Model/Initial values": "X < 5"})
    _, sizes, (u,) = finite_volumes(lambda x: [x < 5], lambda u: [u * (1 - u)], [1], 100, 60, 1500,
                                    stretch=lambda t: 1 + t / 30)
    assert columns["total_u"][-1] == pytest.approx(3 * u @ sizes, rel=3e-3)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_front_on_a_sphere(ranks, blank, out):
    columns = quietly(blank, out, FISHER | {
        "Domain/Shape": "sphere", "Domain/Size": 30, "Time/End": 30, "Output/Probes": "-18, 0, -24",
        "Model/Initial values": "0.6*X + 0.8*Z > 30*cos(0.2)"}, ranks)
    _, sizes, (u,) = finite_volumes(lambda s: [s < 6], lambda u: [u * (1 - u)], [1], 30 * np.pi, 30, 1100,
                                    area=lambda s: 60 * np.pi * np.sin(s / 30))
    assert columns["total_u"][-1] == pytest.approx(u @ sizes, rel=5e-3)
    assert 0 <= columns["probe1_u"][-1] < 1e-9


def test_a_front_is_not_hurried_by_fine_cells_behind_it(blank, out):
    wall = FISHER | {"Domain/Size": 300, "Time/End": 120, "Model/Species": "u, v",
                     "Model/Diffusion": "1; 1e-4",
                     "Model/Kinetics": "u*(1 - u); -v", "Boundary/Values": "v at left: 1",
                     "Model/Initial values": "x < 10; 0"}
    _, sizes, (u,) = finite_volumes(lambda x: [x < 10], lambda u: [u * (1 - u)], [1], 300, 120, 1500)
    assert quietly(blank, out, wall)["total_u"][-1] == pytest.approx(u @ sizes, rel=5e-3)


def test_a_tumour_in_a_box(blank, out):
    columns = quietly(blank, out,
                      FISHER | {"Domain/Shape": "box", "Domain/Size": "30, 30, 30", "Time/End": 12,
                                "Model/Initial values": "X^2 + Y^2 + Z^2 < 9"}, 2, 4e5)
    _, sizes, (u,) = finite_volumes(lambda r: [r < 3], lambda u: [u * (1 - u)], [1], 45, 12, 600,
                                    area=lambda r: np.pi / 2 * r**2)
    assert columns["total_u"][0] == pytest.approx(4.5 * np.pi, rel=1e-3)
    assert columns["total_u"][-1] == pytest.approx(u @ sizes, rel=1e-2)


@pytest.mark.parametrize("settings, words", [
    ({"Mesh/Strategy": "none", "Mesh/Initial refinement": 5}, "cells ahead of it are too long"),
    ({"Mesh/Maximum refinement": 5}, "Raise Mesh/Maximum refinement"),
    ({"Time/Step": 0.25, "Time/Scheme": "euler"}, "Shorten Time/Step")])
def test_settings_that_spoil_a_front_are_warned_of(settings, words, blank, out):
    result = run(blank, FISHER | {"Domain/Size": 400, "Time/End": 30, "Model/Initial values": "x < 10"}
                 | settings, ["--output", out])
    assert result.stderr.count(words) == 1 and "the front of u" in result.stderr and "near X" in result.stderr


def test_a_relative_tolerance_keeps_a_front_right(blank, out):
    columns = solve(blank, out,
                    FISHER | {"Domain/Size": 400, "Time/End": 150, "Mesh/Relative tolerance": 3e-3,
                              "Model/Initial values": "0.5*(1 - tanh(x - 10))"})
    assert columns["total_u"][-1] == pytest.approx(300.866, rel=3e-3)


@pytest.mark.parametrize("shape, size, rest", [("interval", "L", ""), ("rectangle", "L, L/3", ", 1e-5"),
                                               ("box", "L, L/2, L/2", ", 1e-5, 2e-5")])
def test_a_source_in_a_stripe_in_si_units(shape, size, rest, blank, out):
    length, width, decay = 5e-4, 3.7e-5, 1e-4
    columns = quietly(blank, out, {
        "Model/Constants": f"L = {length}", "Domain/Shape": shape, "Domain/Size": size, "Time/End": 2e5,
        "Model/Diffusion": 1e-12, "Model/Kinetics": f"if(x < {width}, 2e-13, 0) - 1e-4*u",
        "Model/Initial values": 0, "Output/Probes": f"0{rest}; 2e-4{rest}"})
    ratio = 2e-9 / np.sinh(length / decay)
    assert columns["probe1_u"][-1] == pytest.approx(2e-9 - ratio * np.sinh((length - width) / decay),
                                                    rel=2e-3)
    assert columns["probe2_u"][-1] == pytest.approx(
        ratio * np.sinh(width / decay) * np.cosh((length - 2e-4) / decay), rel=2e-3)


def test_diffusion_that_jumps(blank, out):
    columns = quietly(blank, out, {"Model/Diffusion": "if(x < 0.37, 0.1, 1)", "Model/Initial values": 0,
                                   "Boundary/Values": "u at left: 1; u at right: 0", "Time/End": 20,
                                   "Output/Probes": "0.6, 0.3"})
    assert columns["probe1_u"][-1] == pytest.approx(0.4 / (3.7 + 0.63), rel=3e-3)


def test_walls_that_disagree_at_a_corner(blank, out):
    columns = quietly(blank, out, {"Model/Initial values": 0, "Boundary/Values": "u at top: 1; u at all: 0",
                                   "Time/End": 2, "Output/Probes": "0.5, 0.5; 0.1, 0.9"}, 2)
    odd = np.arange(1, 150, 2) * np.pi
    assert [columns["probe1_u"][-1], columns["probe2_u"][-1]] == pytest.approx(
        [0.25, np.sum(4 / odd * np.sin(0.1 * odd) * np.sinh(0.9 * odd) / np.sinh(odd))], abs=5e-4)


@pytest.mark.parametrize("settings, total", [
    ({"Model/Initial values": "(X - 0.31)^2 + (Y - 0.57)^2 < 0.004^2"}, np.pi * 0.004**2),
    ({"Model/Initial values": "exp(-((X - 0.31)^2 + (Y - 0.57)^2)/1e-6)"}, np.pi * 1e-6),
    ({"Domain/Shape": "disk", "Model/Initial values": "X + Y > 0.5"}, np.arccos(8**-0.5) - 7**0.5 / 8),
    ({"Domain/Shape": "ball", "Model/Initial values": "Z > 0.3"}, np.pi * 0.49 * 2.3 / 3),
    ({"Domain/Size": "7, 1", "Boundary/Periodic": "X, Y", "Model/Initial values": "X < 0.123"}, 0.123),
], ids=["speck", "spike", "segment", "cap", "periodic"])
def test_totals_start_right_and_stay(settings, total, blank, out):
    columns = quietly(blank, out, {"Model/Diffusion": 0.05} | settings, 2, 3e5)
    assert columns["total_u"][0] == pytest.approx(total, rel=1e-3)
    assert np.ptp(columns["total_u"]) < 1e-11 * total and columns["min_u"].min() >= 0


def test_a_jump_that_does_not_diffuse_stays_where_it_was_typed(blank, out):
    columns = quietly(blank, out, {"Model/Diffusion": 0, "Model/Kinetics": "-u", "Output/Probes":
                                   "0.32, 0.5; 0.345, 0.5", "Model/Initial values": "X < 1/3"})
    assert [columns[name][-1] * np.e for name in ("probe1_u", "probe2_u", "total_u")] == pytest.approx(
        [1, 0, 1 / 3], abs=5e-4)


@pytest.mark.parametrize("settings, total", [
    ({"Model/Kinetics": "exp(-(t - 61.3)^2/1e-4)"}, 0.01 * np.pi**0.5),
    ({"Model/Kinetics": "t - 7*floor(t/7) < 0.01"}, 0.15),
    ({"Model/Kinetics": "sin(t) > 0.99999"}, 32 * np.arccos(0.99999)),
    ({"Boundary/Fluxes": "u at left: if(abs(t - 33) < 1e-3, 5, 0)"}, 0.01),
    ({"Model/Kinetics": "t >= 50 && t <= 50.25", "Time/Step": 1, "Output/Times": 50}, 0.25),
], ids=["smooth", "weekly", "crests", "flux", "fixed steps"])
def test_no_dose_is_missed(settings, total, blank, out):
    columns = quietly(blank, out, {"Domain/Shape": "interval", "Model/Initial values": 0, "Time/End": 100}
                      | settings)
    assert columns["total_u"][-1] == pytest.approx(total, rel=2e-3)


def test_a_wall_that_is_switched_on(blank, out):
    columns = quietly(blank, out, {"Model/Diffusion": 0.01, "Model/Initial values": 0, "Time/End": 3,
                                   "Boundary/Values": "u at left: t > 2", "Output/Probes": "0.1, 0.5"})
    assert at(columns, "max_u", 2) == 0
    assert columns["probe1_u"][-1] == pytest.approx(math.erfc(0.5), abs=1e-3)


@pytest.mark.parametrize("settings, level", [
    ({"Model/Diffusion": "0.01; 1", "Time/End": 0.01, "Output/Probes": "0.3, 0.4"}, 6),
    ({"Model/Diffusion": "0.03; 1", "Time/End": 12, "Domain/Shape": "ball", "Output/Probes": "0.3, 0.4, 0"},
     1),
], ids=["for a moment", "in a ball"])
def test_noise_gives_what_a_fixed_mesh_of_gauss_points_gives(settings, level, blank, out):
    found = quietly(blank, out, SCHNAKENBERG | settings, 2, 3e5)
    expected = solve(blank, out, SCHNAKENBERG | settings | {"Mesh/Strategy": "none", "Mesh/Degree": 4,
                                                            "Mesh/Initial refinement": level}, ranks=2)
    variation = expected["max_u"][-1] - expected["min_u"][-1]
    assert found["probe1_u"][-1] == pytest.approx(expected["probe1_u"][-1], abs=0.02 * variation)


@pytest.mark.parametrize("solid, size", [("Box(1) = {0, 0, 0, 6, 1, 1}", 0.5),
                                         ("Cylinder(1) = {0, 0.5, 0.5, 6, 0, 0, 0.5}", 0.3)])
def test_a_bump_in_a_rod_of_tetrahedra(solid, size, blank, out, tmp_path):
    rod = gmsh(tmp_path, f'SetFactory("OpenCASCADE"); {solid}; Mesh.MeshSizeMax = {size};', "rod.msh", "-3")
    columns = quietly(blank, out, rod | {"Model/Diffusion": 0.1, "Model/Initial values": "exp(-2*(X - 3)^2)",
                                         "Output/Probes": "3, 0.5, 0.5"})
    assert columns["probe1_u"][-1] == pytest.approx(1.8**-0.5, rel=3e-3)


def test_a_formula_that_is_singular_on_the_boundary(blank, out):
    columns = quietly(blank, out, {"Model/Kinetics": "sin(X)/X", "Model/Initial values": 0})
    assert columns["total_u"][-1] == pytest.approx(0.946083070, rel=1e-6)


def test_long_boxes_get_square_cells_unless_a_level_is_set(blank, out):
    strip = {"Domain/Size": "50, 5", "Model/Initial values": 1}
    assert "10 coarse cells" in run(blank, strip, ["--validate"]).stdout
    assert "8 coarse cells" in run(blank, strip | {"Domain/Map": "X; 80*Y"}, ["--validate"]).stdout
    assert solve(blank, out, strip | {"Mesh/Initial refinement": 2})["cells"][0] == 16


def test_an_early_warning_does_not_silence_a_later_one(blank, out):
    result = run(blank, {"Domain/Shape": "interval", "Model/Diffusion": 1e-6, "Model/Initial values": 1,
                         "Mesh/Maximum refinement": 5, "Time/End": 40, "Model/Kinetics": "10*(1 - u)",
                         "Boundary/Fluxes": "u at left: t < 1; u at right: t > 30"}, ["--output", out])
    first, second = result.stderr.splitlines()
    assert "near X = (0.01" in first and "near X = (0.98" in second and "the error in u" in second


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_long_first_step_shows_progress_and_heeds_a_signal(ranks, blank, out):
    # A front may not use multigrid, so this one step takes thousands of iterations.
    settings = FISHER | {"Domain/Shape": "rectangle", "Model/Initial values": "X < 0.1", "Time/Step": 1,
                         "Time/Scheme": "euler", "Mesh/Strategy": "none", "Mesh/Initial refinement": 8}
    process = subprocess.Popen(command(blank, settings, ["--output", out], ranks), env=ENVIRONMENT,
                               stdout=subprocess.PIPE, text=True)
    assert any("has taken" in line for line in process.stdout)
    asked = time.monotonic()
    os.kill(process.pid, signal.SIGUSR1)
    assert "on a signal" in process.communicate()[0] and process.returncode == 3
    assert time.monotonic() - asked < 30


def test_a_source_that_starts_from_zero_needs_no_fine_mesh(blank, out):
    columns = quietly(blank, out, {"Model/Initial values": 1, "Model/Kinetics": "t*Y"})
    assert columns["total_u"][-1] == pytest.approx(1.25, rel=1e-3) and columns["dofs"].max() < 1e4
