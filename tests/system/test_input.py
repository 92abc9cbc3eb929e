"""Parameter files as people write them, and what is refused."""
import shutil
import subprocess

import pytest
from program import ROOT, run

PLAIN = """# A comment, na\u00efve
subsection Model
  set Species = u, v
  set Constants = k = 0.5
  set Diffusion = 0.1; 1
  set Kinetics = k - u^2*v; -v
  set Initial values = 1 + cos(pi*X); 1
end
subsection Domain
  set Shape = rectangle
end
subsection Mesh
  set Degree = 1
  set Initial refinement = 2
  set Strategy = none
end
subsection Time
  set Scheme = euler
  set Step = 0.1
  set End = 0.3
end
"""
FORMS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16, big-endian": ("\ufeff" + PLAIN).encode("utf-16-be"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-le"),
    "UTF-32": PLAIN.encode("utf-32"),
    "code page": PLAIN.replace("k - u", "k \u2013\u00a0u").encode("cp1252"),
    "CRLF": PLAIN.replace("\n", "\r\n").encode(),
    "CR": PLAIN.replace("\n", "\r").encode(),
    "tabs": PLAIN.replace(" ", "\t").encode(),
    "no last newline": PLAIN.rstrip().encode(),
    "non-breaking spaces": PLAIN.replace(" ", "\u00a0").encode(),
    "Unicode minus and product": PLAIN.replace("-", "\u2212").replace("*", "\u00d7").encode(),
    "letter case": PLAIN.replace("subsection", "SubSection").replace("set ", "SET ").replace("\nend", "\nEnd")
    .replace("Model", "MODEL").replace("Initial values", "initial  Values").replace("euler", "Euler")
    .replace("rectangle", "RECTANGLE").encode(),
    "** for a power": PLAIN.replace("^", "**").encode(),
    "trailing ;": PLAIN.replace("-v\n", "-v;\n").replace("0.3\n", "0.3 ;\n").replace("= none",
                                                                                     "= none;").encode(),
    "continued line": PLAIN.replace("; -v", "; \\  # why\n   -v").encode(),
}


