"""The installed program and library, used from outside the checkout."""
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from program import BUILD, ENVIRONMENT, GIVING_WAY, ROOT, mpirun

BUILD_TYPE = os.environ.get("MORPHOFEM_BUILD_TYPE", "Release")
RELEASES = sorted((ROOT / "tests" / "data").glob("release_*"))
PACKAGES = "lib/python3/dist-packages"

# Scripts like this one must keep working.
PYTHON_EXAMPLE = """
import morphofem

model = morphofem.Parameters("spots.prm")
model.constants["gamma"] = 2
result = morphofem.run(model, output="out")
result.statistics["total_u"]
stored = result.at(30).values("u", points)

simulation = morphofem.Simulation(model)
simulation.advance_to(30)
live = simulation.values("u", points)
simulation.set_values("u", lambda points, u: u * (points[:, 0] < 0.5))
"""


def versions_of(name):
    """The example as it is now, and those of earlier releases that differ."""
    versions = {}
    for folder in (ROOT / "doc", *RELEASES):
        example = folder / "examples" / name
        files = tuple(file.read_bytes() for file in sorted(example.iterdir()))
        versions.setdefault(files, pytest.param(example, id=folder.name))
    return pytest.mark.parametrize("example", versions.values())


def call(*words, env=ENVIRONMENT, **keywords):
    result = subprocess.run([*GIVING_WAY, *words], env=env, capture_output=True, text=True,
                            **keywords)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def configure(example, prefix, folder, *options):
    shutil.copytree(example, folder / "source")
    call("cmake", "-S", folder / "source", "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}",
         f"-DCMAKE_BUILD_TYPE={BUILD_TYPE}", *options)


def test_program_and_report_run_from_the_prefix(prefix, tmp_path):
    call(prefix / "bin" / "morphofem",
         prefix / "share" / "morphofem" / "parameter_files" / "imported_mesh.prm",
         "--set", "Time/End=0.1", "--set", "Output/Interval=0", cwd=tmp_path)
    call(sys.executable, prefix / "bin" / "morphofem-report", "output", cwd=tmp_path)
    assert (tmp_path / "output" / "report.html").stat().st_size > 10000
    assert not any(str(ROOT) in file.read_text() for file in prefix.glob("**/*.cmake"))


@pytest.mark.parametrize("file", [file for release in RELEASES
                                  for file in sorted(release.glob("parameter_files/*.prm"))],
                         ids=lambda file: f"{file.parts[-3]}-{file.stem}")
def test_a_file_of_an_earlier_release_runs(file, prefix, tmp_path):
    end = 2e-3 if file.stem == "paper_convergence" else 0.05
    assert f"Finished at t = {end}" in call(prefix / "bin" / "morphofem", file, "--set", f"Time/End={end}",
                                            "--set", "Output/Interval=0", cwd=tmp_path)


def check_python_example(python, folder, environment):
    text = (ROOT / "tests" / "blank.prm").read_text() + """
        subsection Model
          set Constants = gamma = 1
          set Kinetics = -gamma*u/30
          set Initial values = 1
        end
        subsection Time
          set End = 40
        end"""
    (folder / "spots.prm").write_text(text.replace("Interval = 0", "Interval = 10"))
    code = (f"points = [[0.2, 0.5], [0.8, 0.5]]\n{PYTHON_EXAMPLE}\n"
            "print(morphofem.__file__, *stored, *live, *simulation.values('u', points))")
    file, *values = call(python, "-B", "-c", code, cwd=folder, env=environment).splitlines()[-1].split()
    assert list(map(float, values)) == pytest.approx([math.exp(-2)] * 5 + [0], abs=1e-4)
    return Path(file)


def test_the_python_package_runs_from_the_prefix(prefix, tmp_path):
    environment = ENVIRONMENT | {"PYTHONPATH": str(prefix / PACKAGES)}
    file = check_python_example(sys.executable, tmp_path, environment)
    assert file.resolve().is_relative_to(prefix) and file.with_name("py.typed").exists()


def test_pip_installs_the_package_and_the_programs_with_no_download(tmp_path):
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    call(python, "-B", "-m", "pip", "install", "--no-index", "--no-cache-dir", ROOT,
         f"--config-settings=build-directory={BUILD}")
    assert check_python_example(python, tmp_path, ENVIRONMENT).is_relative_to(tmp_path / "env")
    version = call(python.with_name("morphofem"), "--version").split()[1]
    assert f"Version: {version}" in call(python, "-m", "pip", "show", "morphofem")
    assert "report.html" in call(python.with_name("morphofem-report"), "out", cwd=tmp_path)


def test_the_notebook_wounds_heals_and_fits(prefix, tmp_path, monkeypatch):
    for name, value in {"PYTHONPATH": prefix / PACKAGES, "IPYTHONDIR": tmp_path, "HOME": tmp_path}.items():
        monkeypatch.setenv(name, str(value))
    notebook = nbformat.read(ROOT / "doc" / "examples" / "wound_and_fit.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(before, wounded, healed, *fitted.fit['D'])"))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
    *outputs, last = (output for cell in notebook.cells for output in cell.get("outputs", []))
    before, wounded, healed, value, error = map(float, last.text.split())
    assert wounded < 0.75 * before and healed == pytest.approx(before, rel=0.03)
    assert abs(value - 0.002) < 3 * error < 1e-4
    assert sum("image/" in str(output) for output in outputs) >= 3
    assert not any(output.get("name") == "stderr" for output in outputs)


@versions_of("estimator")
def test_estimator_example(example, prefix, tmp_path):
    configure(example, prefix, tmp_path)
    call("cmake", "--build", tmp_path)
    estimators = [float(value) for value in re.findall(r"estimator (\S+)", call(tmp_path / "estimator"))]
    assert len(estimators) == 4 and all(5e-5 < value <= 2e-4 for value in estimators)


@versions_of("embedded")
def test_embedded_example(example, prefix, tmp_path):
    configure(example, prefix, tmp_path)
    call("cmake", "--build", tmp_path)
    text = call(*mpirun(2), tmp_path / "embedded", cwd=tmp_path)
    area, largest = map(float, re.findall(r"area (\S+), largest u (\S+)", text)[-1])
    assert area == pytest.approx(0.75 * 3.14159265 * 1.6**2, rel=1e-5) and largest > 3
    assert (tmp_path / "ring.vtu").exists()


def test_mixing_debug_and_release_is_caught(prefix, tmp_path):
    other = "DEBUG" if BUILD_TYPE == "Release" else "RELEASE"
    (tmp_path / "user.cc").write_text("#include <morphofem/dealii_flavour.h>\nint main() {}\n")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(user CXX)\nfind_package(morphofem 1.0 REQUIRED)\n"
        f"add_executable(user user.cc)\ndeal_ii_setup_target(user {other})\n"
        "target_link_libraries(user morphofem::morphofem)\n")
    call("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    result = subprocess.run(["cmake", "--build", tmp_path / "build"], capture_output=True, text=True)
    assert result.returncode != 0 and "morphofem was built against deal.II's" in result.stderr
