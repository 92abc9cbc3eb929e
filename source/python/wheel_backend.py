"""Has CMake build a wheel for pip (PEP 517).

It needs no download, so it works on a cluster's nodes, and on Debian 12, which has no scikit-build-core.
The setting `build-directory` names a build that is made already. CMAKE_ARGS holds further options for CMake.
"""
import base64
import hashlib
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Dict, List, Optional, Tuple

Settings = Optional[Dict[str, str]]

ROOT = Path(__file__).resolve().parents[2]
VERSION = re.findall(r'VERSION "(.*)"', (ROOT / "include/morphofem/version.h").read_text())[0]
NAME = f"morphofem-{VERSION}"
METADATA = f"""Metadata-Version: 2.1
Name: morphofem
Version: {VERSION}
Summary: Reaction-diffusion systems on growing domains and evolving surfaces
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Requires-Dist: matplotlib>=3.5
Requires-Dist: meshio
"""
# A file that includes deal.II takes up to so many bytes to compile.
MEMORY_FOR_A_COMPILER = 2e9


def get_requires_for_build_wheel(config_settings: Settings = None) -> List[str]:
    return [] if Path("/usr/include/pybind11/pybind11.h").exists() else ["pybind11>=2.10"]


def install_with_cmake(build: Path, prefix: Path) -> None:
    if not (build / "CMakeCache.txt").exists():
        subprocess.run(["cmake", "-S", ROOT, "-B", build, "-DCMAKE_BUILD_TYPE=Release",
                        f"-DPython3_EXECUTABLE={sys.executable}", "-DCMAKE_INSTALL_RPATH_USE_LINK_PATH=ON",
                        *shlex.split(os.environ.get("CMAKE_ARGS", ""))], check=True)
    if not (build / "python").exists():
        sys.exit("Error: the package needs Python's headers and pybind11; on Debian, install python3-dev and "
                 "pybind11-dev")
    by_memory = int(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / MEMORY_FOR_A_COMPILER)
    jobs = os.environ.get("JOBS", str(max(min(len(os.sched_getaffinity(0)), by_memory), 1)))
    subprocess.run(["cmake", "--build", build, "--target", "morphofem_products", "--parallel", jobs],
                   check=True)
    subprocess.run(["cmake", "--install", build, "--prefix", prefix, "--component", "program", "--strip"],
                   check=True)


def files_under(folder: Path, place: str) -> List[Tuple[str, bytes]]:
    return [(f"{place}{path.relative_to(folder)}", path.read_bytes())
            for path in sorted(folder.rglob("*")) if path.is_file()]


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: Optional[str] = None) -> str:
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "prefix")
        build = (config_settings or {}).get("build-directory", Path(folder, "build"))
        install_with_cmake(Path(build), prefix)
        files = files_under(prefix / "lib/python3/dist-packages", "")
        # pip puts its own interpreter in the place of "python".
        files += [(name, re.sub(rb"\A#!.*", b"#!python", content))
                  for name, content in files_under(prefix / "bin", f"{NAME}.data/scripts/")]
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    info = f"{NAME}.dist-info"
    files += [(f"{info}/METADATA", METADATA.encode()),
              (f"{info}/WHEEL",
               f"Wheel-Version: 1.0\nGenerator: morphofem\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())]
    record = "".join(
        f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip('=')},"
        f"{len(content)}\n" for name, content in files)
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w") as wheel:
        for name, content in [*files, (f"{info}/RECORD", f"{record}{info}/RECORD,,\n".encode())]:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "/scripts/" in name else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return f"{NAME}-{tag}.whl"


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    """So that pip can miss a dependency before the build, and not after it."""
    Path(metadata_directory, f"{NAME}.dist-info").mkdir()
    Path(metadata_directory, f"{NAME}.dist-info", "METADATA").write_text(METADATA)
    return f"{NAME}.dist-info"


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive:
        for name in ("CMakeLists.txt", "README.md", "pyproject.toml", "doc", "include", "parameter_files",
                     "source"):
            archive.add(ROOT / name, f"{NAME}/{name}")
        with tempfile.NamedTemporaryFile("w") as file:
            print(METADATA, end="", file=file, flush=True)
            archive.add(file.name, f"{NAME}/PKG-INFO")
    return f"{NAME}.tar.gz"
