"""Reaction-diffusion systems on growing domains and evolving surfaces.

    model = morphofem.Parameters("spots.prm")
    result = morphofem.run(model, output="out")    # as the program does
    simulation = morphofem.Simulation(model)       # step by step, with no files

`sweep`, `steady`, `continuation`, `fit` and `analyze` are the program's other options, and `load` reads any
earlier run.
"""
from . import _core
from .errors import Error, InputError, RunError, RunWarning
from .parameters import Parameters
from .result import Estimate, Result, SweepResult, load
from .simulation import Simulation
from .snapshot import Snapshot
from .tasks import analyze, continuation, fit, run, steady, sweep

__version__ = _core.VERSION
__all__ = ["Error", "Estimate", "InputError", "Parameters", "Result", "RunError", "RunWarning", "Simulation",
           "Snapshot", "SweepResult", "analyze", "continuation", "fit", "load", "run", "steady", "sweep"]
