"""Meshes from Gmsh and other programs."""
import subprocess

import meshio
import numpy as np
import pytest
from check_cases import read_table, worst_error
from program import ROOT, run, solve

DISK = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.12;
Physical Curve("rim", 7) = {1}; Physical Surface(1) = {1};"""
SPHERE = 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.15;'
# Two halves of opposite orientation, a tagged line between them, and a tagged point on its own.
HALVES = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {2, 1, 0};
Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0}; Point(7) = {5, 5, 5};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5}; Curve Loop(1) = {1, 7, 5, 6}; Curve Loop(2) = {7, -4, -3, -2};
Plane Surface(1) = {1}; Plane Surface(2) = {2}; Mesh.MeshSizeMax = 0.4;
Physical Curve(1) = {6}; Physical Curve(2) = {3}; Physical Curve(3) = {7}; Physical Point(9) = {7};
Physical Surface(4) = {1, 2};"""
BAR = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 1, 1};
Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;
Physical Surface(1) = {1}; Physical Surface(2) = {2}; Physical Volume(3) = {1};"""
HEXAHEDRA = "Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};"


def gmsh(folder, geometry, name, *options):
    (folder / "shape.geo").write_text(geometry + "\n")
    subprocess.run(["gmsh", "shape.geo", "-o", name, "-v", "1", *options], cwd=folder, check=True)
    return {"Domain/Shape": "file", "Domain/Mesh file": folder / name}


def assert_like_built_in(blank, out, model, imported, shape, ranks):
    expected = solve(blank, out, model | {"Domain/Shape": shape})
    found = solve(blank, out, model | imported, ranks=ranks)
    for name in ("measure", "total_u", "l2_u", "probe1_u", "probe2_u"):
        assert found[name][-1] == pytest.approx(expected[name][-1], rel=6e-3), name


def test_a_triangle_disk_gives_the_built_in_answer(blank, out, tmp_path):
    model = {"Model/Diffusion": 0.1, "Model/Kinetics": "u*(1 - u)", "Model/Initial values": "1 + X*Y",
             "Time/End": 0.5,
             "Domain/Map": "X*(1 + t); Y", "Boundary/Fluxes": "u at all: X - u",
             "Output/Probes": "0.3, 0.4; 0.6, -0.8"}
    imported = gmsh(tmp_path, DISK, "disk.msh", "-2") | {"Boundary/Fluxes": "u at rim: X - u"}
    assert_like_built_in(blank, out, model, imported, "disk", 2)


@pytest.mark.parametrize("name",
                         ["ascii.stl", "binary.stl", "sphere.obj", "sphere.ply", "sphere.vtk", "sphere.msh",
                          "sphere.vtu", "sphere.off"])
def test_a_triangle_sphere_gives_the_built_in_answer(name, blank, out, tmp_path):
    imported = gmsh(tmp_path, SPHERE, "sphere.msh", "-2") | {"Domain/Mesh file": tmp_path / name}
    if name != "sphere.msh":
        mesh = meshio.read(tmp_path / "sphere.msh", "gmsh")
        triangles = mesh.cells_dict["triangle"].astype(np.int32)
        triangles[::3] = triangles[::3, ::-1]
        options = {} if name.endswith(("obj", "off")) else {"binary": name == "binary.stl"}
        meshio.write(tmp_path / name, meshio.Mesh(mesh.points, [("triangle", triangles)]), **options)
    model = {"Model/Diffusion": 0.1, "Model/Kinetics": "-u", "Model/Initial values": "2 + Z^2 + X",
             "Time/End": 0.5,
             "Domain/Map": "X; Y; Z*(1 + t)", "Output/Probes": "0, 0, 1; 0.6, 0.8, 0",
             "Mesh/Strategy": "none"}
    assert_like_built_in(blank, out, model, imported, "sphere", 1)
    assert "no boundary" in (out / "log.txt").read_text()


@pytest.mark.parametrize("name, options",
                         [("a.msh", ["-format", "msh22"]), ("a.msh", ["-format", "msh41"]), ("a.vtk", [])],
                         ids=["2.2", "4.1", "vtk"])
@pytest.mark.parametrize("geometry, dim", [
    (HALVES, 2), (HALVES + "Recombine Surface{1};", 2),
    (HALVES + "Recombine Surface{1, 2}; Mesh.RecombinationAlgorithm = 3;", 2),
    (BAR, 3), (BAR + HEXAHEDRA, 3)], ids=["triangles", "mixed", "quadrilaterals", "tetrahedra", "hexahedra"])
def test_groups_become_boundary_ids(geometry, dim, name, options, blank, out, tmp_path):
    columns = solve(blank, out, gmsh(tmp_path, geometry, name, f"-{dim}", *options) | {
        "Model/Initial values": 0, "Boundary/Values": "u at 1: 1", "Boundary/Fluxes": "u at 2: 3",
        "Mesh/Degree": 2,
        "Mesh/Strategy": "none", "Mesh/Initial refinement": 0, "Time/Step": 100, "Time/End": 1000,
        "Time/Scheme": "euler",
        "Output/Probes": "1.3, 0.4" + ", 0.2" * (dim - 2)})
    assert columns["measure"][-1] == pytest.approx(2, rel=1e-12)
    assert columns["probe1_u"][-1] == pytest.approx(1 + 3 * 1.3, rel=1e-8)
    assert columns["estimator"][-1] < 1e-7


@pytest.mark.parametrize("name, options", [
    ("a.msh", ["-bin"]), ("a.msh", ["-bin", "-format", "msh22"]), ("a.msh", ["-part", "3"]),
    ("a.msh", ["-save_parametric"]), ("a.vtk", ["-bin"]), ("a.inp", []), ("a.msh", ["-order", "2"])])
@pytest.mark.parametrize("geometry, dim", [(HALVES, 2), (BAR, 3)], ids=["flat", "solid"])
def test_every_way_of_saving_keeps_the_groups(geometry, dim, name, options, blank, out, tmp_path):
    sides = ("PhysicalLine1", "PhysicalLine2") if dim == 2 else ("PhysicalSurface1", "PhysicalSurface2")
    left, right = sides if name == "a.inp" else (1, 2)
    columns = solve(blank, out, gmsh(tmp_path, geometry, name, f"-{dim}", *options) | {
        "Model/Initial values": "X", "Boundary/Values": f"u at {left}: 0; u at {right}: 2", "Mesh/Degree": 2,
        "Mesh/Strategy": "none", "Mesh/Initial refinement": 0, "Time/Step": 0.5})
    last = [columns[name][-1] for name in ("measure", "total_u", "max_u")]
    assert last == pytest.approx([2, 2, 2], rel=1e-8)


@pytest.mark.parametrize("name", ["a.msh", "a.vtk", "a.inp"])
@pytest.mark.parametrize("geometry, dim, measure", [(DISK, 2, np.pi), (SPHERE, 2, 4 * np.pi),
                                                    (SPHERE, 3, 4 * np.pi / 3)],
                         ids=["disk", "sphere", "ball"])
def test_second_order_elements_keep_their_curves(geometry, dim, measure, name, blank, out, tmp_path):
    imported = gmsh(tmp_path, geometry + "Mesh.MeshSizeMax = 0.5;", name, f"-{dim}", "-order", "2")
    columns = solve(blank, out, imported | {"Model/Initial values": 1, "Mesh/Degree": 2, "Time/Step": 0.5,
                                            "Mesh/Strategy": "none", "Mesh/Initial refinement": 0},
                    ranks=dim - 1)
    assert columns["measure"][-1] == pytest.approx(measure, rel=1e-3)


def refusal(blank, settings):
    message = run(blank, settings | {"Model/Initial values": 1}, ["--validate"], 2, status=2).stderr
    assert message.count("\n") == 1
    return message


@pytest.mark.parametrize("geometry, name, options, cause", [
    (DISK, "a.unv", ["-2"], "must end in"),
    (DISK.replace("Physical Surface(1) = {1};", ""), "a.msh", ["-2"], "add a Physical Surface"),
], ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "")
def test_an_unusable_mesh_gets_cause_and_cure(geometry, name, options, cause, blank, tmp_path):
    message = refusal(blank, gmsh(tmp_path, geometry, name, *options))
    assert "Domain/Mesh file" in message and name in message and cause in message


@pytest.mark.parametrize("name", ["a.msh", "a.vtk"])
def test_a_file_that_is_cut_short_is_refused(name, blank, tmp_path):
    settings = gmsh(tmp_path, DISK, name, "-2")
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:9000])
    assert "cut short" in refusal(blank, settings)


@pytest.mark.parametrize("faces, cause", [
    ("1 2 3, 2 3 4, 3 4 5, 4 5 1, 5 1 2", "one side only")])
def test_a_surface_that_is_no_manifold_is_refused(faces, cause, blank, tmp_path):
    (tmp_path / "a.obj").write_text(
        "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nv 1 1 1\nf " + faces.replace(", ", "\nf ") + "\n")
    assert cause in refusal(blank, {"Domain/Shape": "file", "Domain/Mesh file": tmp_path / "a.obj"})


def test_a_tagged_interior_line_is_no_side(blank, tmp_path):
    message = refusal(blank, gmsh(tmp_path, HALVES, "a.msh", "-2") | {"Boundary/Values": "u at 3: 1"})
    assert "'3' is not one of all, 0, 1, 2" in message


@pytest.mark.parametrize("file", sorted((ROOT / "tests" / "cases" / "meshes").glob("*.prm")),
                         ids=lambda file: file.stem)
def test_a_file_with_a_quirk_gives_the_plain_answer(file, out):
    solve(file, out)
    share, description = worst_error(read_table(out / "statistics.csv"),
                                     read_table(file.with_suffix(".expected")))
    assert share <= 1, description


def test_periodic_sides_of_a_file_get_a_warning(blank, tmp_path):
    settings = gmsh(tmp_path, 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
                    "Periodic Curve{2} = {4} Translate{1, 0, 0};", "a.msh", "-2")
    assert "not joined" in run(blank, settings | {"Model/Initial values": 1}, ["--validate"]).stderr


def test_each_closed_piece_swells_whichever_way_it_is_stored(blank, out, tmp_path):
    ball = meshio.read(ROOT / "tests" / "cases" / "faceted_ball.obj")
    triangles = ball.cells[0].data
    meshio.write_points_cells(tmp_path / "a.obj", np.vstack([ball.points, ball.points + 10]),
                              [("triangle", np.vstack([triangles, triangles[:, ::-1] + len(ball.points)]))])
    columns = solve(blank, out, {"Domain/Shape": "file", "Domain/Mesh file": tmp_path / "a.obj",
                                 "Model/Initial values": 1, "Growth/Normal velocity": 1, "Time/End": 0.01})
    assert columns["measure"][-1] / columns["measure"][0] == pytest.approx((3.01 / 3)**2, rel=2e-4)
