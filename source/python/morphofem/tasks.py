"""What the program does, each as a function."""
import csv
import os
import tempfile
from numbers import Integral
from pathlib import Path
from typing import Any, Dict, Iterable, List, Mapping, Optional, Union

import numpy as np
from morphofem_report.results import holds_throughout

from . import _core
from .errors import InputError, RunError, warn
from .launch import STOPPED_EARLY, carry_out_on
from .parameters import Model, PathLike, as_text, parameters_of
from .progress import Progress
from .result import Result, SweepResult


def words_of(options: Dict[str, Any]) -> List[bytes]:
    """An option that is None or False is left out, and one with a list is repeated."""
    words = []
    for name, value in options.items():
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each is not False:
                words.append(f"--{name}" if each is True else f"--{name}={as_text(each)}")
    return [os.fsencode(word) for word in words]


def warn_of(text: str) -> None:
    for line in text.splitlines():
        warn(line.removeprefix("Warning: "))


def carry_out(model: Model, output: Optional[PathLike], options: Dict[str, Any], resume: bool, ranks: int,
              progress: bool) -> Path:
    """Returns the output directory."""
    if not isinstance(ranks, Integral) or ranks < 1:
        raise InputError(f"ranks must be a whole number from 1 on, not {ranks!r}")
    parameters = parameters_of(model)
    words = words_of({**options, "output": output, "resume": bool(resume)})
    with Progress(progress) as shown:
        def clear_and_warn(text: str) -> None:
            shown.clear()
            warn_of(text)

        status = (_core.carry_out(parameters, words, shown.show, clear_and_warn) if ranks == 1
                  else carry_out_on(ranks, parameters, words, shown.show, clear_and_warn))
    directory = Path(output if output is not None else parameters.get("Output/Directory").strip('"'))
    if status == STOPPED_EARLY:
        text = f"the work in {directory} has stopped early; resume=True goes on with it"
        if not any((directory / name).exists() for name in ("statistics.csv", "sweep.csv")):
            raise RunError(text)
        warn(text)
    elif status != 0:
        raise RunError(shown.last_line or f"the work in {directory} has failed")
    return directory


def run(model: Model, output: Optional[PathLike] = None, *, accuracy: Optional[float] = None,
        resume: bool = False, ranks: int = 1, progress: bool = True) -> Result:
    """Simulates to `Time/End`, and writes the program's files.

    model: Parameters, or the name of a file.
    output: the directory, by default `Output/Directory`. Earlier results in it move to `previous-N`.
    accuracy: tighten the settings until this relative error is shown.
    resume: go on from the last checkpoint. Ctrl-C leaves one.
    ranks: more than 1 are started by mpirun.
    progress: whether a long run shows how far it is.
    """
    result = Result(carry_out(model, output, {"accuracy": accuracy}, resume, ranks, progress))
    if result.verdict and not holds_throughout(result.verdict):
        warn(result.verdict)
    return result


def sweep(model: Model, values: Mapping[str, Iterable[float]], output: Optional[PathLike] = None, *,
          accuracy: Optional[float] = None, steady: bool = False, eigenvalues: Optional[int] = None,
          analyze: bool = False, resume: bool = False, ranks: int = 1, ranks_per_run: int = 1,
          progress: bool = True) -> SweepResult:
    """Runs every combination of some constants' values, such as `{"a": [1, 2], "seed": range(10)}`.

    `steady` and `eigenvalues` add those to each run, and `analyze` takes its place. The ranks share the runs.
    The other arguments are those of `run`.
    """
    if not isinstance(values, Mapping) or not values:
        raise InputError("a sweep needs the values of some constants, such as {'a': [1, 2]}")
    options = {"sweep": [f"{name}={as_text(listed, ',')}" for name, listed in values.items()],
               "accuracy": accuracy, "steady": bool(steady), "eigenvalues": eigenvalues,
               "analyze": bool(analyze), "ranks-per-run": ranks_per_run}
    return SweepResult(carry_out(model, output, options, resume, ranks, progress))


def steady(model: Model, output: Optional[PathLike] = None, *, eigenvalues: Optional[int] = None,
           resume: bool = False, ranks: int = 1, progress: bool = True) -> Result:
    """Runs to `Time/End`, and finds a steady state from there, and so many of its rightmost eigenvalues.

    The other arguments are those of `run`.
    """
    options = {"steady": True, "eigenvalues": eigenvalues or None}
    return Result(carry_out(model, output, options, resume, ranks, progress))


def continuation(model: Model, name: str, first: float, last: float, output: Optional[PathLike] = None, *,
                 branches: int = 0, resume: bool = False, ranks: int = 1, progress: bool = True) -> Result:
    """Follows a steady state as a constant, or `t`, goes from `first` to `last`, and finds its bifurcations.

    Up to `branches` of those that split off are followed too. The other arguments are those of `run`.
    """
    options = {"continue": f"{name}={as_text(first)}:{as_text(last)}", "branches": branches}
    return Result(carry_out(model, output, options, resume, ranks, progress))


def write_table(data: Any, path: Path) -> None:
    try:
        names = list(getattr(getattr(data, "dtype", None), "names", None) or data.keys())
        columns = np.broadcast_arrays(*(np.atleast_1d(data[name]) for name in names))
    except (AttributeError, ValueError):
        raise InputError("the data are a file, or columns of one length by their names") from None
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([names, *zip(*(column.ravel().tolist() for column in columns))])


def fit(model: Model, constants: Union[str, Iterable[str]], data: Any, output: Optional[PathLike] = None, *,
        resume: bool = False, ranks: int = 1, ranks_per_run: int = 1, progress: bool = True) -> Result:
    """Adjusts some constants by least squares, and runs the model with them. The model itself stays.

    data: a file, a pandas DataFrame, or a dict of arrays, which are broadcast. It has `time`, and `X` (`Y`,
        `Z`) and species, or columns of the statistics. NaN is skipped, and `sigma_NAME` weights a column.

    The result's `fit` has the values and their standard errors. The other arguments are those of `run`.
    """
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(data, (str, os.PathLike)):
            write_table(data, table := Path(folder, "data.csv"))
            data = table
        options = {"fit": as_text(constants, ","), "to": data, "ranks-per-run": ranks_per_run}
        return Result(carry_out(model, output, options, resume, ranks, progress))


def analyze(model: Model, output: Optional[PathLike] = None) -> str:
    """What the program says of the uniform states, and of the modes that growth selects, without simulating.

    With a directory it also writes `dispersion.csv` and `modes.csv` there.
    """
    said: List[str] = []
    _core.carry_out(parameters_of(model), words_of({"analyze": True, "output": output}), said.append, warn_of)
    return "".join(said)
