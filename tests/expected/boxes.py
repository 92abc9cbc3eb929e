"""Cosine and Fourier series on boxes whose sides stretch, and finite differences where there are jumps."""
import numpy as np
from scipy import fft, interpolate, ndimage


def phi_functions(z):
    """phi_0 = exp(z) to phi_3, with phi_k+1 = (phi_k - 1/k!) / z. Near 0 they come from their series."""
    is_small = np.abs(z) < 0.01
    functions = [np.exp(z)]
    for k, at_zero in enumerate((1, 1, 1 / 2), 1):
        series = at_zero / k * (1 + z / (k + 1) * (1 + z / (k + 2) * (1 + z / (k + 3))))
        functions.append(np.where(is_small, series, (functions[-1] - at_zero) / np.where(is_small, 1, z)))
    return functions


class Series:
    """The values at the centres of a grid, by Krogstad's exponential Runge-Kutta scheme of order 4."""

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
        frozen = self.damping / self.stretch(t + step / 2)**2

        def slope(state, time):
            stretch = self.stretch(time)
            return (stretch**self.dim * self.modes(self.rates(self.values(state) / stretch**self.dim, time))
                    + (frozen - self.damping / stretch**2) * state)

        half, half_1, half_2, _ = phi_functions(-frozen * step / 2)
        whole, phi_1, phi_2, phi_3 = phi_functions(-frozen * step)
        first = slope(amounts, t)
        middle = half * amounts + step / 2 * half_1 * first
        second = slope(middle, t + step / 2)
        third = slope(middle + step * half_2 * (second - first), t + step / 2)
        euler = whole * amounts + step * phi_1 * first
        fourth = slope(euler + 2 * step * phi_2 * (third - first), t + step)
        return euler + step * (phi_2 * (2 * (second + third) - 3 * first - fourth)
                               + 4 * phi_3 * (first - second - third + fourth))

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
    "race": lambda case: Series(case, 128).solve(0.125),
    "solid_race": lambda case: Series(case, 32).solve(0.02)}
