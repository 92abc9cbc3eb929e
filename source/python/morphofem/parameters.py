"""A model and its settings."""
import copy
import os
import re
from numbers import Integral, Real
from typing import Any, Iterable, Iterator, List, MutableMapping, Optional, Set, Union

from . import _core
from .errors import InputError, warn

PathLike = Union[str, "os.PathLike[str]"]

# Their lists have commas. Those of the others, with an entry for each species or point, have semicolons.
LISTED_WITH_COMMAS = {"Species", "Sides", "Moving sides", "Periodic", "Size", "Coarse cells", "Times"}


def as_text(value: Any, separator: str = "; ") -> str:
    """A number keeps all its digits."""
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, Iterable) and not isinstance(value, (bytes, dict, set)):
        return separator.join(as_text(item, ", ") for item in value)
    raise InputError(f"{value!r} is no text, number or list of those")


class Parameters:
    """The parameters of a `.prm` file, or with no file the defaults.

    `model["Section/Name"]` is a parameter's text, and takes a text, a number or a list. Values are checked
    when the model is used. It can be copied and pickled.
    """

    def __init__(self, file: Optional[PathLike] = None) -> None:
        self._parameters = _core.Parameters()
        self._has_file = file is not None
        self._added_constants: Set[str] = set()
        if file is not None:
            self._parameters.read(os.fsencode(file))

    @property
    def constants(self) -> "Constants":
        """Those of `Model/Constants`, by name."""
        return Constants(self)

    def copy(self) -> "Parameters":
        """One that can be changed on its own."""
        return copy.deepcopy(self)

    __copy__ = copy

    def __getitem__(self, path: str) -> str:
        return self._parameters.get(str(path))

    def __setitem__(self, path: str, value: Any) -> None:
        path = self._parameters.proper_path(str(path))
        try:
            text = as_text(value, ", " if path.split("/")[1] in LISTED_WITH_COMMAS else "; ")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._parameters.set(path, os.fsencode(text))

    def __iter__(self) -> Iterator[str]:
        """The paths of all parameters."""
        return iter(self._parameters.paths(False))

    def __str__(self) -> str:
        """A parameter file with what has been set."""
        lines: List[str] = []
        for section in dict.fromkeys(path.split("/")[0] for path in self._parameters.paths(True)):
            lines += [f"subsection {section}",
                      *(f"  set {path.split('/')[1]} = " + self[path].replace("#", "\\#")
                        for path in self._parameters.paths(True) if path.startswith(section + "/")), "end"]
        return "".join(line + "\n" for line in lines)

    def __repr__(self) -> str:
        return str(self) or "Parameters()"

    def _mentions(self, name: str) -> bool:
        texts = [self[path] for path in self._parameters.paths(True) if path != "Model/Constants"]
        texts += [formula for _, formula in self._parameters.constants()]
        return any(name in re.findall(r"[^\W\d]\w*", text) for text in texts)

    def _for_use(self) -> _core.Parameters:
        for name in sorted(self._added_constants):
            if name in self.constants and not self._mentions(name):
                warn(f"no formula uses the constant {name}; is it misspelt?")
        return self._parameters


class Constants(MutableMapping[str, float]):
    """Each takes a number or a formula, and gives a number.

    A model from a file gains a new one only once a formula uses it, so that a misspelt name is an error.
    """

    def __init__(self, model: Parameters) -> None:
        self._model = model
        self._parameters = model._parameters

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self._parameters.constants())

    def __len__(self) -> int:
        return len(self._parameters.constants())

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __getitem__(self, name: str) -> float:
        if name not in self:
            raise KeyError(name)
        return self._parameters.constant(name)

    def __setitem__(self, name: str, value: Union[float, str]) -> None:
        text = as_text(value)
        if name in self:
            self._parameters.set_constant(name, text)
            return
        if not str(name).isidentifier() or (self._model._has_file and not self._model._mentions(name)):
            self._parameters.require_constant(str(name))
        changed = self._model.copy()
        changed["Model/Constants"] = ", ".join(filter(None, [changed["Model/Constants"], f"{name} = 0"]))
        changed.constants[name] = text
        self._model["Model/Constants"] = changed["Model/Constants"]
        self._model._added_constants.add(name)

    def __delitem__(self, name: str) -> None:
        if name not in self:
            raise KeyError(name)
        self._model["Model/Constants"] = ", ".join(
            f"{other} = {formula}" for other, formula in self._parameters.constants() if other != name)

    def __repr__(self) -> str:
        return repr(dict(self))


Model = Union[Parameters, PathLike]


def parameters_of(model: Model) -> _core.Parameters:
    if not isinstance(model, (Parameters, str, os.PathLike)):
        raise InputError(f"a model is a morphofem.Parameters or the name of a file, not {model!r}")
    return (model if isinstance(model, Parameters) else Parameters(model))._for_use()
