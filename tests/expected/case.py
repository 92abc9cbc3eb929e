"""A case's parameter file, as formulas on numpy arrays. It shares nothing with the program."""
import csv
import re

import numpy as np

FUNCTIONS = {name: getattr(np, name) for name in "sin cos exp tanh sqrt abs pi".split()} | {"max": np.maximum}


class Case:
    def __init__(self, path):
        self.path, self.entries, section = path, {}, ""
        for line in path.read_text().splitlines():
            line = line.split("#")[0].strip()
            if line.startswith("subsection "):
                section = line[11:]
            elif match := re.match(r"set (.*?)\s*=\s*(.*)", line):
                self.entries[f"{section}/{match[1]}"] = match[2]
        self.names = dict(FUNCTIONS)
        for item in filter(None, self.entries.get("Model/Constants", "").split(",")):
            self.names[item.split("=")[0].strip()] = float(item.split("=")[1])
        self.species = [name.strip() for name in self.entries.get("Model/Species", "u").split(",")]
        self.probes = [np.array(text.split(","), float)
                       for text in filter(None, self.entries.get("Output/Probes", "").split(";"))]
        self.start = float(self.entries.get("Time/Start", 0))
        with open(path.with_suffix(".expected"), newline="") as file:
            self.rows = list(csv.DictReader(file))
        self.times = sorted({float(row["time"]) for row in self.rows if row["time"] != "peak"} - {self.start})
        self.compiled = {}

    def values(self, key, default="", **names):
        """Those of an entry's formulas. Each has the shape of X, if that is given."""
        if key not in self.compiled:
            definitions = self.entries.get("Model/Definitions", "")
            text = self.entries.get(key, default)
            if definitions:
                name, body = definitions.split("=", 1)
                text = re.sub(rf"\b{name.strip()}\b", f"({body})", text)
            self.compiled[key] = compile(f"[{text.replace(';', ',').replace('^', '**')}]", key, "eval")
        found = eval(self.compiled[key], {"__builtins__": {}}, self.names | names)
        return np.array([value + 0. * names.get("X", 0) for value in found])

    def rates(self, state, key="Model/Kinetics", **names):
        return self.values(key, **dict(zip(self.species, state)), **names)

    def probe_columns(self, evaluate, names=None):
        """`evaluate` takes a probe to the values of the species, or of `names`."""
        return {f"probe{k}_{name}": value for k, probe in enumerate(self.probes, 1)
                for name, value in zip(names or self.species, evaluate(probe))}


def extrapolated(coarse, fine):
    """Richardson's, for two results of second order, each by time and column."""
    return {t: {name: value + (value - coarse[t][name]) / 3 for name, value in row.items()}
            for t, row in fine.items()}
