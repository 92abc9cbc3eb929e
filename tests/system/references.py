"""Solutions by plain finite volumes, which share nothing with the program."""
import numpy as np


def finite_volumes(initial, rates, diffusion, length, end, n_cells, area=np.ones_like, stretch=lambda t: 1):
    """Reaction and diffusion along a line with closed ends, by Heun's method.

    `area` is the cross-section at a place, and `stretch` the uniform growth. Returns the centres, the
    cells' sizes before growth, and the values of each species.
    """
    edges = np.linspace(0, length, n_cells + 1)
    centres, width = (edges[1:] + edges[:-1]) / 2, length / n_cells
    sizes, walls = area(centres) * width, area(edges[1:-1]) / width
    diffusion = np.array(diffusion, float)[:, None]

    def slope(amounts, t):
        values = amounts / stretch(t)
        flux = np.pad(diffusion * walls * np.diff(values), ((0, 0), (1, 1))) / stretch(t)
        return np.diff(flux) / sizes + stretch(t) * np.array(rates(*values))

    amounts = np.array([np.broadcast_to(value, n_cells) for value in initial(centres)], float)
    n_steps = int(end / min(0.2 * width**2 / diffusion.max(), 0.01)) + 1
    step = end / n_steps
    for k in range(n_steps):
        first = slope(amounts, k * step)
        amounts = amounts + step / 2 * (first + slope(amounts + step * first, (k + 1) * step))
    return centres, sizes, amounts / stretch(end)
