"""Regions, compartments and interfaces, against closed forms."""
import shutil
import subprocess

import numpy as np
import pytest
from check_cases import read_table, worst_error
from morphofem_report.results import Results
from PIL import Image
from program import ROOT, report, run, solve, table

CASES = ROOT / "tests" / "cases" / "regions"
CELL = {"Model/Species": "n, c", "Model/Diffusion": "0.3; 0.5", "Model/Kinetics": "0; 0",
        "Model/Initial values": "0; 1 + X", "Model/Lives in": "n: nucleus; c: cytoplasm",
        "Domain/Shape": "disk", "Domain/Regions": "nucleus: (X - 0.2)^2 + Y^2 < 0.16; cytoplasm: 1",
        "Boundary/Fluxes": "n at nucleus/cytoplasm: 3*c^2 - n; c at cytoplasm/nucleus: n - 3*c^2"}
LAYERS = {"Model/Species": "a, b", "Model/Diffusion": "0.5; 2", "Model/Kinetics": "0; 0",
          "Model/Initial values": "0; 0", "Model/Lives in": "a: first; b: second",
          "Domain/Regions": "first: X < 1; second: 1", "Boundary/Values": "a at left: 1; b at right: 0",
          "Boundary/Fluxes": "a at first/second: 4*(b - a); b at first/second: 4*(a - b)", "Time/End": 15}


def total_drift(columns, species):
    total = sum(columns[f"total_{name}"] for name in species)
    return np.ptp(total) / total[0]


@pytest.mark.parametrize("case, ranks", [(file.stem, ranks) for file in sorted(CASES.glob("*.prm"))
                                         for ranks in ([2] if file.stem == "growing_nucleus" else [1, 3])])
def test_case(case, ranks, out):
    solve(CASES / f"{case}.prm", out, {"Output/Interval": 0}, ranks=ranks)
    share, description = worst_error(read_table(out / "statistics.csv"),
                                     read_table(CASES / f"{case}.expected"))
    assert share <= 1, description
    assert "Warning" not in (out / "log.txt").read_text()


def interface_errors(dim, degree, level, blank, out):
    """a = A x in a core of radius 1 and b = (B + C/r^dim) x around it. Steady species hold the errors."""
    slope, even, falling = np.linalg.solve([[0, 1, 2.**-dim], [1, -1, dim - 1], [1.7, -0.7, -0.7]], [1, 0, 0])
    squared = " + ".join(f"{axis}^2" for axis in "XYZ"[:dim])
    columns = solve(blank, out, {
        "Model/Species": "a, b, e", "Model/Steady species": "a, b, e", "Model/Diffusion": "1; 1; 0",
        "Model/Kinetics": f"0; 0; b - ({even} + {falling}/({squared})^{dim / 2})*X - e",
        "Model/Initial values": "0; 0; 0", "Model/Lives in": "a: core; b, e: shell",
        "Membrane/Species": "q", "Membrane/Steady species": "q", "Membrane/Sides": "core/shell",
        "Membrane/Diffusion": 0, "Membrane/Kinetics": f"0.7*(b - a) - {slope}*X - q",
        "Membrane/Initial values": 0, "Domain/Shape": ["disk", "ball"][dim - 2], "Domain/Size": 2,
        "Domain/Regions": f"core: {squared} < 1; shell: 1", "Boundary/Values": "b at all: X",
        "Boundary/Fluxes": "a at core/shell: 0.7*(b - a); b at core/shell: 0.7*(a - b)",
        "Mesh/Strategy": "none", "Mesh/Quadrature": "gauss", "Mesh/Degree": degree,
        "Mesh/Initial refinement": level, "Time/Step": 0.25, "Time/Tolerance": 1e-6}, ranks=2 - degree % 2)
    return np.array([columns["l2_e"][-1], columns["l2_q"][-1],
                     abs(columns["membrane_measure"][-1] - 2 * np.pi * (dim - 1))])


