"""What the snapshots hold, and the report."""
import ast
import os
import re
import subprocess
import sys

import meshio
import numpy as np
import pytest
from morphofem_report.pictures import space_time_grid
from morphofem_report.results import Results
from program import ROOT, report, solve

REPORT = [sys.executable, "-B", ROOT / "source" / "report" / "morphofem-report"]


@pytest.mark.parametrize("frame", ["physical", "reference"])
def test_snapshots_hold_the_solution_on_both_domains(frame, blank, out):
    columns = solve(blank, out,
                    {"Model/Exact solution": "X^3 + t*Y", "Domain/Map": "X*(1 + t); Y; t*X", "Mesh/Degree": 3,
                     "Mesh/Initial refinement": 2, "Mesh/Strategy": "none", "Output/Frame": frame,
                     "Output/Spot threshold": 0.5}, ranks=2)
    results = Results(out)
    snapshot = results.nearest(1)
    x, y, _ = np.moveaxis(snapshot.reference, -1, 0)
    assert snapshot.physical == pytest.approx(np.stack([2 * x, y, x], axis=-1), abs=1e-6)
    assert snapshot.fields["u"] == pytest.approx(x**3 + y, abs=2e-3)
    assert set(snapshot.fields["rank"].ravel()) == {0, 1} and set(snapshot.fields["level"].ravel()) == {2}
    assert np.linalg.norm(snapshot.fields["indicator"][:, 0, 0]) == pytest.approx(columns["estimator"][-1],
                                                                                  rel=1e-5)
    assert (f'"{frame}_position"' in results.files[-1].read_text()) is False
    piece = results.files[-1].with_suffix(".1.vtu")
    assert meshio.read(piece).field_data["TimeValue"] == [1]
    assert list(results.spots["threshold_u"]) == [0.5, 0.5] and list(results.spots["spots_u"]) == [1, 1]


@pytest.mark.parametrize("shape, cell", [("interval", [0, 1]), ("rectangle", [0, 1, 3, 2]),
                                         ("box", [0, 1, 3, 2, 4, 5, 7, 6])])
def test_the_small_cells_of_a_snapshot_tile_the_domain_in_vtk_s_order(shape, cell, blank, out):
    solve(blank, out, {"Domain/Shape": shape, "Model/Initial values": 1, "Mesh/Strategy": "none",
                       "Mesh/Degree": 2, "Mesh/Initial refinement": 1})
    mesh = meshio.read(out / "solution" / "solution-00000.0.vtu")
    corners = mesh.points[mesh.cells[0].data]
    assert np.all(corners - corners[:, :1] == [[(k >> d & 1) / 4 for d in range(3)] for k in cell])
    assert len(np.unique(corners[:, 0], axis=0)) == len(corners) == len(cell)**2


def test_an_interval_has_a_fine_record_in_space_and_time(blank, out):
    settings = {"Domain/Shape": "interval", "Domain/Map": "X*(1 + t)", "Model/Exact solution": "sin(9*t + X)",
                "Output/Interval": "auto"}
    solve(blank, out, settings | {"Time/End": 0.5})
    solve(blank, out, settings, ["--resume"])
    times, positions, values = space_time_grid(Results(out), "u", "physical")
    assert len(times) > 100 and np.all(np.diff(times) > 0) and times[-1] == 1
    labels = np.linspace(0, 1, positions.shape[1])
    assert positions == pytest.approx(labels * (1 + times[:, None]), abs=1e-6)
    assert values == pytest.approx(np.sin(9 * times[:, None] + labels), abs=3e-3)


def test_a_large_snapshot_is_written_in_pieces(blank, out):
    solve(blank, out, {"Model/Initial values": "X", "Mesh/Initial refinement": 7, "Mesh/Strategy": "none",
                       "Time/Step": 1e-9, "Time/End": 1e-9, "Time/Scheme": "euler"})
    snapshot = Results(out).snapshot(0)
    assert len(list(out.glob("solution/solution-00000.*.vtu"))) > 1 and len(snapshot.reference) == 4**7
    assert np.abs(snapshot.fields["u"] - snapshot.reference[..., 0]).max() < 1e-6


@pytest.mark.parametrize("shape", ["interval", "rectangle", "sphere", "box"])
def test_report_is_self_contained_and_keeps_text_as_text(shape, blank, tmp_path):
    out = tmp_path / "<script>'\"&"
    solve(blank, out,
          {"Domain/Shape": shape, "Model/Initial values": "if(X<0.5, 1, 2)", "Mesh/Strategy": "none",
           "Mesh/Initial refinement": 1, "Output/Interval": 0.5})
    page = report(out)
    assert page.count("<script>") == 1 and "if(X&lt;0.5" in page
    markup = re.sub("(?s)<script>.*</script>", "", page)
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', markup))
    assert markup.count("<img") == (8 if shape == "interval" else 4) and "reference domain" not in markup
    script = (out / "view.py").read_text()
    ast.parse(script)
    assert os.fsdecode(bytes.fromhex(re.search('WRITTEN_TO = "(.*)"', script)[1])) == str(out)


def test_report_refuses_a_directory_without_results(tmp_path):
    result = subprocess.run([*REPORT, tmp_path], capture_output=True, text=True)
    assert result.returncode == 2 and "no morphofem results" in result.stderr
    assert "Traceback" not in result.stderr
