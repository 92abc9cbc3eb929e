"""Carries out the program's options on several ranks, under an mpirun that runs this module."""
import os
import pickle
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable, List

from . import _core
from .errors import Error, InputError, RunError

Writer = Callable[[str], None]

# Each line of the ranks' own starts with one of these.
SAID, WARNED = "morphofem says: ", "morphofem warns: "
STOPPED_EARLY = 3


def carry_out_on(ranks: int, parameters: _core.Parameters, options: List[bytes], say: Writer,
                 warn: Writer) -> int:
    if _core.is_launched():
        raise InputError("under mpirun a run has all the ranks, so leave out `ranks`")
    launcher = [*shlex.split(os.environ.get("MORPHOFEM_MPIRUN", "mpirun")), "-np", str(ranks)]
    folders = [str(Path(__file__).parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(pickle.dumps((parameters, options)))
        try:
            # In a session of its own, since mpirun answers a Ctrl-C by killing the ranks.
            process = subprocess.Popen(
                [*launcher, sys.executable, "-c", f"import {__name__}; {__name__}.work()", folder],
                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                errors="replace", env={**os.environ, "PYTHONPATH": os.pathsep.join(folders)},
                start_new_session=True)
        except OSError as error:
            raise RunError(f"cannot start {launcher[0]}: {error.strerror}; MORPHOFEM_MPIRUN names "
                           "another launcher") from None
        other_lines = follow(process, say, warn)
        if not Path(folder, "outcome").exists():
            raise RunError(f"{shlex.join(launcher)} has failed:\n" + "".join(other_lines[-30:]))
        outcome = pickle.loads(Path(folder, "outcome").read_bytes())
    if isinstance(outcome, Error):
        raise outcome
    return int(outcome)


def follow(process: "subprocess.Popen[str]", say: Writer, warn: Writer) -> List[str]:
    """Returns the lines that are not the ranks' own."""
    other_lines = []
    with process:
        try:
            for line in process.stdout or []:
                if line.startswith(SAID):
                    say(line[len(SAID):])
                elif line.startswith(WARNED):
                    warn(line[len(WARNED):])
                else:
                    other_lines.append(line)
        except BaseException:
            # mpirun passes it on, and the ranks stop with a checkpoint.
            process.send_signal(signal.SIGUSR1)
            try:
                process.communicate()
            finally:
                process.terminate()
            raise
    return other_lines


def work() -> None:
    """On each rank."""
    def writer(mark: str) -> Writer:
        def write(text: str) -> None:
            sys.stdout.write("".join(f"{mark}{line}\n" for line in text.splitlines()))
            sys.stdout.flush()
        return write

    def stop(*_: Any) -> None:
        raise KeyboardInterrupt

    signal.signal(signal.SIGUSR1, stop)
    folder = Path(sys.argv[1])
    outcome: object
    parameters, options = pickle.loads((folder / "job").read_bytes())
    try:
        outcome = _core.carry_out(parameters, options, writer(SAID), writer(WARNED))
    except Error as error:
        outcome = error
    except KeyboardInterrupt:
        outcome = STOPPED_EARLY
    if _core.rank() == 0:
        (folder / "outcome").write_bytes(pickle.dumps(outcome))