@pytest.mark.parametrize("dim, degree, level", [(2, 1, 2), (2, 2, 1), (2, 3, 1), (2, 4, 1), (3, 2, 0)])
def test_the_order_across_a_curved_interface(dim, degree, level, blank, out):
    """Of the values, of the flux through the interface, and of its measure."""
    coarse, fine = (interface_errors(dim, degree, level + more, blank, out) for more in (0, 1))
    orders = np.log2(coarse / fine)
    assert min(orders[:2]) > degree + 0.6
    # The coarse cells' own shape has an error near 1e-8.
    assert orders[2] > degree + 0.6 or fine[2] < 1e-7


@pytest.mark.parametrize("ranks, settings", [
    (2, {"Domain/Map": "X*(1 + t + t*X^2/4); Y*(1 + t)"}),
    (3, {"Mesh/Quadrature": "gauss", "Mesh/Degree": 2}),
    (1, {"Growth/Normal velocity": "0.3*c", "Growth/Tension": 0.05}),
    (1, {"Domain/Shape": "sphere", "Domain/Regions": "nucleus: Z > 0.5; cytoplasm: 1",
         "Mesh/Value tolerance": 2e-5}),
    (1, {"Domain/Regions": "nucleus: (X - 0.8)^2 + Y^2 < 0.25; cytoplasm: 1"})])
def test_what_leaves_one_side_enters_the_other(ranks, settings, blank, out):
    columns = solve(blank, out, CELL | settings, ranks=ranks)
    assert np.ptp(columns["cells"]) > 0 and columns["total_n"][-1] > 0.01 * columns["total_c"][0]
    assert total_drift(columns, "nc") < 1e-13


def test_a_region_grows_at_its_own_rate_while_the_mesh_slides(blank, out):
    columns = solve(blank, out, CELL | {"Growth/Rate": "cytoplasm*(1 + Y)", "Time/End": 1.5,
                                        "Output/Probes": "0.6, 0; -0.8, 0"}, ranks=2)
    assert "sliding = " in next(out.glob("checkpoint/*/manifest.txt")).read_text()
    assert columns["measure_nucleus"] == pytest.approx(0.16 * np.pi, rel=1e-3)
    # The integral of exp(t (1 + Y)) over a disk of radius R is 2 pi R I1(R t) exp(t) / t.
    bessel = {1: 0.9816664286, 0.4: 0.3137040256}
    assert columns["measure_cytoplasm"][-1] == pytest.approx(
        2 * np.pi * (bessel[1] - 0.4 * bessel[0.4]) * np.exp(1.5) / 1.5, rel=1e-3)
    assert total_drift(columns, "nc") < 1e-13


def test_a_species_binds_in_one_of_its_regions(blank, out):
    columns = solve(blank, out, CELL | {
        "Model/Lives in": "n: nucleus", "Model/Kinetics": "30*c - 10*n; nucleus*(10*n - 30*c)",
        "Model/Initial values": "0; cytoplasm", "Boundary/Fluxes": "", "Time/End": 20,
        "Mesh/Maximum refinement": 2})
    assert columns["total_c"][0] == pytest.approx(0.84 * np.pi, rel=1e-8)
    assert total_drift(columns, "nc") < 1e-13
    assert [columns["max_c"][-1], columns["min_n"][-1]] == pytest.approx(np.array([1, 3]) * 0.84 / 1.48, 1e-4)


def test_a_side_counts_only_where_the_species_lives(blank, out):
    columns = solve(blank, out, CELL | {"Domain/Regions": "nucleus: X > 0.5; cytoplasm: 1",
                                        "Boundary/Fluxes": "c at all: 1; n at all: 5"})
    assert columns["total_n"][-1] == pytest.approx(5 * 2 * np.pi / 3, rel=1e-7)
    assert columns["total_c"][-1] - columns["total_c"][0] == pytest.approx(4 * np.pi / 3, rel=1e-7)