def statistics_of(data, folder):
    folder.mkdir(exist_ok=True)
    (folder / "model.prm").write_bytes(data)
    assert run(folder / "model.prm", options=["--output", folder / "out", "--quiet"]).stdout == ""
    assert (folder / "out" / "parameters-given.prm").read_bytes() == data
    return (folder / "out" / "statistics.csv").read_text()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return statistics_of(PLAIN.encode(), tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_same_result(form, expected, tmp_path):
    assert statistics_of(FORMS[form], tmp_path) == expected


def test_resolved_parameters_repeat_the_run(expected, tmp_path):
    statistics_of(PLAIN.encode(), tmp_path)
    assert statistics_of((tmp_path / "out" / "parameters-resolved.prm").read_bytes(),
                         tmp_path / "again") == expected


def test_paths_are_relative_to_the_file_that_names_them(tmp_path):
    (tmp_path / "a b").mkdir()
    shutil.copy(ROOT / "tests" / "data" / "six_tetrahedra.vtk", tmp_path / "a b" / "cube #1.vtk")
    (tmp_path / "a b" / "mesh.prm").write_text(
        "subsection Domain\nset Shape = file\nset Mesh file = cube \\#1.vtk\nend")
    (tmp_path / "a b" / "base.prm").write_text(PLAIN + "include mesh.prm")
    (tmp_path / "main.prm").write_text('Include "a b/base.prm"')
    assert "24 coarse cells" in run(tmp_path / "main.prm", options=["--validate"], cwd="/").stdout


DOUBLING = "a0 = u; " + "; ".join(f"a{i + 1} = a{i} + a{i}" for i in range(60))
REFUSALS = [
    ("Model/Kinetics", "0,5*u; v", "decimal comma"),
    ("Model/Constants", "k = 0,5", "decimal comma"),
    ("Model/Diffusion", "0,1; 1", "decimal comma"),
    ("Time/Step", "0,1", "decimal comma"),
    ("Output/Times", "0,1; 0,2", "decimal comma"),
    ("Model/Kinetics", "2u; v", "a product needs its '*'"),
    ("Model/Kinetics", "u = 3; v", "'=' cannot stand"),
    ("Model/Kinetics", "sqtr(u); v", "did you mean 'sqrt'"),
    ("Model/Kinetics", "K*u; v", "did you mean 'k'"),
    ("Model/Kinetics", "u", "expected 2 formulas"),
    ("Model/Kinetics", "(u; v", "')' is missing"),
    ("Model/Kinetics", "Z; v", "no coordinate Z"),
    ("Model/Species", "u, t", "'t' is reserved"),
    ("Model/Species", "x, v", "'x' is reserved"),
    ("Model/Species", "u, u", "defined twice"),
    ("Model/Species", "u, <b>", "not a name"),
    ("Model/Definitions", "k = 2", "defined twice"),
    ("Model/Definitions", "a = b + 1; b = 2*a", "circular: a -> b -> a"),
    ("Model/Diffusion", "-1; 1", "must be positive"),
    ("Model/Diffusion", "1; X - 0.9", "must be positive"),
    ("Model/Initial values", "v; 1", "cannot depend on the species"),
    ("Domain/Map", "X", "formulas"),
    ("Domain/Map", "x*t; y", "reference coordinates"),
    ("Domain/Shape", "rectangel", "did you mean 'rectangle'"),
    ("Domain/Size", "1, -1", "positive"),
    ("Boundary/Values", "u at lft: 1", "did you mean 'left'"),
    ("Boundary/Values", "u at left: 1; u at 0: 2", "second condition"),
    ("Boundary/Periodic", "Z", "not one of X, Y"),
    ("Output/Probes", "0.5, 1.01", "outside the domain"),
    ("Output/Probes", "0.5", "needs 2 coordinates"),
    ("Time/End", "-1", "must be after Start"),
    ("Mesh/Degree", "5", "whole number"),
    ("Mesh/Initial refinement", "30", "limit"),
    ("Mesh/Initial refinement", "20", "limit"),
    ("Model/Kinetics", "(" * 100000 + "u" + ")" * 100000 + "; v", "limit"),
    ("Model/Kinetics", "(" * 1000 + "u" + ")" * 1000 + "; v", "nesting is deeper than the limit"),
    ("Model/Kinetics", "-" * 1000 + "u; v", "nesting is deeper than the limit"),
    ("Model/Definitions", DOUBLING, "limit"),
    ("Model/Species", ", ".join(f"s{i}" for i in range(101)), "limit"),
]


def refusal(file, ranks=1, options=("--validate",)):
    before = sorted(file.parent.iterdir())
    result = run(file, options=options, ranks=ranks, status=2, cwd=file.parent)
    assert result.stderr.count("\n") == 1 and len(result.stderr) < 600, result.stderr
    assert sorted(file.parent.iterdir()) == before
    return result.stderr


@pytest.mark.parametrize("path, value, cause", REFUSALS, ids=lambda text: text[:24])
def test_refusal_names_file_line_parameter_and_cause(path, value, cause, tmp_path):
    section, name = path.split("/")
    (tmp_path / "base.prm").write_text(PLAIN)
    file = tmp_path / "bad.prm"
    file.write_text(f"include base.prm\nsubsection {section}\nset {name} = {value}\nend\n")
    message = refusal(file)
    assert message.startswith(f"Error: {file}:3: {path}: ") and cause in message
    assert refusal(file, ranks=2, options=()) == message


@pytest.mark.parametrize("text, cause", [
    ("subsection Model\nset Kinetcs = 1\nend",
     ":2: unknown parameter 'Model/Kinetcs'; did you mean 'Model/Kinetics'?"),
    ("subsection Mesh\nset Step = 1\nend", "did you mean 'Time/Step'?"),
    ("subsection Modle\nend", ":1: unknown subsection"),
    ("subsection Model\n", ":1: the subsection has no 'end'"),
    ("end", ":1: this 'end' closes no subsection"),
    ("\nKinetics = 1", ":2: cannot read"),
    ("include bad.prm", "nested deeper than the limit"),
    ("include missing.prm", ":1: cannot read"),
    ("include /dev/zero", "larger than the limit"),
    ("#" * 5_000_000, "larger than the limit"),
    ("ab\0\0\1", "not a text file"),
    ("", "Time/End: a value is needed"),
], ids=lambda text: text[:24])
def test_malformed_file_is_refused(text, cause, tmp_path):
    file = tmp_path / "bad.prm"
    file.write_text(text)
    message = refusal(file, ranks=2)
    assert str(file) in message and cause in message


def test_command_line(blank):
    assert "did you mean '--resume'" in refusal(blank, options=["--resum"])
    assert "--set: unknown parameter" in refusal(blank, options=["--set", "Time/Ende=1"])
    assert "needs a value" in refusal(blank, options=["--output"])
    assert run("--version").stdout.startswith("morphofem 1.")
    assert "Exit status" in run("--help", ranks=2).stdout
    assert run(blank, {"Model/Initial values": 1}, ["--validate"],
               cwd=blank.parent).stdout.count("is valid") == 1
    assert list(blank.parent.iterdir()) == [blank]


def test_parameter_reference_is_current():
    page = (ROOT / "doc" / "parameters.md").read_text()
    assert page.split("```\n")[1] == run("--print-parameters").stdout, "run doc/update_parameters"


def test_bootstrap_installs_nothing_when_told_where_dealii_is(tmp_path):
    result = subprocess.run([ROOT / "bootstrap", "run"], capture_output=True, text=True,
                            env={"PATH": "/usr/bin:/bin", "DEAL_II_DIR": "/usr", "CXX": "no-such-compiler"})
    assert result.returncode == 1 and "missing: g++" in result.stderr
