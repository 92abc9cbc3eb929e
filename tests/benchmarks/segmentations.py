"""The benchmark of regions, and the label images that it draws."""
import re
import tempfile
from pathlib import Path

import numpy as np
from measuring import case_table, heading, options_for, row, timed
from PIL import Image
from program import ROOT, table
from scipy.ndimage import gaussian_filter


def segmented_cell(counts, roughness):
    """Labels 1 and 2 for a lobed cell and its nucleus. The roughness is about in pixels, and three wide."""
    *others, y, x = np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in counts), indexing="ij", sparse=True)
    z = others[0] if others else 0
    noise = gaussian_filter(np.random.default_rng(1).normal(size=counts), (1, 3, 3)[-len(counts):])
    noise *= roughness / counts[-1] / noise.std()
    lobes = 0.1 * np.hypot(x, y) * np.cos(5 * np.arctan2(y, x))
    return (np.uint8(np.sqrt(x**2 + 1.4 * y**2 + 1.1 * z**2) + noise < 0.41 + lobes)
            + (np.sqrt((x - 0.05)**2 + 1.8 * y**2 + 1.1 * z**2) + noise < 0.16))


def regions(program, repeats):
    """The cases, and then cells from images up to the end of a step."""
    case_table(program, repeats, "regions")
    heading("Pixels", "Roughness", "Coarse cells", "Seconds", "Worst error of a volume, %")
    for counts, roughness in (((4000, 4000), 0), ((64, 256, 256), 0), ((64, 256, 256), 1),
                              ((64, 256, 256), 3)):
        labels, image = segmented_cell(counts, roughness), f"cell({', '.join('XYZ'[:len(counts)])})"
        with tempfile.TemporaryDirectory() as folder:
            first, *rest = map(Image.fromarray, labels.reshape(-1, *counts[-2:]))
            first.save(Path(folder, "cell.tif"), save_all=True, append_images=rest)
            seconds, log = timed(*program, ROOT / "tests" / "blank.prm", "--output", folder, *options_for({
                "Data/Labels": f"cell: {folder}/cell.tif", "Model/Initial values": "X", "Time/Step": 1,
                "Domain/Shape": "cube" if rest else "square", "Time/Scheme": "euler",
                "Domain/Regions": f"nucleus: {image} == 2; cytoplasm: {image} == 1"}))
            columns = table(Path(folder, "statistics.csv"))
        row(" × ".join(map(str, counts[::-1])), roughness, int(re.search(r"(\d+) coarse cells", log)[1]),
            seconds, max(100 * abs(columns[f"measure_{name}"][0] / np.mean(labels == label) - 1)
                         for label, name in ((1, "cytoplasm"), (2, "nucleus"))))