def test_normals_point_out_of_the_species_own_regions(blank, out):
    columns = solve(blank, out, CELL | {
        "Model/Initial values": "0; 0",
        "Boundary/Fluxes": "n at cytoplasm/nucleus: nx*(x - 0.2) + ny*y; c at nucleus/cytoplasm: curvature"})
    assert columns["total_n"][-1] == pytest.approx(2 * 0.16 * np.pi, rel=1e-6)
    assert columns["total_c"][-1] == pytest.approx(-2 * np.pi, rel=1e-4)


def test_slopes_and_values_on_an_interface_are_the_species_own(blank, out):
    """c = X stays as it is, and n gains its slope."""
    columns = solve(blank, out, CELL | {"Model/Initial values": "0; X",
                                        "Boundary/Values": "c at all, nucleus/cytoplasm: X",
                                        "Boundary/Fluxes": "n at nucleus/cytoplasm: dx(c)"}, ranks=2)
    assert columns["total_n"][-1] == pytest.approx(0.8 * np.pi, rel=1e-4)


def test_a_mean_is_over_the_regions_of_its_species(blank, out):
    columns = solve(blank, out, CELL | {
        "Model/Initial values": "2; 0",
        "Boundary/Fluxes": "c at all: mean(n) + integral(nucleus*n) + 100*mean(nucleus)"})
    assert columns["total_c"][-1] == pytest.approx(2 * np.pi * (2 + 0.32 * np.pi + 16), rel=1e-7)


def test_a_narrow_source_in_a_region_is_found(blank, out):
    columns = solve(blank, out, CELL | {
        "Model/Lives in": "", "Boundary/Fluxes": "", "Model/Initial values": "0; 0",
        "Model/Kinetics": "nucleus*exp(-((X - 0.31)^2 + (Y - 0.13)^2)/1e-5);"
                          "cytoplasm*sqrt(X^2 + Y^2 - 0.03)"})
    assert columns["total_n"][-1] == pytest.approx(1e-5 * np.pi, rel=1e-3)


@pytest.mark.parametrize("shape, size, rest", [("interval", 2, ""), ("box", "2, 1, 1", ", 0.3, 0.3")])
def test_two_layers_and_their_probes(shape, size, rest, blank, out):
    columns = solve(blank, out, LAYERS | {"Domain/Shape": shape, "Domain/Size": size,
                                          "Output/Probes": "; ".join(f"{x}{rest}" for x in (0.7, 1.4, 1))})
    probes = {name: values[-1] for name, values in columns.items() if name.startswith("probe")}
    assert probes == pytest.approx(
        {"probe1_a": 27 / 55, "probe2_b": 6 / 55, "probe3_a": 3 / 11, "probe3_b": 2 / 11}, abs=1e-6)
    assert [columns[name][0] for name in ("measure", "measure_first", "measure_second")] == pytest.approx(
        [2, 1, 1])


def test_regions_meet_across_periodic_sides(blank, out):
    columns = solve(blank, out, LAYERS | {
        "Domain/Size": "2, 1", "Model/Kinetics": "1; -b", "Boundary/Values": "", "Boundary/Periodic": "X, Y",
        "Time/End": 60, "Output/Probes": "0.1, 0.3; 0.9, 0.3"}, ranks=2)
    assert columns["total_b"][-1] == pytest.approx(1, rel=1e-6)
    assert columns["probe1_a"][-1] == pytest.approx(columns["probe2_a"][-1], rel=1e-6)


def test_the_torsion_of_an_l(blank, out):
    columns = solve(blank, out, {"Model/Kinetics": 1, "Model/Initial values": 0, "Domain/Size": "2, 2",
                                 "Domain/Regions": "tissue: X < 1 || Y < 1", "Boundary/Values": "u at all: 0",
                                 "Time/End": 3})
    assert columns["total_u"][-1] == pytest.approx(0.2140758, rel=2e-4)


