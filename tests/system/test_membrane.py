"""Species on the boundary, against closed forms."""
import subprocess
import sys

import numpy as np
import pytest
from program import ROOT, run, solve, table

CASES = ROOT / "tests" / "cases"
EXCHANGE = {"Model/Species": "b", "Model/Initial values": 1, "Membrane/Species": "a",
            "Membrane/Diffusion": 0.1,
            "Membrane/Kinetics": "b - a", "Membrane/Initial values": 0, "Boundary/Fluxes": "b at all: a - b"}


def test_fast_exchange_takes_few_more_steps_and_conserves(out):
    slow, fast = (solve(CASES / "polarising_cell.prm", out, {
        "Model/Definitions": f"binding = {k}*(b*(0.067 + a^2/(1 + a^2)) - a)"}, ranks=2) for k in (1, 1e4))
    assert len(fast["time"]) <= 3 * len(slow["time"])
    for columns in (slow, fast):
        assert np.ptp(columns["cells"]) > 0 and np.ptp(columns["total_a"] + columns["total_b"]) < 1e-10


def mode_error(shape, out, settings):
    """b = 1 + X Y exp(-1.1 t) and a = 1 + 2 X Y exp(-1.1 t), on a disk as on a ball."""
    is_flat = shape == "disk"
    columns = solve(CASES / "membrane_mode.prm", out, {
        "Domain/Shape": shape, "Membrane/Diffusion": 0.15 if is_flat else 0.1, "Output/Probes": "",
        "Mesh/Strategy": "none", "Output/Interval": 0} | settings)
    size, square = (2 * np.pi, np.pi / 4) if is_flat else (4 * np.pi, 4 * np.pi / 15)
    variance = columns["l2_a"][-1]**2 - columns["total_a"][-1]**2 / columns["membrane_measure"][-1]
    assert columns["membrane_measure"][-1] == pytest.approx(size, rel=0.02)
    return abs(variance - 4 * square * np.exp(-2.2 * columns["time"][-1]))


@pytest.mark.parametrize("shape, degree, level",
                         [("disk", 1, 4), ("disk", 2, 2), ("ball", 1, 2), ("ball", 2, 1)])
def test_the_order_of_the_elements(shape, degree, level, out):
    coarse, fine = (mode_error(shape, out, {"Mesh/Degree": degree, "Mesh/Initial refinement": refinement,
                                            "Time/Scheme": "bdf3", "Time/Step": 0.005, "Time/End": 0.2})
                    for refinement in (level, level + 1))
    assert np.log2(coarse / fine) > degree + 0.7


@pytest.mark.parametrize("shape, level", [("disk", 2), ("ball", 1)])
@pytest.mark.parametrize("scheme, order", [("euler", 1), ("bdf2", 2), ("bdf3", 3)])
def test_the_order_of_the_scheme(shape, level, scheme, order, out):
    coarse, fine = (mode_error(shape, out,
                               {"Mesh/Initial refinement": level + (order > 2), "Time/Scheme": scheme,
                                "Time/Step": step}) for step in (0.05, 0.025))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("shape, sides, measure, ranks", [
    ("interval", "all", 2, 1), ("rectangle", "left", 1, 3), ("box", "top, back", 2, 2)])
def test_some_sides_reach_equilibrium(shape, sides, measure, ranks, blank, out):
    corner = ", ".join("011"[:{"interval": 1, "rectangle": 2, "box": 3}[shape]])
    columns = solve(blank, out, EXCHANGE | {
        "Domain/Shape": shape, "Membrane/Sides": sides, "Boundary/Fluxes": f"b at {sides}: a - b",
        "Time/End": 20, "Time/Tolerance": 5e-4,
        "Output/Probes": f"{corner}; {corner.replace('0', '0.5').replace('1', '0.5')}"}, ranks=ranks)
    assert columns["membrane_measure"][-1] == pytest.approx(measure)
    assert columns["probe1_a"][-1] == pytest.approx(1 / (1 + measure), rel=1e-4)
    assert len(columns["time"]) < 400
    assert "probe2_a" not in columns and np.ptp(columns["total_a"] + columns["total_b"]) < 1e-10


def test_a_front_on_the_membrane_has_the_speed_of_one_on_an_interval(blank, out):
    front = {"Diffusion": 1, "Kinetics": "u*(1 - u)", "Initial values": "X < 5"}
    alone = solve(blank, out, {f"Model/{name}": value for name, value in front.items()} | {
        "Domain/Shape": "interval", "Domain/Size": 100, "Time/End": 30})
    columns = solve(blank, out, {f"Membrane/{name}": value for name, value in front.items()} | {
        "Model/Species": "b", "Model/Initial values": 1, "Membrane/Species": "u", "Membrane/Sides": "top",
        "Domain/Size": "100, 10", "Time/End": 30})
    assert columns["total_u"][-1] == pytest.approx(alone["total_u"][-1], rel=3e-3)


def test_the_membrane_moves_the_boundary(blank, out):
    columns = solve(blank, out, EXCHANGE | {"Domain/Shape": "ball", "Growth/Tension": "0.1 + 0*a",
                                            "Time/Tolerance": 5e-3}, ranks=2)
    assert columns["membrane_measure"][-1] == pytest.approx(4 * np.pi * 0.6, rel=1e-3)
    assert np.ptp(columns["total_a"] + columns["total_b"]) < 1e-10


def test_spots_means_snapshots_and_the_report(blank, out):
    columns = solve(blank, out, EXCHANGE | {
        "Domain/Shape": "disk", "Membrane/Initial values": "cos(3*atan2(Y, X)) - 5", "Membrane/Kinetics": 0,
        "Model/Kinetics": "mean(a)", "Boundary/Fluxes": "", "Time/End": 0.1}, ranks=2)
    assert columns["max_b"][-1] == pytest.approx(0.5, rel=1e-6)
    assert table(out / "spots.csv")["spots_a"][-1] == 3
    subprocess.run([sys.executable, ROOT / "source" / "report" / "morphofem-report", out], check=True)
    assert "a, on the membrane" in (out / "report.html").read_text()


@pytest.mark.parametrize("settings, words", [
    ({"Model/Kinetics": "a"}, "Boundary/Fluxes"),
    ({"Model/Drift": "b: a, 0"}, "lives on the membrane"),
    ({"Growth/Rate": "a"}, "lives on the membrane"),
    ({"Domain/Shape": "sphere"}, "Use a ball"),
    ({"Membrane/Sides": "left"}, "name only the sides"),
    ({"Boundary/Values": "a at left: 1"}, "Membrane/Kinetics"),
    ({"Membrane/Species": ""}, "set Membrane/Species")])
def test_refusals_name_the_cure(settings, words, blank):
    assert words in run(blank, EXCHANGE | settings, ["--validate"], status=2).stderr
