#!/usr/bin/python3
"""Draw everyday models at random, and solve each independently by finite volumes.

    tests/expected/random_models.py DIR FIRST_SEED LAST_SEED      writes DIR/random_N.prm and .expected
    tests/check_cases.py build/morphofem DIR/*.prm

Each model varies along one coordinate only, on an interval, a strip, a disk, a sphere or a ball, and has no
numerical settings. A seed is skipped if two grids disagree, or if a tiny change of the start changes the end.
A value may be off by 1% of its species' largest value at that time.
"""
import argparse
import math
import random
import warnings
from pathlib import Path

import numpy as np
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline

NAMES = {name: getattr(np, name) for name in "sin cos exp tanh sqrt abs".split()} | {
    "max": np.maximum,
    "min": np.minimum,
    "pi": math.pi,
}
SHARE = 0.01


def families(draw):
    """Each gives diffusion, kinetics, the state outside and inside a patch, and whether it stays symmetric
    beyond a line."""
    a, b, c = draw(0.15, 0.4), draw(0.3, 0.8), draw(1.2, 3)
    return {
        "logistic": ([1], ["u*(1 - u)"], [0], [1], True),
        "allee": ([1], [f"{c}*u*(1 - u)*(u - {a})"], [0], [1], True),
        "budworm": ([1], [f"u*(1 - u/8) - {c}*u^2/(1 + u^2)"], [0.3], [6], True),
        "allele": ([1, c], [f"-{b}*u*(1 - u)*v", "v*(1 - v)"], [1, 1], [0.2, 1], True),
        "competition": (
            [1, c],
            [f"u*(1 - u - {b}*v)", f"{a + 0.5:.3g}*v*(1 - v - {c}*u)"],
            [0, 1],
            [1, 0],
            True,
        ),
        "epidemic": ([draw(0.01, 1), 1], [f"-{c}*u*v", f"{c}*u*v - {b}*v"], [1, 0], [0.9, 0.1], True),
        "predation": (
            [1, b],
            [f"u*(1 - u) - u*v/({b} + u)", f"v*(u/({b} + u) - {a})"],
            [1, 0],
            [0.5, 0.3],
            True,
        ),
        "nerve": (
            [1, 0],
            [f"5*u*(1 - u)*(u - {a / 2:.3g}) - v", f"{b / 10:.3g}*(u - v)"],
            [0, 0],
            [1, 0],
            True,
        ),
        "receptor": ([1, 0], [f"-{draw(1, 1e3)}*(u*({c} - v) - {a}*v)", None], [0, 0], [5, 0], True),
        "uptake": ([1], [f"-{c}*u/({draw(1e-3, 0.3)} + u)"], [0.2], [20], True),
        "switch": (
            [c, 0.05],
            [f"-{a / 4:.3g}*u", f"(u + v)^4/({b}^4 + (u + v)^4) - v"],
            [0, 0],
            [3, 0],
            True,
        ),
        "wound": ([0.05, c], ["u*(1 - u)*(0.3 + v)", f"(1 - u)*u - {b}*v"], [1, 0], [0, 0], True),
        "flame": (
            [1, b],
            [f"{c}*v*exp(6*(u - 1)/(0.3 + 0.7*u))*8", f"-{c}*v*exp(6*(u - 1)/(0.3 + 0.7*u))*8"],
            [0, 1],
            [1, 0],
            True,
        ),
        "oscillator": (
            [1, b],
            [f"1 - {2 + b:.3g}*u - u + u^2*v", f"{2 + b:.3g}*u - u^2*v"],
            [1.4, 2],
            [0.6, 3],
            True,
        ),
        "schnakenberg": (
            [1, draw(15, 100)],
            ["0.1 - u + u^2*v", "0.9 - u^2*v"],
            [0.6, 1.1],
            [2.5, 0.6],
            False,
        ),
        "gray_scott": (
            [0.2, 0.1],
            [f"{a / 2:.3g}*(1 - u) - 4*u*v^2", f"4*u*v^2 - {a / 2 + 0.23:.3g}*v"],
            [1, 0],
            [0.5, 0.3],
            False,
        ),
        "spikes": ([0.3, draw(5, 50)], ["0.01 + u^2/v - u", f"{c}*(u^2 - v)"], [0.3, 1], [2, 1], False),
    }