def test_an_interval_with_a_gap(blank, out):
    columns = solve(blank, out, {
        "Model/Initial values": 0, "Domain/Shape": "interval", "Output/Probes": "0.3; 0.85",
        "Domain/Regions": "near: X > 0.2 && X < 0.5; far: X^2 > 0.49",
        "Boundary/Values": "u at cut: x; u at right: 0"})
    assert [columns["probe1_u"][-1], columns["probe2_u"][-1]] == pytest.approx([0.3, 0.35], abs=1e-6)
    assert "Space and time" in report(out)


def test_conditions_cut_a_mesh_file_and_may_use_its_groups(out):
    columns = solve(CASES / "two_layers.prm", out, {
        "Domain/Regions": "lesion: (X - 1)^2 + (Y - 0.5)^2 < 0.1; skin: epidermis",
        "Model/Lives in": "a: skin; b: lesion", "Boundary/Values": "",
        "Boundary/Fluxes": "b at cut: 1; a at cut: 1", "Output/Probes": "", "Time/End": 1})
    assert [columns[name][-1] for name in ("measure_lesion", "measure_skin", "total_b")] == pytest.approx(
        [0.1 * np.pi, 1 - 0.05 * np.pi, np.pi * 0.1**0.5], rel=1e-6)
    assert columns["total_a"][-1] == pytest.approx(1 - 2 * 0.1**0.5, rel=1e-6)


def test_groups_of_a_mesh_file_may_overlap(blank, out, tmp_path):
    text = (CASES / "two_layers.msh").read_text()
    cells = [line.split() for line in text.split("\n") if line.split()[1:3] == ["3", "2"]]
    copies = "".join(" ".join([f"2{k}", "3 2 9 9", *cell[5:]]) + "\n" for k, cell in enumerate(cells[1:7]))
    (tmp_path / "a.msh").write_text(
        text.replace('4\n1 3 "surface"', '5\n2 9 "most, of it"\n1 3 "surface"')
        .replace("$Elements\n12\n", "$Elements\n18\n").replace("$EndElements", copies + "$EndElements"))
    columns = solve(blank, out, {"Domain/Shape": "file", "Domain/Mesh file": tmp_path / "a.msh",
                                 "Model/Initial values": "most__of_it*dermis"})
    found = [columns[name][0] for name in ("measure_dermis", "measure_most__of_it", "total_u")]
    assert found == pytest.approx([1, 1.5, 0.75])


def test_snapshots_have_each_species_only_where_it_lives(blank, out):
    solve(blank, out, CELL | {"Output/Interval": 0.5}, ranks=2)
    snapshot = Results(out).snapshot(-1)
    centres = snapshot.reference.mean(axis=(1, 2))
    is_inside = np.hypot(centres[:, 0] - 0.2, centres[:, 1]) < 0.4
    for name, is_there in (("n", is_inside), ("c", ~is_inside)):
        assert np.all(np.isfinite(snapshot.fields[name]) == is_there[:, None, None])
    assert np.all(snapshot.fields["region"][:, 0, 0] == np.where(is_inside, 1, 2))
    assert ", in nucleus" in report(out)


@pytest.mark.skipif(not all(map(shutil.which, ("pvpython", "xvfb-run"))), reason="needs ParaView")
def test_paraview_draws_each_species_only_where_it_lives(blank, out):
    solve(blank, out, CELL | {"Output/Interval": 0.05}, ranks=2)
    areas = {}
    for name in "nc":
        subprocess.run(["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24 -noreset", "pvpython",
                        out / "view.py", name], check=True)
        # Without the labels at the left and the colour bar at the right.
        picture = np.asarray(Image.open(out / "frames" / "frame-0020.png"))[:, 250:950]
        areas[name] = np.any(picture != picture[0, 0], axis=2).sum()
    assert areas["n"] / areas["c"] == pytest.approx(0.16 / 0.84, rel=0.02)


