"""Label images, stacks, and domains from them, against counts of pixels."""
import numpy as np
import pytest
from PIL import Image
from program import run, solve

STILL = {"Model/Initial values": 1, "Time/End": 1e-3, "Mesh/Degree": 2}
IMAGE_J = "ImageJ=1.54f\nimages={0}\nslices={0}\nunit=micron\nspacing=0.4\n"


def centres(*counts):
    """X, Y and any Z of each pixel, in the order of an image's array."""
    axes = np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts[::-1]), indexing="ij")[::-1]
    return axes[0], 1 - axes[1], *axes[2:]


def save_stack(path, array, **tags):
    first, *rest = map(Image.fromarray, array)
    first.save(path, save_all=True, append_images=rest, **tags)
    return path


def flower(count):
    x, y = centres(count, count)
    labels = np.hypot(x - 0.5, y - 0.5) < 0.33 + 0.1 * np.cos(5 * np.arctan2(y - 0.5, x - 0.5))
    return labels.astype(np.uint8) + (np.hypot(x - 0.55, y - 0.5) < 0.1)


def with_palette(labels):
    picture = Image.fromarray(labels)
    picture.putpalette([255, 255, 255, 0, 0, 255, 255, 0, 0])
    return picture


@pytest.mark.parametrize("name, convert, entry", [
    ("a.png", Image.fromarray, "Images"), ("a.tif", Image.fromarray, "Images"),
    ("a.png", with_palette, "Images"), ("a.tif", with_palette, "Labels"),
    ("a.png", lambda labels: Image.fromarray(labels.astype(np.uint16)), "Images"),
    ("a.tif", lambda labels: Image.fromarray(labels.astype(np.int32)), "Images"),
    ("a.tif", lambda labels: Image.fromarray(labels.astype(np.float32)), "Labels"),
    ("a.png", lambda labels: Image.fromarray(np.uint8(labels[..., None] * [9, 90, 20])), "Labels")])
def test_labels_keep_their_numbers(name, convert, entry, blank, out, tmp_path):
    labels = flower(200)
    convert(labels).save(tmp_path / name)
    columns = solve(blank, out, STILL | {f"Data/{entry}": f"cell: {tmp_path / name}",
                                         "Domain/Regions": "nucleus: cell(X, Y) == 2; rest: cell(X, Y) > 0"})
    assert [columns["measure_rest"][0], columns["measure_nucleus"][0]] == pytest.approx(
        [np.mean(labels == 1), np.mean(labels == 2)], rel=3e-3)
    log = (out / "log.txt").read_text()
    assert "is read as labels, from 0 to 2" in log and "Warning" not in log


def test_without_regions_an_image_stays_a_brightness(blank, out, tmp_path):
    Image.fromarray(np.full((8, 8), 2, np.uint8)).save(tmp_path / "a.png")
    for entry, value in (("Images", 2 / 255), ("Labels", 2)):
        columns = solve(blank, out, {f"Data/{entry}": f"a: {tmp_path / 'a.png'}",
                                     "Model/Initial values": "a(X, Y)"})
        assert columns["max_u"][0] == pytest.approx(value)


@pytest.mark.parametrize("condition", ["mask(X, Y) > 0.5", "mask(X, Y) > 0", "mask(X, Y) == 1", "mask(X, Y)"])
def test_a_mask_has_one_outline_however_it_is_typed(condition, blank, out, tmp_path):
    mask = flower(100) > 0
    Image.fromarray(np.uint8(255 * mask)).save(tmp_path / "a.tif")
    columns = solve(blank, out, STILL | {"Data/Images": f"mask: {tmp_path / 'a.tif'}",
                                         "Domain/Regions": f"cell: ({condition}) && Y > 0.5"})
    assert columns["measure"][0] == pytest.approx(mask[:50].sum() / mask.size, rel=3e-3)


def test_an_outline_has_no_staircase(blank, out, tmp_path):
    x, y = centres(150, 150)
    Image.fromarray(np.uint8(255 * (np.hypot(x - 0.5, y - 0.5) < 0.4))).save(tmp_path / "a.png")
    columns = solve(blank, out, STILL | {
        "Data/Images": f"mask: {tmp_path / 'a.png'}", "Domain/Regions": "cell: mask(X, Y) > 0.5",
        "Model/Initial values": 0, "Boundary/Fluxes": "u at cut: 1e3"})
    assert columns["total_u"][-1] == pytest.approx(0.8 * np.pi, rel=2e-3)


