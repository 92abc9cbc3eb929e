"""The installed program and library, used from outside the checkout."""
import os
import re
import shutil
import subprocess
import sys

import pytest
from program import BUILD, ENVIRONMENT, GIVING_WAY, ROOT, mpirun

BUILD_TYPE = os.environ.get("MORPHOFEM_BUILD_TYPE", "Release")
FIRST_RELEASE = ROOT / "tests" / "data" / "release_1.0.0"


def versions_of(name):
    """The example as it is now, and that of the first release if it differs."""
    now, first = (folder / "examples" / name for folder in (ROOT / "doc", FIRST_RELEASE))
    files = [{file.name: file.read_bytes() for file in folder.iterdir()} for folder in (now, first)]
    versions = [pytest.param(now, id="now"), pytest.param(first, id="1.0.0")]
    return pytest.mark.parametrize("example", versions[:1 + (files[0] != files[1])])


def call(*words, **keywords):
    result = subprocess.run([*GIVING_WAY, *words], env=ENVIRONMENT, capture_output=True, text=True,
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


@pytest.mark.parametrize("file", sorted(FIRST_RELEASE.glob("parameter_files/*.prm")),
                         ids=lambda file: file.stem)
def test_a_file_of_the_first_release_runs(file, prefix, tmp_path):
    end = 2e-3 if file.stem == "paper_convergence" else 0.05
    assert f"Finished at t = {end}" in call(prefix / "bin" / "morphofem", file, "--set", f"Time/End={end}",
                                            "--set", "Output/Interval=0", cwd=tmp_path)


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