def test_a_resumed_run_repeats_an_unbroken_one(blank, out):
    settings = CELL | {"Model/Constants": "r = 0.4", "Domain/Map": "X*(1 + t); Y", "Output/Interval": 0.5,
                       "Domain/Regions": "nucleus: X^2 + Y^2 < r^2; cytoplasm: 1", "Checkpoint/Interval": 0.5}
    whole = solve(blank, out / "whole", settings)
    solve(blank, out, settings | {"Time/End": 0.5})
    for changed in ({"Model/Constants": "r = 0.4001"}, {"Model/Lives in": "n: nucleus"}):
        result = run(blank, settings | changed, ["--output", out, "--resume"], status=2)
        assert "cannot change" in result.stderr
    resumed = solve(blank, out, settings, ["--resume"], ranks=2)
    assert resumed["total_n"][-1] == pytest.approx(whole["total_n"][-1], rel=1e-3)
    assert total_drift(resumed, "nc") < 1e-13


def test_the_stored_checkpoint_of_regions_resumes_on_its_own_mesh(out):
    stored = ROOT / "tests" / "data" / "format_3_regions"
    shutil.copytree(stored, out)
    columns = solve(stored / "model.prm", out, {"Time/End": 20}, ["--resume"], ranks=2)
    assert total_drift(columns, "nc") < 1e-13
    assert columns["min_n"][-1] == pytest.approx(0.75, rel=1e-3)


def test_a_run_that_began_without_the_measures_of_groups_goes_on_so(blank, out):
    settings = {"Domain/Shape": "file", "Domain/Mesh file": CASES / "two_layers.msh",
                "Model/Initial values": "X"}
    solve(blank, out, settings | {"Time/End": 0.5})
    lines = (out / "statistics.csv").read_text().splitlines()
    (out / "statistics.csv").write_text("".join(line.rsplit(",", 2)[0] + "\n" for line in lines))
    columns = solve(blank, out, settings, ["--resume"])
    assert columns["time"][-1] == 1 and list(columns)[-1] == "max_u"


def test_a_sweep_over_a_region_s_size(blank, out):
    run(blank, CELL | {"Model/Constants": "r = 0.4", "Time/End": 0.01,
                       "Domain/Regions": "nucleus: X^2 + Y^2 < r^2; cytoplasm: 1"},
        ["--sweep", "r=0.3,0.5", "--output", out], ranks=2)
    measures = [table(file)["measure_nucleus"][0] for file in sorted(out.glob("sweep-runs/*/statistics.csv"))]
    assert measures == pytest.approx([0.09 * np.pi, 0.25 * np.pi])
    assert "Final patterns" in report(out)


def test_accuracy_is_checked_in_each_species_own_regions(blank, out):
    run(blank, CELL | {"Time/End": 0.3}, ["--accuracy", "1e-3", "--output", out])
    assert "at every output time" in (out / "accuracy.txt").read_text()


def test_eigenvalues_of_two_compartments(blank, out):
    """Two halves with a barrier: the odd modes have k tan k = 2 P / D, the even ones k = pi."""
    run(blank, LAYERS | {"Domain/Shape": "interval", "Domain/Size": 2, "Model/Diffusion": "1; 1",
                         "Model/Kinetics": "1 - a; 1 - b", "Boundary/Values": "", "Time/End": 1},
        ["--eigenvalues", 3, "--output", out])
    assert table(out / "eigenvalues.csv")["real"] == pytest.approx(
        [-1, -1 - 1.39781561**2, -1 - np.pi**2], rel=1e-4)


def test_a_branch_of_steady_states_with_compartments(blank, out):
    """The cytoplasm is held at 1, so n = k / (1 + k) solves the nucleus of fast diffusion."""
    settings = CELL | {"Model/Constants": "k = 1", "Model/Diffusion": "1e3; 1e3", "Model/Kinetics": "-5*n; 0",
                       "Boundary/Values": "c at all: 1",
                       "Boundary/Fluxes": "n at nucleus/cytoplasm: k*(c - n)"}
    run(blank, settings, ["--continue", "k=1:3", "--output", out], ranks=2)
    branch = table(out / "branch.csv")
    means = branch["total_n"] / branch["measure_nucleus"]
    assert means == pytest.approx(branch["k"] / (1 + branch["k"]), 1e-3)
    assert "mean n" in report(out)
    varied = settings | {"Domain/Regions": "nucleus: X^2 + Y^2 < k/9; cytoplasm: 1"}
    assert "a mesh cannot" in run(blank, varied, ["--continue", "k=1:3", "--output", out], status=2).stderr


