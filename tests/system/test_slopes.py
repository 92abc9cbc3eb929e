"""Slopes, normals and curvature in formulas, against closed forms."""
import numpy as np
import pytest
from program import run, solve

UNIFORM = {"Model/Initial values": 1}


@pytest.mark.parametrize("ranks", [1, 2])
def test_kpz_is_the_logarithm_of_heat(ranks, blank, out):
    columns = solve(blank, out, {
        "Model/Kinetics": "dx(u)^2 + dy(u)^2", "Model/Initial values": "log(1 + 0.9*cos(pi*X)*cos(pi*Y))",
        "Domain/Map": "2*X; Y", "Time/End": 0.05, "Output/Probes": "0, 0; 1, 0"}, ranks=ranks)
    left = 0.9 * np.exp(-1.25 * np.pi**2 * 0.05)
    found = [columns[f"probe{k}_u"][-1] for k in (1, 2)]
    assert found == pytest.approx(np.log([1 + left, 1 - left]), abs=2e-3)


def test_a_slope_on_a_surface_is_tangential(blank, out):
    """The slope of u = z along z is 1 - z^2."""
    columns = solve(blank, out, {
        "Model/Species": "u, v", "Model/Diffusion": "0; 0", "Model/Kinetics": "0; dz(u^2/2)",
        "Model/Initial values": "2 + z; 0", "Domain/Shape": "sphere", "Output/Probes": "0.8, 0, 0.6"})
    assert columns["probe1_v"][-1] == pytest.approx(2.6 * 0.64, rel=2e-3)


@pytest.mark.parametrize("shape, total", [
    ({"Domain/Shape": "disk", "Domain/Map": "3*X; Y"}, 2 * np.pi + 3 * np.pi),
    ({"Domain/Shape": "disk", "Domain/Map": "-3*X; Y"}, 2 * np.pi + 3 * np.pi),
    ({"Domain/Shape": "ball"}, 8 * np.pi + 4 / 3 * np.pi)])
def test_the_curvature_and_the_normal_have_their_integrals(shape, total, blank, out):
    columns = solve(blank, out, UNIFORM | shape | {"Boundary/Fluxes": "u at all: curvature + x*nx"})
    assert columns["total_u"][-1] - columns["total_u"][0] == pytest.approx(total, rel=1e-3)


def test_a_typed_curvature_is_as_implicit_as_tension(blank, out):
    typed, named = (solve(blank, out, UNIFORM | {"Domain/Shape": "disk", "Domain/Map": "2*X; Y"} | growth)
                    for growth in ({"Growth/Normal velocity": "-curvature/2"}, {"Growth/Tension": 0.5}))
    assert typed["measure"][-1] == pytest.approx(np.pi, rel=1e-3)
    assert len(typed["time"]) < 1.1 * len(named["time"])


def test_names_of_the_users_hide_the_built_in_ones(blank, out):
    columns = solve(blank, out, UNIFORM | {
        "Model/Species": "curvature", "Model/Kinetics": "-nx*dx*curvature",
        "Model/Constants": "nx = 3, dx = 0.1"})
    assert columns["total_curvature"][-1] == pytest.approx(np.exp(-0.3), rel=1e-3)


@pytest.mark.parametrize("name, formula, cause", [
    ("Model/Kinetics", "nx", "no value inside the domain"),
    ("Growth/Rate", "curvature", "no value inside the domain"),
    ("Domain/Map", "X + nx; Y", "cannot use its normal"),
    ("Model/Kinetics", "dz(u)", "no coordinate z"),
    ("Model/Kinetics", "dx(u*x)", "none of place"),
    ("Model/Kinetics", "dx(dx(u))", "second derivative"),
    ("Model/Initial values", "dx(u)", "cannot depend on the species")])
def test_a_name_with_no_meaning_is_refused(name, formula, cause, blank):
    message = run(blank, UNIFORM | {name: formula}, ["--validate"], status=2).stderr
    assert name in message and cause in message
