"""Finite volumes on a line, on two grids, extrapolated."""
import numpy as np
from case import extrapolated
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline


def divergence(flux, left=0., right=0.):
    """Of fluxes on the inner faces, times the cells' length."""
    return np.diff(np.c_[np.full(len(flux), left), flux, np.full(len(flux), right)])


def between(values):
    return (values[..., 1:] + values[..., :-1]) / 2


class Line:
    """Reaction and diffusion on cells that move with the tissue. The state is the amount in each."""
    bandwidth = 1  # in cells

    def __init__(self, case, n_cells):
        self.case = case
        self.size = case.values("Domain/Size", "1")
        self.width = self.size[0] / n_cells
        self.centres = (np.arange(n_cells) + 0.5) * self.width

    def start(self):
        return self.case.values("Model/Initial values", X=self.centres, x=self.centres)

    def stretch(self, t):
        return self.case.values("Domain/Map", "X", X=1., Y=1., t=t)[0]

    def unpack(self, state, t):
        """The values, and the cells' lengths."""
        return state / self.stretch(t), self.width * self.stretch(t) + 0 * self.centres

    def slope(self, state, t):
        values, lengths = self.unpack(state, t)
        flux = self.case.values("Model/Diffusion")[:, None] * np.diff(values) / between(lengths)
        return (divergence(flux) + lengths * self.case.rates(values, X=self.centres)) / self.width

    def columns(self, state, t):
        values, lengths = self.unpack(state, t)
        depth = np.prod(self.size[1:])
        spline = CubicSpline(self.centres, values, axis=1)
        places = CubicSpline(np.r_[0, self.centres + self.width / 2], np.r_[0, np.cumsum(lengths)])
        return ({"measure": lengths.sum() * depth} | self.case.probe_columns(lambda p: spline(p[0]))
                | self.case.probe_columns(lambda p: [places(p[0])], "x")
                | {f"total_{name}": depth * u @ lengths for name, u in zip(self.case.species, values)})

    def solve(self, smallest):
        start = self.start()
        band = len(start) * (self.bandwidth + 1) - 1
        states = odeint(lambda y, t: self.slope(y.reshape(-1, len(start)).T, t).T.ravel(), start.T.ravel(),
                        [0, *self.case.times], ml=band, mu=band, rtol=1e-9, atol=smallest, mxstep=10**6)
        return {t: self.columns(y.reshape(-1, len(start)).T, t) for t, y in zip(self.case.times, states[1:])}


class GrowingAtARate(Line):
    """Each cell's stretch is a further row of the state."""

    def start(self):
        return np.r_[super().start(), [1 + 0 * self.centres]]

    def unpack(self, state, t):
        return state[:-1] / state[-1], self.width * state[-1]

    def slope(self, state, t):
        rate = self.case.rates(state[:-1] / state[-1], "Growth/Rate")
        return np.r_[super().slope(state, t), state[-1] * rate]


class Apical(Line):
    """The cells move through the still tissue, and what enters at the end is as the tissue there."""

    def slope(self, state, t):
        values = self.unpack(state, t)[0]
        speed = (self.stretch(t + 1e-3) - self.stretch(t - 1e-3)) / 2e-3
        flux = speed * between(self.centres) * between(values)
        return super().slope(state, t) + divergence(flux, right=speed * values[:, -1]) / self.width


class PhaseSeparation(Line):
    bandwidth = 2

    def start(self):
        return super().start()[:1]

    def slope(self, state, t):
        potential = state**3 - state - 0.002 * divergence(np.diff(state)) / self.width**2
        return 0.1 * divergence(np.diff(potential)) / self.width**2


class Wetting(Line):
    """The flux is the slope of u^5 / 5."""

    def slope(self, state, t):
        return divergence(np.diff(state**5), left=2 * (state[0, 0]**5 - 1)) / (5 * self.width**2)


class Uptake(Line):
    """A long way towards the steady state, in a false time."""

    def slope(self, state, t):
        inflow = divergence(np.diff(state), right=2 * (1 - state[0, -1])) / self.width**2
        return 100 * (inflow - 20 * state / (0.01 + abs(state)))


def on_two_grids(kind, n_cells, smallest=1e-12):
    return lambda case: extrapolated(*(kind(case, n).solve(smallest) for n in (n_cells, 2 * n_cells)))


SOLVERS = {
    "apical_growth": on_two_grids(Apical, 400),
    "epidemic_wave": on_two_grids(Line, 2000),
    "fast_binding": on_two_grids(Line, 200),
    "fisher_front": on_two_grids(Line, 2000),
    "fisher_strip": on_two_grids(Line, 1000),
    "growing_peaks": on_two_grids(GrowingAtARate, 400),
    "mode_doubling": on_two_grids(Line, 800),
    "phase_separation": on_two_grids(PhaseSeparation, 200),
    "steady_uptake": on_two_grids(Uptake, 500),
    "wetting": on_two_grids(Wetting, 400)}