@pytest.mark.parametrize("settings, words", [
    ({"Domain/Regions": "nucleus: X > 2; cytoplasm: 1"}, "Domain/Regions: the region nucleus is empty"),
    ({"Domain/Regions": "cytoplasm: 1; nucleus: X > 0"}, "only where an earlier one does"),
    ({"Domain/Regions": "nucleus: X > 2; cytoplasm: X^2 + Y^2 > 9"}, "the region nucleus is empty"),
    ({"Domain/Regions": "nucleus: X > 0.2; cytoplasm: X < 0"}, "nucleus and cytoplasm do not touch"),
    ({"Domain/Regions": "nucleus: abs(X^2 + Y^2 - 0.2) < 1e-8; cytoplasm: 1"}, "too thin to mesh, near"),
    ({"Domain/Regions": "nucleus: X < 0 || (X^2 + Y^2 - 0.2)^2 < 1e-16; cytoplasm: 1"}, "too thin to mesh"),
    ({"Domain/Shape": "ball", "Domain/Regions": "nucleus: X^2 + Y^2 + Z^2 > 0.9999; cytoplasm: 1"},
     "a curved layer needs 0.2% of the shape"),
    ({"Domain/Regions": "nucleus: x < 0; cytoplasm: 1"}, "write X, Y and Z"),
    ({"Domain/Regions": "nucleus: X < t; cytoplasm: 1"}, "varies with time"),
    ({"Domain/Regions": "nucleus: Z < 0; cytoplasm: 1"}, "uses Z"),
    ({"Domain/Regions": "nucleus: X < 0; cytoplasm: 1 - nucleus"}, "uses the name of a region"),
    ({"Domain/Regions": "nucleus: X < 0; c: 1"}, "'c' is defined twice"),
    ({"Domain/Regions": "X < 0"}, "name: condition"),
    ({"Model/Kinetics": "c; 0"}, "Model/Kinetics: the formula of n uses c in nucleus, but c lives only in"),
    ({"Model/Lives in": "n: nucleus", "Model/Diffusion": "1; 1 + n^2"}, "multiply that term"),
    ({"Model/Cross diffusion": "n by c: 1"}, "the flux of n uses c in nucleus"),
    ({"Model/Kinetics": "mean(n + c); 0"}, "share no region"),
    ({"Model/Lives in": "n: nucleos"}, "did you mean 'nucleus'"),
    ({"Boundary/Fluxes": "n at all: 1"}, "n lives only in nucleus, and does not reach the side 'all'"),
    ({"Boundary/Fluxes": "c at all: n"}, "name only the sides that it reaches"),
    ({"Boundary/Fluxes": "c at cut: 1"}, "there is no side 'cut'"),
    ({"Boundary/Fluxes": "c at nucleus/cytoplasm: dx(c) + dx(n)"}, "on one side of it only"),
    ({"Domain/Map": "X*(1 + t*nucleus); Y"}, "tear them apart"),
    ({"Growth/Rate": "n"}, "Growth/Rate: the growth uses n in cytoplasm"),
    ({"Domain/Map": "X*(1 + t); Y", "Growth/Mode": "apical"}, "Growth/Mode"),
    ({"Domain/Shape": "square", "Boundary/Periodic": "X"}, "Boundary/Periodic: periodic sides need")])
def test_a_fault_gets_its_cause(settings, words, blank):
    message = run(blank, CELL | settings, ["--validate"], 1 + len(words) % 2, status=2).stderr
    assert words in message and message.count("Error") == 1, message
