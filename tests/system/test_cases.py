"""The acceptance cases, against closed forms, spectral solutions and FEniCSx."""
import numpy as np
import pytest
from check_cases import read_table, worst_error
from program import ROOT, solve, table

CASES = ROOT / "tests" / "cases"
# The cases that take many seconds run once, on these ranks.
LONG = {"crossed_steps": 1, "apical_growth": 2, "conservation": 2, "budding_sphere": 2, "wall_in_box": 2,
        "solid_race": 2, "fixed_mesh_steps": 2, "porous_medium": 2}


def rank_counts(file):
    if file.stem in LONG:
        return [LONG[file.stem]]
    return [1] if "= interval" in file.read_text() else [1, 2 + len(file.stem) % 2]


@pytest.mark.parametrize("case, ranks", [(file.stem, ranks) for file in sorted(CASES.glob("*.prm"))
                                         for ranks in rank_counts(file)])
def test_case(case, ranks, out):
    columns = solve(CASES / f"{case}.prm", out, {"Output/Interval": 0}, ranks=ranks)
    share, description = worst_error(read_table(out / "statistics.csv"),
                                     read_table(CASES / f"{case}.expected"))
    assert share <= 1, description
    assert np.all(columns["tolerance_met"] == 1)
    assert "Warning" not in (out / "log.txt").read_text() or case == "bent_sheet_orthogonal"
    if case == "bent_sheet_orthogonal":
        assert (out / "log.txt").read_text().count("not orthogonal") == 1
    if case == "conservation":
        # Its cells merge only while more are refined, so the count alone would not show it.
        unmerged = solve(CASES / f"{case}.prm", out / "unmerged",
                         {"Output/Interval": 0, "Mesh/Coarsening theta": 0})
        assert columns["cells"][0] < columns["cells"][-1] < unmerged["cells"][-1]
        assert np.ptp(columns["total_u"]) < 1e-10 * columns["total_u"][0]
    if case == "race":
        spots = table(out / "spots.csv")
        assert spots["spots_u"][spots["time"] == 700] == [4]


@pytest.mark.parametrize("ranks, settings", [
    (1, {}), (2, {"Mesh/Degree": 3, "Mesh/Initial refinement": 2, "Mesh/Relative tolerance": 0.02,
                  "Time/Scheme": "bdf3"})])
def test_the_total_is_kept_while_the_mesh_grows_and_shrinks(ranks, settings, out):
    columns = solve(CASES / "conservation.prm", out,
                    {"Model/Diffusion": 0.5, "Output/Interval": 0} | settings, ranks=ranks)
    assert np.any(np.diff(columns["cells"]) > 0) and np.any(np.diff(columns["cells"]) < 0)
    assert np.ptp(columns["total_u"]) < 1e-10 * columns["total_u"][0]


@pytest.mark.parametrize("file", sorted((ROOT / "parameter_files").glob("*.prm")), ids=lambda file: file.stem)
def test_shipped_file_takes_its_first_steps(file, out):
    end = 2e-3 if file.stem == "paper_convergence" else 0.05
    columns = solve(file, out, {"Time/End": end, "Output/Interval": 0, "Checkpoint/Interval": 0,
                                "Time/Tolerance": 0.02})
    assert len(columns["time"]) > 5 and columns["time"][-1] == end
    assert all(np.all(np.isfinite(values)) for values in columns.values())
