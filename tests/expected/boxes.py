"""Cosine and Fourier series on boxes whose sides stretch, and finite differences where there are jumps."""
import numpy as np
from scipy import fft, interpolate, ndimage


class Series:
    """The values at the centres of a grid. Diffusion is integrated exactly, and the rest by Lawson's RK4."""

    def __init__(self, case, n_points):
        self.case = case
        self.dim = len(case.probes[0])
        self.axes = tuple(range(1, self.dim + 1))
        self.side = case.values("Domain/Size", "1")[0]
        self.is_periodic = "Boundary/Periodic" in case.entries
        self.line = (np.arange(n_points) + 0.5) * self.side / n_points
        grid = np.meshgrid(*[self.line] * self.dim, indexing="ij")
        self.places = dict(zip("XYZ", grid)) | dict(zip("xyz", grid))
        self.waves = (2 * n_points * fft.fftfreq(n_points) if self.is_periodic
                      else np.arange(n_points)) * np.pi / self.side
        squared = sum(k**2 for k in np.meshgrid(*[self.waves] * self.dim, indexing="ij"))
        self.damping = np.multiply.outer(case.values("Model/Diffusion"), squared)

    def stretch(self, t):
        return self.case.values("Domain/Map", "X", X=1., Y=1., Z=1., t=t)[0]

    def modes(self, values):
        return (fft.fftn if self.is_periodic else fft.dctn)(values, axes=self.axes, norm="forward")

    def values(self, modes):
        return (fft.ifftn if self.is_periodic else fft.idctn)(modes, axes=self.axes, norm="forward").real

    def rates(self, values, t):
        return self.case.rates(values, X=self.places["X"])

    def at(self, modes, probe):
        for x in probe[::-1]:
            modes = modes @ (np.exp(1j * self.waves * (x - self.line[0])) if self.is_periodic
                             else np.cos(self.waves * x) * np.where(self.waves > 0, 2, 1))
        return modes.real

    def step(self, amounts, t, step):
        def slope(state, time):
            volume = self.stretch(time)**self.dim
            return volume * self.modes(self.rates(self.values(state) / volume, time))

        # Gauss's rule for the integral of 1 / stretch^2 over each half.
        early, late = (np.exp(-self.damping * step / 4 * sum(
            self.stretch(middle + side * step / 48**0.5)**-2 for side in (-1, 1)))
            for middle in (t + step / 4, t + 3 * step / 4))
        first = slope(amounts, t)
        second = slope(early * (amounts + step / 2 * first), t + step / 2)
        third = slope(early * amounts + step / 2 * second, t + step / 2)
        fourth = slope(late * (early * amounts + step * third), t + step)
        return late * (early * (amounts + step / 6 * first) + step / 3 * (second + third)) + step / 6 * fourth

    def solve(self, step):
        t, table = self.case.start, {}
        start = self.case.values("Model/Initial values", **self.places)
        amounts = self.modes(start) * self.stretch(t)**self.dim
        for end in self.case.times:
            times = np.linspace(t, end, round((end - t) / step) + 1)
            for t in times[:-1]:
                amounts = self.step(amounts, t, times[1] - times[0])
            t = end
            table[t] = self.case.probe_columns(lambda p: self.at(amounts, p) / self.stretch(t)**self.dim)
        return table


class Chemotaxis(Series):
    def rates(self, values, t):
        sines = np.sin(np.outer(self.line, self.waves))
        cosines = np.cos(np.outer(self.line, self.waves))
        # From cosines to their slopes, and from sines to theirs.
        slope = -(sines * self.waves) @ np.linalg.inv(cosines)
        divergence = -slope.T
        n, c = values
        taxis = divergence @ (n * (slope @ c)) + (n * (c @ slope.T)) @ divergence.T
        return super().rates(values, t) - np.array([2.5 * taxis / self.stretch(t)**2, 0 * c])


def crossed_steps(case, n_cells=600, step=8e-4):
    """Heun's method, with the Laplacian of fourth order."""
    width = 40 / n_cells
    line = (np.arange(n_cells) + 0.5) * width
    X, Y = np.meshgrid(line, line, indexing="ij")
    state = case.values("Model/Initial values", X=X, x=X, y=Y)
    table = {0: {"total_v": state[1].sum() * width**2}}
    weights = np.array([-1, 16, -30, 16, -1]) / (12 * width**2)

    def slope(values):
        rates = case.rates(values, X=X)
        rates[0] += sum(ndimage.correlate1d(values[0], weights, axis) for axis in (0, 1))
        return rates

    for _ in range(round(case.times[-1] / step)):
        first = slope(state)
        state = state + step / 2 * (first + slope(state + step * first))
    spline = interpolate.RectBivariateSpline(line, line, state[0])
    return table | {case.times[-1]: case.probe_columns(lambda p: spline(*p)[0])}


SOLVERS = {
    "chemotaxis": lambda case: Chemotaxis(case, 32).solve(0.005),
    "crossed_steps": crossed_steps,
    "fhn_turing": lambda case: Series(case, 128).solve(0.05),
    "quiet_onset": lambda case: Series(case, 32).solve(0.02),
    "race": lambda case: Series(case, 128).solve(0.1),
    "solid_race": lambda case: Series(case, 32).solve(0.02)}