def test_three_labels_meet_with_no_gap(blank, out, tmp_path):
    x, y = centres(200, 200)
    labels = 1 + np.argmin([np.hypot(x - a, y - b) for a, b in ((0.3, 0.3), (0.7, 0.4), (0.5, 0.8))], axis=0)
    Image.fromarray(np.uint8(labels)).save(tmp_path / "a.png")
    columns = solve(blank, out, STILL | {
        "Data/Labels": f"a: {tmp_path / 'a.png'}",
        "Domain/Regions": "; ".join(f"cell{k}: a(X, Y) == {k}" for k in (1, 2, 3))}, ranks=2)
    assert columns["measure"][0] == pytest.approx(1, abs=1e-9)
    assert [columns[f"measure_cell{k}"][0] for k in (1, 2, 3)] == pytest.approx(
        [np.mean(labels == k) for k in (1, 2, 3)], rel=2e-3)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_thin_bridge_is_kept_or_warned_of(width, blank, out, tmp_path):
    mask = np.zeros((100, 100), np.uint8)
    mask[20:80, 10:35] = mask[20:80, 65:90] = mask[50:50 + width, 30:70] = 255
    Image.fromarray(mask).save(tmp_path / "a.png")
    columns = solve(blank, out, STILL | {
        "Data/Images": f"mask: {tmp_path / 'a.png'}", "Domain/Regions": "cell: mask(X, Y) > 0.5",
        "Model/Initial values": "X < 0.3", "Output/Probes": "0.8, 0.5", "Time/End": 1})
    assert (columns["probe1_u"][-1] > 0.01) == (width > 1)
    assert ("smoothed away" in (out / "log.txt").read_text()) == (width == 1)


def test_a_stack_lies_on_the_unit_cube(blank, out, tmp_path):
    x, y, z = centres(20, 16, 12)
    file = save_stack(tmp_path / "a.tif", np.uint16(np.rint(65535 * (0.2 * x + 0.3 * y + 0.5 * z))))
    columns = solve(blank, out, STILL | {"Data/Images": f"a: {file}", "Domain/Shape": "cube",
                                         "Model/Initial values": "a(X, Y, Z) + a(0.5, 0.5, 0.5)",
                                         "Output/Probes": "0.2, 0.7, 0.3; 0.8, 0.3, 0.7"})
    assert [columns["probe1_u"][0], columns["probe2_u"][0]] == pytest.approx([0.9, 1.1], abs=2e-3)


@pytest.mark.parametrize("tags", [
    {"description": IMAGE_J.format(24), "resolution": 10, "resolution_unit": 1},
    {"description": '<OME><Pixels PhysicalSizeX="0.1" PhysicalSizeY="0.1" PhysicalSizeZ="0.4" SizeC="1"/>'}])
def test_a_cell_from_a_stack_has_its_voxels_volumes(tags, blank, out, tmp_path):
    x, y, z = centres(96, 80, 24)
    radius = np.sqrt(((x - 0.5) / 0.45)**2 + ((y - 0.5) / 0.4)**2 + ((z - 0.5) / 0.42)**2)
    labels = np.uint8(radius < 1) + (radius < 0.5)
    columns = solve(blank, out, STILL | {
        "Data/Images": f"cell: {save_stack(tmp_path / 'a.tif', labels, **tags)}", "Domain/Shape": "cube",
        "Domain/Map": "cell_width*X; cell_height*Y; cell_depth*Z",
        "Domain/Regions": "nucleus: cell(X, Y, Z) == 2; cytoplasm: cell(X, Y, Z) == 1"}, ranks=2)
    assert [columns["measure_cytoplasm"][0], columns["measure_nucleus"][0]] == pytest.approx(
        [0.004 * np.sum(labels == 1), 0.004 * np.sum(labels == 2)], rel=0.01)


def test_faulty_images_get_the_cause(blank, tmp_path):
    def message(file, condition):
        return run(blank, STILL | {"Data/Images": f"a: {file}", "Domain/Regions": f"cell: {condition}"},
                   ["--validate"], status=2).stderr

    pages = np.zeros((4, 30, 30), np.uint8)
    pages[:, 5:25, 15] = 200
    Image.fromarray(pages[0]).save(tmp_path / "a.png")
    assert "too thin to mesh" in message(tmp_path / "a.png", "a(X, Y) > 0.5")
    assert "Data/Labels" in message(tmp_path / "a.png", "a(X, Y) == 200")
    file = save_stack(tmp_path / "a.tif", pages, description=IMAGE_J.format(4) + "channels=2\n")
    assert "several channels" in message(file, "a(X, Y, 0.5) > 0.5")
    assert "page 2 differs" in message(save_stack(file, [pages[0], pages[0, 1:]]), "a(X, Y, 0.5) > 0.5")
    assert "3 arguments" in message(save_stack(file, pages), "a(X, Y) > 0.5")
