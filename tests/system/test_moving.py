"""Shapes that keep moving: long motions, free boundaries, and runs that resume on a mesh that slides."""
import shutil

import meshio
import numpy as np
import pytest
from check_cases import read_table, worst_error
from program import ROOT, report, run, solve, table
from test_mesh_files import gmsh

CASES = ROOT / "tests" / "cases" / "moving"
UNIFORM = {"Model/Initial values": 1}
GLIDING = {"Growth/Normal velocity": "nx + 0.2*mean(curvature)", "Growth/Tension": 0.2}
MEMBRANE = {"Membrane/Species": "a", "Membrane/Diffusion": 0.5, "Membrane/Kinetics": "u - a",
            "Membrane/Initial values": 1, "Boundary/Fluxes": "u at all: a - u"}


def check(file, out, most=1):
    share, description = worst_error(read_table(out / "statistics.csv"),
                                     read_table(file.with_suffix(".expected")))
    assert share <= most, description
    assert "Warning" not in (out / "log.txt").read_text()


def last_points(out):
    return meshio.read(max((out / "solution").glob("solution-*.vtu"))).points


@pytest.mark.parametrize("file", sorted(CASES.glob("*.prm")), ids=lambda file: file.stem)
def test_case(file, out):
    solve(file, out, {"Output/Interval": 0}, ranks=1 + len(file.stem) % 2)
    check(file, out)


def test_the_crawling_cell_keeps_its_area_and_its_cost(out):
    columns = solve(ROOT / "parameter_files" / "crawling_cell.prm", out, {"Output/Interval": 0})
    travel = columns["probe1_x"] - columns["probe1_x"][0]
    assert travel[-1] > 50 and np.ptp(columns["measure"]) < 0.005 * np.pi
    assert np.ptp(columns["total_a"] + columns["total_b"]) < 1e-9
    assert columns["cells"][travel > travel[-1] - 1].sum() < 2 * columns["cells"][travel < 1].sum()


@pytest.mark.parametrize("shape", [{"Domain/Shape": "sphere"}, {"Domain/Shape": "disk"} | MEMBRANE])
def test_a_round_shape_glides_unchanged(shape, blank, out):
    columns = solve(blank, out, UNIFORM | GLIDING | shape | {"Time/End": 10, "Output/Interval": 10})
    assert np.linalg.norm(last_points(out) - [10, 0, 0], axis=1).max() == pytest.approx(1, abs=0.01)
    assert np.ptp(columns["measure"]) < 1e-3 * columns["measure"][0]
    assert np.ptp(columns["total_u"] + columns.get("total_a", 0)) < 1e-9
    assert "follow its centre" in report(out)


def test_an_imported_sphere_grows_the_tube_of_a_round_one(out):
    """The values are by front tracking, for the sphere of the same volume."""
    columns = solve(CASES / "growing_tip.prm", out, {"Domain/Shape": "file", "Output/Probes": "",
                                                     "Domain/Mesh file": CASES / "icosphere.obj"})
    assert [columns["measure"][-1], columns["total_u"][-1]] == pytest.approx([180.415, 6.470], rel=5e-3)


def test_the_edges_of_an_imported_solid_do_not_break_up_the_steps(blank, out, tmp_path):
    ball = gmsh(tmp_path, 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1};'
                "Mesh.MeshSizeMin = 0.6; Mesh.MeshSizeMax = 0.6;", "ball.msh", "-3")
    columns = solve(blank, out, UNIFORM | ball | {"Growth/Rate": "u", "Time/End": 0.05,
                                                  "Mesh/Strategy": "none", "Mesh/Initial refinement": 0})
    assert columns["measure"][-1] == pytest.approx(1.05 * columns["measure"][0], rel=1e-5)
    assert len(columns["time"]) < 100


@pytest.mark.parametrize("growth, area", [
    ({"Growth/Normal velocity": 1}, 5 + np.pi),
    ({"Growth/Normal velocity": -0.3}, 0.16),
    ({"Growth/Tension": 0.1}, 1 - 0.2 * np.pi),
    ({"Growth/Rate": 1, "Growth/Tension": 0.02, "Growth/Moving sides": "right, top"}, np.e)])
def test_the_corners_of_a_square(growth, area, blank, out):
    columns = solve(blank, out, UNIFORM | growth)
    assert columns["measure"][-1] == pytest.approx(area, rel=1e-3)
    assert len(columns["time"]) < 500


@pytest.mark.parametrize("shape, measure", [("disk", 8.26843e-07), ("ball", 1.19175e-09)])
def test_a_tumour_in_si_units_comes_to_rest_in_long_steps(shape, measure, blank, out):
    """The measures are by the radius' own equation, in which the nutrient has a closed form."""
    columns = solve(blank, out, UNIFORM | {
        "Model/Steady species": "u", "Model/Diffusion": 2e-9, "Model/Kinetics": "-0.05*u", "Time/End": 4e6,
        "Domain/Shape": shape, "Domain/Size": 2e-5, "Boundary/Values": "u at all: 1",
        "Growth/Rate": "1e-5*(u - 0.6)", "Growth/Tension": 1e-14})
    assert columns["measure"][-1] == pytest.approx(measure, rel=1e-3, abs=0)
    assert len(columns["time"]) < 200 and columns["dofs"].max() < 5e4