class Model:
    def __init__(self, seed):
        rng = random.Random(seed)

        def draw(low, high):
            return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")

        self.family, (D, f, outside, inside, is_stable) = rng.choice(list(families(draw).items()))
        f = [text or f[0][1:] for text in f]
        self.species = ["u", "v"][: len(D)]
        self.shape = rng.choice(
            ["interval"] * 5 + ["rectangle", "disk", "disk", "sphere", "ball"] * is_stable
        )
        self.length = L = draw(10, {"interval": 200, "rectangle": 100, "ball": 20}.get(self.shape, 50))
        self.end = T = draw(4, 15 if self.shape == "ball" else 60)
        self.growth = rng.choice(
            [
                "1",
                "1",
                f"1 + {draw(0.3, 3) / T:.2g}*t",
                f"exp({draw(0.3, 1.5) / T:.2g}*t)",
                f"1 + 0.3*sin({draw(2, 9) / T:.2g}*t)",
            ]
        )
        width = float(f"{min(draw(2, 8), 0.4 * L):.2g}")
        is_sharp = min(D) > 0 and rng.random() < 0.5
        patch = f"(s < {width})" if is_sharp else f"exp(-(s/{width})^4)"
        self.jump = width if is_sharp else None
        self.initial = [str(o) if o == i else f"{o} + {i - o:.3g}*{patch}" for o, i in zip(outside, inside)]
        self.D, self.kinetics, self.drift, self.value, self.flux = [str(d) for d in D], f, 0, None, None
        extra = rng.choice(
            ["none", "none", "crowding", "landscape", "season", "drift", "wall", "leak", "cap"]
        )
        if extra == "crowding":
            self.D[0] += "*(0.2 + u)"
        elif extra == "landscape":
            self.D[0] += f"*(1.1 + sin(s/{draw(1, 6)}))"
        elif extra == "season":
            self.kinetics = [f"(1 + 0.8*sin({draw(0.3, 5)}*t))*({text})" for text in f[:1]] + f[1:]
        elif extra == "cap":
            self.kinetics = [f"min({f[0]}, {draw(0.05, 50)})"] + f[1:]
        elif extra == "drift" and self.shape in ("interval", "rectangle"):
            self.drift = rng.choice([-1, 1]) * draw(0.1, 1.5)
        elif extra == "wall" and self.shape != "sphere":
            self.value = inside[0]
        elif extra == "leak" and self.shape != "sphere":
            self.flux = f"{draw(0.1, 10)}*({inside[0]} - u)"
        self.places = [float(f"{L * k / 24:.4g}") for k in range(24)]
        self.times = [T / 2, T]

    def solve(self, n, nudge=0):
        """Cells of equal size on each side of a jump, so that Richardson's extrapolation holds."""
        L, m = self.length, len(self.species)
        cut = round(60 * self.jump / L + 0.5) * n // 60 if self.jump else n // 2
        middle = self.jump or L / 2
        faces = np.r_[np.linspace(0, middle, cut + 1), np.linspace(middle, L, n - cut + 1)[1:]]
        centres, dim = (faces[1:] + faces[:-1]) / 2, {"disk": 2, "sphere": 2, "ball": 3}.get(self.shape, 1)
        area, volume = (
            (np.sin(np.pi * faces / L), -np.diff(np.cos(np.pi * faces / L)) * L / np.pi)
            if self.shape == "sphere"
            else (faces ** (dim - 1), np.diff(faces**dim) / dim)
        )

        def compiled(texts):
            return compile(f"[{', '.join(texts)}]".replace("^", "**"), "model", "eval")

        D, f, rho, leak = (compiled(x) for x in (self.D, self.kinetics, [self.growth], [self.flux or "0"]))

        def at(code, s, t, u=()):
            return eval(code, NAMES, dict(zip(self.species, u), s=s, t=t))

        gaps = np.diff(centres)
        left = (centres[1:] - faces[1:-1]) / gaps

        def rate(y, t):
            r = at(rho, 0, t)[0]
            u = y.reshape(n, m).T / r**dim
            between, q = left * u[:, :-1] + (1 - left) * u[:, 1:], np.zeros((m, n + 1))
            for i, d in enumerate(at(D, faces[1:-1], t, between)):
                q[i, 1:-1] = d * np.diff(u[i]) / (r * gaps) - (i == 0) * self.drift * between[i]
            edge, half = 1.5 * u[:, -1] - 0.5 * u[:, -2], r * (L - centres[-1])
            if self.value is not None:
                q[0, -1] = at(D, L, t, [(self.value + u[0, -1]) / 2])[0] * (self.value - u[0, -1]) / half
            elif self.flux:
                q[0, -1] = at(leak, L, t, edge)[0]
            return (
                r**dim
                * (
                    np.diff(area * q) / (r * volume)
                    + np.array([x + 0 * centres for x in at(f, centres, t, u)])
                )
            ).T.ravel()

        start = np.array([x + 0 * centres for x in at(compiled(self.initial), centres, 0)])
        start += nudge * np.ptp(start, axis=1, keepdims=True) * np.exp(-((centres / 3) ** 2))
        states, info = odeint(
            rate,
            start.T.ravel(),
            [0, *self.times],
            ml=2 * m - 1,
            mu=2 * m - 1,
            rtol=1e-7,
            atol=1e-13,
            mxstep=20000,
            full_output=True,
        )
        if "successful" not in info["message"]:
            return np.nan, np.nan
        fields = np.array([y.reshape(n, m) / at(rho, 0, t)[0] ** dim for y, t in zip(states[1:], self.times)])
        return CubicSpline(centres, fields, axis=1)(self.places), np.abs(fields).max(axis=1, keepdims=True)

    def text(self):
        L, side = self.length, "right" if self.shape in ("interval", "rectangle") else "all"
        R = L / math.pi
        distance, size, point, axes = {
            "interval": ("X", L, lambda s: [s], "X"),
            "rectangle": ("X", f"{L}, {L / 5:g}", lambda s: [s, L / 13], "X"),
            "disk": ("sqrt(X^2 + Y^2)", L, lambda s: [0.8 * s, 0.6 * s], "XY"),
            "ball": ("sqrt(X^2 + Y^2 + Z^2)", L, lambda s: [0.48 * s, 0.6 * s, 0.64 * s], "XYZ"),
            "sphere": (
                f"{L}/pi*atan2(sqrt(X^2 + Y^2), Z)",
                f"{L}/pi",
                lambda s: [0.8 * R * math.sin(s / R), 0.6 * R * math.sin(s / R), R * math.cos(s / R)],
                "XYZ",
            ),
        }[self.shape]
        mapped = [f"{axis}*({self.growth})" for axis in axes] + ["Y"] * (self.shape == "rectangle")
        sections = {
            "Model": {
                "Species": ", ".join(self.species),
                "Definitions": f"s = {distance}",
                "Diffusion": "; ".join(self.D),
                "Drift": self.drift and f"u: {self.drift}" + ", 0" * (self.shape == "rectangle"),
                "Kinetics": "; ".join(self.kinetics),
                "Initial values": "; ".join(self.initial),
            },
            "Domain": {"Shape": self.shape, "Size": size, "Map": self.growth != "1" and "; ".join(mapped)},
            "Boundary": {
                "Values": self.value is not None and f"u at {side}: {self.value}",
                "Fluxes": self.flux and f"u at {side}: {self.flux}",
            },
            "Time": {"End": self.end},
            "Output": {
                "Times": self.times[0],
                "Probes": "; ".join(", ".join(f"{x:.8g}" for x in point(s)) for s in self.places),
            },
        }
        lines = [
            f"# A random model of the family {self.family}.",
            "# Expected: finite volumes, extrapolated.",
        ]
        for section, entries in sections.items():
            if any(entries.values()):
                lines += [
                    "",
                    f"subsection {section}",
                    *(f"  set {key} = {value}" for key, value in entries.items() if value),
                    "end",
                ]
        return "\n".join(lines) + "\n"

    def expected(self):
        (rough, _), (nudged, _) = self.solve(600), self.solve(600, 1e-4)
        fine, size = self.solve(1200)
        tolerance = SHARE * np.maximum(size, 1e-6) + 0 * fine
        if not (
            np.all(np.abs(fine - rough) < 0.5 * tolerance)
            and np.all(np.abs(nudged - rough) < 0.2 * tolerance)
        ):
            return None
        return "time,column,value,tolerance\n" + "".join(
            f"{self.times[j]},probe{k + 1}_{self.species[i]},{value:.8g},{tolerance[j, k, i]:.3g}\n"
            for (j, k, i), value in np.ndenumerate(fine + (fine - rough) / 3)
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    kept = 0
    for seed in range(args.first, args.last + 1):
        model = Model(seed)
        if expected := model.expected():
            (args.folder / f"random_{seed}.prm").write_text(model.text())
            (args.folder / f"random_{seed}.expected").write_text(expected)
            kept += 1
    print(f"{kept} of {args.last - args.first + 1} seeds kept")


if __name__ == "__main__":
    main()
