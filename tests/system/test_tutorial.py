"""Follows doc/tutorial.md, and checks ./bootstrap."""
import os
import re
import shlex
import subprocess

import pytest
from program import BUILD, ENVIRONMENT, ROOT


def write_script(path, text):
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)


@pytest.mark.skipif(BUILD.resolve() != ROOT / "build", reason="./bootstrap would make a second build")
def test_every_command_of_the_tutorial_runs(tmp_path):
    for name in ("build", "source"):
        (tmp_path / name).symlink_to(ROOT / name)
    write_script(tmp_path / "bootstrap", f'exec {shlex.quote(str(ROOT / "bootstrap"))} "$@"')
    script, quoted = ["set -e"], []
    for kind, name, text in re.findall(r"(?ms)^```(\w*) ?(\S*)\n(.*?)^```",
                                       (ROOT / "doc/tutorial.md").read_text()):
        if kind == "text":
            quoted += text.splitlines()
        else:
            script.append({"prm": f"printf %s {shlex.quote(text)} >> {name}", "sh": text}[kind])
    crowded = {"OMPI_MCA_rmaps_base_oversubscribe": "1",
               "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
               "OMPI_MCA_mpi_yield_when_idle": "1"}
    result = subprocess.run(["bash", "-c", "\n".join(script)], cwd=tmp_path, env=ENVIRONMENT | crowded,
                            capture_output=True, text=True)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    assert [line for line in quoted if line not in result.stdout] == []
    assert len(list(tmp_path.glob("output*/report.html"))) == 4


def test_bootstrap_waits_for_apt_and_keeps_it_quiet(tmp_path):
    write_script(tmp_path / "dpkg-query", "exit 1")
    write_script(tmp_path / "sudo", 'exec "$@"')
    write_script(tmp_path / "apt-get", '[ -e "$0.free" ] && echo Unpacking && exit\n'
                 'touch "$0.free"; echo "E: Could not get lock /var/lib/apt/lists/lock" >&2; exit 100')
    write_script(tmp_path / "cmake", "echo no compiler; exit 1")
    result = subprocess.run([ROOT / "bootstrap", "run"], capture_output=True, text=True,
                            env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert result.returncode == 1 and "Unpacking" not in result.stdout + result.stderr
    assert re.search("(?s)installing.*waiting.*no compiler.*this failed: cmake", result.stderr)