def test_tension_rounds_a_square_faster_than_its_species_diffuses(blank, out):
    columns = solve(blank, out, UNIFORM | {"Model/Diffusion": 1e-3, "Growth/Tension": 0.05, "Time/End": 5,
                                           "Growth/Normal velocity": "0.05*mean(curvature)"})
    assert columns["measure"][-1] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("shape, dim, tension, ranks", [("ball", 3, 1e3, 1), ("disk", 2, 1e6, 2)])
def test_a_strong_tension_keeps_a_tumour_round_in_long_steps(shape, dim, tension, ranks, blank, out):
    columns = solve(blank, out, UNIFORM | {"Domain/Shape": shape, "Growth/Rate": 1, "Growth/Tension": tension,
                                           "Output/Interval": 1}, ranks=ranks)
    assert columns["measure"][-1] == pytest.approx(np.e * columns["measure"][0], rel=2e-3)
    points = np.vstack([meshio.read(piece).points for piece in (out / "solution").glob("*00001.*.vtu")])
    assert np.linalg.norm(points, axis=1).max() == pytest.approx(np.exp(1 / dim), rel=2e-3)
    assert len(columns["time"]) < 200


@pytest.mark.parametrize("domain, velocity, ranks", [
    ({}, "y; 0", 1), ({}, "4*y*(1 - y); 0", 2), ({"Domain/Size": "20, 1"}, "y; 0", 2),
    ({"Domain/Shape": "disk"}, "1 - y^2; 0", 1), ({"Domain/Shape": "box"}, "y; z; 0", 1),
    ({"Domain/Map": "X; Y; 0"}, "y; 0; 0", 1)])
def test_a_shape_that_is_sheared_keeps_its_cheap_mesh(domain, velocity, ranks, blank, out):
    columns = solve(blank, out, UNIFORM | domain | {"Growth/Velocity": velocity, "Time/End": 10}, ranks=ranks)
    assert [columns["min_u"][-1], columns["max_u"][-1]] == pytest.approx([1, 1], abs=1e-4)
    assert len(columns["time"]) < 150 and columns["cells"][-1] < 5 * columns["cells"][0]


def test_a_sheared_sphere_keeps_its_cheap_mesh(blank, out):
    settings = UNIFORM | {"Domain/Shape": "sphere", "Growth/Velocity": "y; 0; 0", "Time/End": 4}
    columns = solve(blank, out, settings)
    axis = 2 + np.sqrt(5)
    height, angle = np.meshgrid(np.linspace(-1, 1, 401)[1::2], np.linspace(0, np.pi, 401)[1::2])
    stretch = np.sqrt((1 - height**2) * ((axis * np.cos(angle))**2 + (np.sin(angle) / axis)**2) + height**2)
    assert columns["measure"][-1] == pytest.approx(4 * np.pi * stretch.mean(), rel=1e-4)
    assert columns["cells"][-1] < 200


def test_a_sliding_mesh_keeps_corners_that_grow_sharp(blank, out):
    """A vortex makes the mesh slide, while a shear takes two corners below 30 degrees."""
    columns = solve(blank, out, UNIFORM | {
        "Model/Definitions": "a = x - 0.15*t - 0.5; b = y - 0.5; spin = 8*exp(-40*(a^2 + b^2) - t^2)",
        "Growth/Velocity": "0.3*y - spin*b; spin*a", "Time/End": 8, "Output/Interval": 8})
    assert last_points(out)[:, 0].max() == pytest.approx(3.4, abs=1e-3)
    assert columns["measure"][-1] == pytest.approx(1, abs=1e-3)
    assert "Warning" not in (out / "log.txt").read_text()


@pytest.mark.parametrize("settings", [
    {"Growth/Velocity": "x*(1 - x); 0", "Time/End": 12},
    {"Growth/Velocity": "sin(pi*x)*cos(pi*y); -cos(pi*x)*sin(pi*y)", "Time/End": 6},
    {"Growth/Velocity": "sin(2*pi*x)*cos(2*pi*y)/2 + y; -cos(2*pi*x)*sin(2*pi*y)/2", "Time/End": 2,
     "Boundary/Periodic": "X"}], ids=["source", "cell", "channel"])
def test_a_stirred_square_keeps_its_sides_and_long_steps(settings, blank, out):
    """The flow magnifies any error in the place of a side, by exp(12) and more in the first two."""
    columns = solve(blank, out, {"Model/Diffusion": 0.1, "Model/Initial values": "1 + Y"} | settings)
    assert columns["measure"][-1] == pytest.approx(1, abs=2e-4)
    assert len(columns["time"]) < 300 and "Warning" not in (out / "log.txt").read_text()


