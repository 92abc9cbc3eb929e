"""Probes at seeded random points of every shape."""
import numpy as np
import pytest
from program import run, solve

SIZES = {"rectangle": "2, 1", "box": "2, 1, 1", "disk": "1", "ball": "1", "sphere": "1", "torus": "2, 0.5"}


def random_points(shape, count=60):
    """A third of them lie on the boundary."""
    chance = np.random.default_rng(7)
    dim = 2 if shape in ("rectangle", "disk") else 3
    if shape in ("rectangle", "box"):
        return np.clip(chance.uniform(-0.1, 1.1, (count, dim)), 0, 1) * [2, 1, 1][:dim]
    if shape == "torus":
        ring, tube = chance.uniform(0, 2 * np.pi, (2, count))
        radius = 2 + np.cos(tube) / 2
        return np.stack([radius * np.cos(ring), radius * np.sin(ring), np.sin(tube) / 2], axis=1)
    points = chance.normal(size=(count, dim))
    radii = 1 if shape == "sphere" else np.minimum(chance.uniform(0, 1.5, (count, 1)), 1)
    return points / np.linalg.norm(points, axis=1, keepdims=True) * radii


@pytest.mark.parametrize("degree, ranks, error", [(1, 1, 0.05), (2, 3, 2e-3), (4, 2, 1e-5)])
@pytest.mark.parametrize("shape", SIZES)
def test_probes_read_the_value_at_their_point(shape, degree, ranks, error, blank, out):
    points = random_points(shape)
    dim = points.shape[1]
    columns = solve(blank, out, {
        "Domain/Shape": shape, "Domain/Size": SIZES[shape], "Mesh/Degree": degree, "Mesh/Strategy": "none",
        "Mesh/Initial refinement": 3 if shape in ("sphere", "torus", "disk") else 2, "Time/End": 1e-9,
        "Model/Initial values": "X + 2*Y" + " - Z" * (dim - 2), "Time/Scheme": "euler", "Time/Step": 1e-9,
        "Output/Probes": "; ".join(", ".join(map(str, point)) for point in points)}, ranks=ranks)
    found = [columns[f"probe{k + 1}_u"][0] for k in range(len(points))]
    assert found == pytest.approx(points @ [1, 2, -1][:dim], abs=1e-12
                                  if shape in ("rectangle", "box") else error)


@pytest.mark.parametrize("shape, probe", [
    ("box", "2.000001, 0.5, 0.5"), ("disk", "0.72, 0.72"), ("ball", "0, 0, 1.02"), ("sphere", "0, 0.98, 0"),
    ("sphere", "0, 0, 0"), ("torus", "2, 0, 0")])
def test_a_probe_off_the_domain_is_refused(shape, probe, blank):
    settings = {"Domain/Shape": shape, "Domain/Size": SIZES[shape], "Model/Initial values": 1,
                "Output/Probes": probe}
    assert "outside the domain" in run(blank, settings, ["--validate"], status=2).stderr
