"""What the snapshots hold, and the report."""
import ast
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from morphofem_report.results import Results
from program import ROOT, solve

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
    assert list(results.spots["threshold_u"]) == [0.5, 0.5] and list(results.spots["spots_u"]) == [1, 1]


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
    assert str(out / "report.html") in subprocess.run([*REPORT, out], check=True, capture_output=True,
                                                      text=True).stdout
    page = (out / "report.html").read_text()
    assert page.count("<script>") == 1 and "if(X&lt;0.5" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<img") == 6 + (shape == "interval")
    script = (out / "view.py").read_text()
    ast.parse(script)
    assert os.fsdecode(bytes.fromhex(re.search('WRITTEN_TO = "(.*)"', script)[1])) == str(out)


def test_report_refuses_a_directory_without_results(tmp_path):
    result = subprocess.run([*REPORT, tmp_path], capture_output=True, text=True)
    assert result.returncode == 2 and "no morphofem results" in result.stderr
    assert "Traceback" not in result.stderr
