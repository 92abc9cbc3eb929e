"""Rectangles and boxes on grids, against closed forms."""
import re
import shutil

import numpy as np
import pytest
from program import ROOT, solve

# A plane wave of the complex Ginzburg-Landau equation: A = sqrt(1 - k^2) exp(i (k.x - w t)).
PLANE_WAVE = {
    "Model/Species": "u, v", "Model/Constants": "b = 0.5, c = -1, k2 = 0.13, w = b*k2 + c*(1 - k2)",
    "Model/Diffusion": "1; 1", "Model/Cross diffusion": "u by v: -b; v by u: b",
    "Model/Kinetics": "u - (u^2 + v^2)*(u - c*v); v - (u^2 + v^2)*(v + c*u)",
    "Model/Initial values": "sqrt(1 - k2)*cos(0.3*x + 0.2*y); sqrt(1 - k2)*sin(0.3*x + 0.2*y)",
    "Domain/Size": "40*pi, 20*pi", "Boundary/Periodic": "X, Y", "Time/End": 40, "Output/Probes": "7, 11"}


def share_on_a_grid(out):
    found = re.search(r"(\d+)% of the steps on a grid", (out / "log.txt").read_text())
    return int(found[1]) if found else 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_higher_order_follows_a_wave_in_fewer_steps(ranks, blank, tmp_path):
    exact = 0.87**0.5 * np.cos(0.3 * 7 + 0.2 * 11 - (0.5 * 0.13 - 0.87) * 40)
    runs = {order: solve(blank, tmp_path / order, PLANE_WAVE | {"Time/Highest order": order}, ranks=ranks)
            for order in ("3", "auto")}
    assert share_on_a_grid(tmp_path / "auto") == 100
    assert runs["auto"]["probe1_u"][-1] == pytest.approx(exact, abs=1e-2)
    assert runs["auto"]["step"][-1] < 0.7 * runs["3"]["step"][-1]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("grid", ["auto", "never"])
def test_a_spot_that_fills_the_square_goes_from_a_forest_to_a_grid(grid, ranks, blank, out):
    columns = solve(blank, out, {
        "Model/Initial values": "exp(-((x - 0.4)^2 + (y - 0.5)^2)/1e-5)/(pi*1e-5)", "Time/End": 0.1,
        "Output/Times": "1e-6", "Output/Probes": "0.2, 0.4", "Mesh/Grid": grid}, ranks=ranks)
    modes = np.pi * np.arange(1, 20)
    exact = np.prod([1 + 2 * np.sum(np.cos(modes * start) * np.cos(modes * x) * np.exp(-0.1 * modes**2))
                     for start, x in ((0.4, 0.2), (0.5, 0.4))])
    assert columns["probe1_u"][-1] == pytest.approx(exact, abs=2e-3)
    assert columns["total_u"] == pytest.approx(columns["total_u"][0], rel=1e-11)
    assert 0 < share_on_a_grid(out) < 100 if grid == "auto" else share_on_a_grid(out) == 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_growing_box_with_unlike_sides(ranks, blank, out):
    columns = solve(blank, out, {
        "Domain/Shape": "box", "Domain/Map": "X*(1 + t); Y; Z/(1 + t)", "Model/Diffusion": 0.01,
        "Model/Initial values": "sin(4.5*pi*X)*cos(2*pi*Y)*cos(2*pi*Z)", "Boundary/Periodic": "Z",
        "Boundary/Values": "u at left: 0", "Output/Probes": "0.1, 0.1, 0.1"}, ranks=ranks)
    decay = 0.01 * np.pi**2 * (4.5**2 / 2 + 4 + 4 * 7 / 3)
    assert share_on_a_grid(out) == 100
    assert columns["probe1_u"][-1] == pytest.approx(
        np.sin(0.45 * np.pi) * np.cos(0.2 * np.pi)**2 * np.exp(-decay), abs=5e-4)


@pytest.mark.parametrize("ranks, grid", [(1, "auto"), (3, "auto"), (2, "never")])
def test_the_stored_checkpoint_of_a_grid_resumes(ranks, grid, out):
    shutil.copytree(ROOT / "tests" / "data" / "format_3_grid", out)
    settings = {"Time/End": 2, "Mesh/Grid": grid}
    columns = solve(out / "parameters-given.prm", out, settings, ["--resume"], ranks)
    assert "Resuming at t = 1" in (out / "log.txt").read_text()
    assert share_on_a_grid(out) == 100 if grid == "auto" else share_on_a_grid(out) < 100
    assert columns["probe1_u"][-1] == pytest.approx(
        np.cos(0.3 * np.pi) * np.cos(0.2 * np.pi) * np.exp(-0.26 * np.pi**2), abs=2e-4)
