"""Shows the morphofem results in this folder.

    paraview --script view.py    opens them
    pvpython view.py [FIELD]     renders frames/frame-0000.png and so on
"""
import os
import re
import sys
from pathlib import Path
from typing import Any, List, Tuple
from xml.etree import ElementTree

from paraview import simple

# The folder's path in hexadecimal, for a ParaView that does not tell a script where it is.
WRITTEN_TO = ""
FRAME_SIZE = [1200, 800]


def find_folder() -> Path:
    here = Path(globals().get("__file__", "")).resolve()
    if here.is_file() and here.with_name("solution.pvd").exists():
        return here.parent
    return Path(os.fsdecode(bytes.fromhex(WRITTEN_TO)))


def field_names(folder: Path, series: str = "solution") -> List[str]:
    """The species first."""
    index = ElementTree.parse(folder / "solution" / f"{series}-00000.pvtu")
    return [array.attrib["Name"] for array in index.iterfind(".//PPointData/PDataArray")
            if "NumberOfComponents" not in array.attrib]


def survey(source: Any, times: List[float], field: str) -> Tuple[List[float], List[float]]:
    """The least and the greatest of x, y, z and the field, over up to 41 times."""
    samples = []
    for time in sorted({times[round(k * (len(times) - 1) / 40)] for k in range(41)}):
        source.UpdatePipeline(time)
        samples.append([*source.GetDataInformation().GetBounds(), *source.PointData[field].GetRange()])
    columns = list(zip(*samples))
    return [min(column) for column in columns[::2]], [max(column) for column in columns[1::2]]


def aim_camera(view: Any, lower: List[float], upper: List[float]) -> None:
    centre = [(low + high) / 2 for low, high in zip(lower, upper)]
    sides = [high - low for low, high in zip(lower, upper)]
    radius = sum(side**2 for side in sides)**0.5 / 2
    is_flat = sides[2] <= 1e-6 * radius
    direction = [0., 0., 1.] if is_flat else [0.45, -0.75, 0.5]
    view.InteractionMode = "2D" if is_flat else "3D"
    view.CameraParallelProjection = 1
    view.CameraFocalPoint = view.CenterOfRotation = centre
    view.CameraPosition = [middle + 4 * radius * step for middle, step in zip(centre, direction)]
    view.CameraViewUp = [0, 1, 0] if is_flat else [0, 0, 1]
    view.CameraParallelScale = 0.6 * max(sides) if is_flat else 1.05 * radius


def paint(source: Any, view: Any, field: str, low: float, high: float, preset: str) -> Any:
    display = simple.Show(source, view)
    display.Ambient, display.Diffuse = 0.4, 0.6
    simple.ColorBy(display, ("POINTS", field))
    colours = simple.GetColorTransferFunction(field)
    colours.ApplyPreset(preset, True)
    colours.RescaleTransferFunction(low, high)
    colours.AutomaticRescaleRangeMode = "Never"
    display.SetScalarBarVisibility(view, True)
    return display


def show(folder: Path, field: str, membrane_field: str) -> Tuple[Any, List[float]]:
    source = simple.PVDReader(registrationName="morphofem", FileName=str(folder / "solution.pvd"))
    times = [float(entry.attrib["timestep"])
             for entry in ElementTree.parse(folder / "solution.pvd").iter("DataSet")]
    lower, upper = survey(source, times, field)
    simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
    view = simple.GetActiveViewOrCreate("RenderView")
    # A species is NaN outside its regions, and that is clipped. Threshold crashes ParaView 5.11.0.
    living = source
    if re.search(rb"set Lives in = *\w", (folder / "parameters-resolved.prm").read_bytes()):
        living = simple.Clip(Input=source, ClipType="Scalar", Scalars=["POINTS", field], Value=-1e38,
                             Invert=0)
    display = paint(living, view, field, lower[3], upper[3], "Viridis (matplotlib)")
    if re.search(rb"(?i)set Shape += interval", (folder / "parameters-resolved.prm").read_bytes()):
        display.LineWidth = 12
    if membrane_field:
        membrane = simple.PVDReader(registrationName="membrane", FileName=str(folder / "membrane.pvd"))
        least, most = survey(membrane, times, membrane_field)
        beside = paint(membrane, view, membrane_field, least[3], most[3], "Inferno (matplotlib)")
        shift = 1.1 * (upper[0] - lower[0])
        beside.LineWidth, beside.Position = 8, [shift, 0, 0]
        upper[0] += shift
    simple.Show(simple.AnnotateTimeFilter(Input=source, Format="t = {time:.10g}"), view)
    simple.SetActiveSource(source)
    simple.Render(view)
    aim_camera(view, lower[:3], upper[:3])
    return view, times


def main() -> None:
    folder = find_folder()
    program = Path(simple.servermanager.vtkProcessModule.GetProcessModule().GetProgramPath())
    is_interactive = program.name.lower().startswith("paraview")
    fields = field_names(folder)
    on_membrane = field_names(folder, "membrane") if (folder / "membrane.pvd").exists() else []
    field = fields[0] if is_interactive or len(sys.argv) < 2 else sys.argv[1]
    if field not in fields + on_membrane:
        sys.exit(f"There is no field {field!r}, only {', '.join(dict.fromkeys(fields + on_membrane))}")
    if field in fields:
        view, times = show(folder, field, on_membrane[0] if on_membrane else "")
    else:
        view, times = show(folder, fields[0], field)
    if is_interactive:
        simple.GetAnimationScene().GoToLast()
        return
    frames = folder / "frames"
    frames.mkdir(exist_ok=True)
    for index, time in enumerate(times):
        view.ViewTime = time
        simple.SaveScreenshot(str(frames / f"frame-{index:04}.png"), view, ImageResolution=FRAME_SIZE,
                              FontScaling="Do not scale fonts")
    print(f"{len(times)} frames are in {frames}")


main()