def test_a_zone_that_only_stretches_is_not_taken_for_a_fold(blank, out):
    """The sides move by sinh(5 (x - 1/2)) = sinh(5/2) exp(5 t)."""
    columns = solve(blank, out, UNIFORM | {"Growth/Velocity": "tanh(5*(x - 0.5)); 0", "Time/End": 3})
    assert columns["measure"][-1] == pytest.approx(0.4 * np.arcsinh(np.sinh(2.5) * np.exp(15)), rel=1e-3)
    assert columns["cells"].max() < 2000


def test_a_fold_by_shear_in_a_corner_is_seen_in_time(blank, out):
    settings = UNIFORM | {"Growth/Velocity": "-sin(3*(X + Y))/2; -sin(3*(X + Y))/2", "Time/End": 0.34}
    assert "folds the domain" in run(blank, settings, ["--output", out], status=1).stderr
    assert table(out / "statistics.csv")["time"][-1] == pytest.approx(1 / 3, rel=0.01)


def test_labels_follow_the_tissue_over_the_mesh(blank, out):
    """A species that does not diffuse is made at a rate that its label sets."""
    model = {"Domain/Shape": "disk", "Model/Diffusion": 0, "Model/Initial values": 0, "Model/Kinetics": "X",
             "Growth/Velocity": "-y*(1 - x^2 - y^2); x*(1 - x^2 - y^2)", "Time/End": 5,
             "Output/Probes": "0.6, 0"}
    sliding, fixed = (solve(blank, out, model | {"Mesh/Sliding": word}) for word in ("allowed", "never"))
    for columns in (sliding, fixed):
        assert [columns[f"probe1_{name}"][-1] for name in "uxy"] == pytest.approx(
            [3, 0.6 * np.cos(3.2), 0.6 * np.sin(3.2)], abs=5e-3)
    assert sliding["probe1_u"][-1] != fixed["probe1_u"][-1]


@pytest.mark.parametrize("case, middle", [("swelling_spot", 5), ("melting_disk", 0.5), ("gliding_cell", 2)])
def test_a_sliding_mesh_resumes_on_other_ranks(case, middle, out):
    file = CASES / f"{case}.prm"
    solve(file, out, {"Time/End": middle, "Output/Times": f"{middle / 5}, {middle}"}, ranks=2)
    solve(file, out, options=["--resume"], ranks=3)
    check(file, out)


@pytest.mark.parametrize("case, end", [("turnover", 8), ("spheroid", 0.2), ("greenspan_ripple", 8)])
def test_a_resumed_run_repeats_an_unbroken_one(case, end, out):
    file = CASES / f"{case}.prm"
    settings = {"Time/End": end, "Checkpoint/Interval": 0.7 * end, "Output/Times": ""}
    unbroken = solve(file, out, settings)
    shutil.rmtree(max((out / "checkpoint").glob("[0-9]*"), key=lambda path: int(path.name)))
    resumed = solve(file, out, settings, ["--resume"])
    assert "Resuming at" in (out / "log.txt").read_text()
    for name in unbroken:
        assert resumed[name] == pytest.approx(unbroken[name], rel=1e-8, abs=1e-10), name


@pytest.mark.parametrize("stored", ["format_2_gliding", "format_3_sliding"])
def test_a_stored_checkpoint_glides_on(stored, out):
    shutil.copytree(ROOT / "tests" / "data" / stored, out)
    solve(CASES / "gliding_cell.prm", out, options=["--resume"])
    assert "Resuming at" in (out / "log.txt").read_text()
    check(CASES / "gliding_cell.prm", out, 0.1)


def test_probes_cannot_change_once_the_mesh_has_slid(out):
    solve(CASES / "gliding_cell.prm", out)
    assert "Output/Probes" in run(CASES / "gliding_cell.prm", {"Output/Probes": "0; 0.1; 1", "Time/End": 21},
                                  ["--output", out, "--resume"], status=2).stderr


def test_the_accuracy_of_a_sliding_mesh_is_checked(out):
    file = CASES / "gliding_cell.prm"
    assert "holds at every output time" in run(file, options=["--output", out, "--accuracy", 1e-3]).stdout
    check(file, out, 0.01)


def test_a_shape_that_touches_itself_keeps_its_results(blank, out):
    """The ends of a bent strip advance at the speed 1 across a gap."""
    settings = UNIFORM | {"Domain/Shape": "interval", "Boundary/Periodic": "X", "Growth/Normal velocity": 1,
                          "Model/Definitions": "r = 1 + 0.2*cos(2*pi*X); a = 2.7*sin(2*pi*X)",
                          "Domain/Map": "r*cos(a); r*sin(a)", "Output/Interval": 1}
    message = run(blank, settings, ["--output", out], status=1).stderr
    assert "touches itself" in message and "near X = " in message
    angles = np.linspace(0.1, np.pi - 0.1, 1000)
    gap = np.min(((1 + 0.2 * np.cos(angles)) * np.sin(2.7 * np.sin(angles)))[abs(angles - np.pi / 2) < 0.5])
    assert table(out / "statistics.csv")["time"][-1] == pytest.approx(gap, rel=3e-3)
    assert "touches itself" in run(blank, settings, ["--output", out, "--resume"], status=1).stderr
    assert "Resuming at" in (out / "log.txt").read_text()
    assert "touches itself" in report(out)
