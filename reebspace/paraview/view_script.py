"""Shows a reebspace result in ParaView: the domain on the left, the range on the right.

Run `reebspace view FOLDER`, or `paraview --script=view.py`, or `pvpython view.py screenshot.png`.
"""

import json
import os
import sys
from typing import Any

from paraview import simple

# Filled in when the script is written into a result.
SETTINGS = json.loads("{}")
FOLDER = next(
    folder
    for folder in (
        os.environ.get("REEBSPACE_RESULT"),
        os.path.dirname(globals().get("__file__", "")),
        SETTINGS["folder"],
        ".",
    )
    if folder and os.path.exists(os.path.join(folder, "jacobi.vtp"))
)
INK = [0.1, 0.1, 0.1]
#: More Jacobi edges than this would hide everything else, so they start switched off.
MOST_IN_DOMAIN, MOST_IN_RANGE = 2_000, 50_000


def read(name: str) -> Any:
    reader = simple.OpenDataFile(os.path.join(FOLDER, name))
    simple.RenameSource(name, reader)
    return reader


def new_view() -> Any:
    view = simple.CreateView("RenderView")
    view.UseColorPaletteForBackground = 0
    view.Background = [1, 1, 1]
    view.OrientationAxesLabelColor = INK
    return view


def show_plain(source: Any, view: Any, colour: list[float], opacity: float = 1.0) -> Any:
    display = simple.Show(source, view)
    display.ColorArrayName = ["POINTS", ""]
    display.AmbientColor = display.DiffuseColor = colour
    display.Opacity = opacity
    return display


def show_jacobi(source: Any, view: Any, opacity: float, most: int) -> None:
    show_plain(source, view, INK, opacity)
    if SETTINGS["jacobi_edges"] > most:
        simple.Hide(source, view)


def show_atoms(view: Any) -> None:
    if os.path.exists(os.path.join(FOLDER, "atoms.vtp")):
        balls = simple.Glyph(Input=read("atoms.vtp"), GlyphType="Sphere", registrationName="atoms")
        balls.ScaleArray, balls.ScaleFactor, balls.GlyphMode = ["POINTS", "radius"], 0.6, "All Points"
        balls.GlyphType.ThetaResolution = balls.GlyphType.PhiResolution = 24
        display = simple.Show(balls, view)
        display.ColorArrayName, display.MapScalars = ["POINTS", "color"], 0


def show_domain(view: Any) -> None:
    """Each of the largest features as the surface around its vertices."""
    show_atoms(view)
    show_jacobi(
        read("jacobi.vtp"),
        view,
        0.12 if SETTINGS["segmentation"] else 1.0,
        MOST_IN_DOMAIN if SETTINGS["segmentation"] else 2**62,
    )
    if SETTINGS["segmentation"]:
        segmentation = read(SETTINGS["segmentation"])
        show_plain(segmentation, view, INK).SetRepresentationType("Outline")
        for feature in SETTINGS["in_domain"]:
            inside = simple.Calculator(Input=segmentation, registrationName=f"in {feature['id']}")
            inside.ResultArrayName = "inside"
            inside.Function = f"1 - min(abs(sheet - {feature['id']}), 1)"
            surface = simple.Contour(Input=inside, registrationName=f"sheet {feature['id']}")
            surface.ContourBy = ["POINTS", "inside"]
            surface.Isosurfaces = [0.5]
            show_plain(surface, view, feature["colour"], feature["opacity"])
    view.CameraPosition = [0.55, -1, 0.75]
    view.CameraFocalPoint = [0, 0, 0]
    view.CameraViewUp = [0, 0, 1]


def unit_square(source: Any, name: str, height: float = 0.0) -> Any:
    """The range stretched to a square, whatever the units of the two fields."""
    a0, a1, b0, b1 = SETTINGS["range"]
    moved = simple.Transform(Input=source, registrationName=name)
    moved.Transform.Scale = [1 / (a1 - a0), 1 / (b1 - b0), 1]
    moved.Transform.Translate = [-a0 / (a1 - a0), -b0 / (b1 - b0), height]
    return moved


def show_range(view: Any) -> None:
    """The largest features in their colours, smaller over larger, on the other exported sheets in grey."""
    sheets = read("sheets.vtp")
    show_plain(unit_square(sheets, "all sheets"), view, [0.88, 0.88, 0.88]).Ambient = 0.1
    for rank, feature in enumerate(SETTINGS["in_range"], 1):
        chosen = simple.Threshold(Input=sheets, registrationName=f"only {feature['id']}")
        chosen.Scalars = ["CELLS", "feature"]
        chosen.LowerThreshold = chosen.UpperThreshold = feature["id"]
        show_plain(unit_square(chosen, f"sheet {feature['id']} in the range", rank / 100), view, feature["colour"], 0.6)
    curves = unit_square(read("jacobi_range.vtp"), "Jacobi curves", 0.2)
    if SETTINGS["windowed"]:
        curves = simple.Clip(Input=curves, ClipType="Box", Invert=1, registrationName="Jacobi curves in the window")
        curves.ClipType.Position = [0, 0, -1]
        curves.ClipType.Length = [1, 1, 2]
        curves.Exact = 1
    show_jacobi(curves, view, 0.3, MOST_IN_RANGE)
    a0, a1, b0, b1 = SETTINGS["range"]
    axes = view.AxesGrid
    axes.Visibility = 1
    axes.GridColor = INK
    axes.DataScale = [1 / (a1 - a0), 1 / (b1 - b0), 1]
    axes.DataPosition = [-a0 / (a1 - a0), -b0 / (b1 - b0), 0]
    # VTK would take dollars and bars for markup.
    across, up = (name.replace("$", "\\$").replace("|", "\\|") for name in SETTINGS["fields"])
    # Beside its axis, a long name would run out of the view.
    axes.XTitle = across
    axes.YTitle = " "
    heading = simple.Show(simple.Text(Text=up, registrationName="vertical axis"), view)
    heading.WindowLocation = "Any Location"
    heading.Position = [0.08, 0.9]
    heading.Color = INK
    heading.FontSize = 14
    for part in ("XTitle", "XLabel", "YLabel"):
        setattr(axes, part + "Color", INK)
        setattr(axes, part + "FontSize", 14)
    # Left to itself, ParaView sets long numbers so close that they overlap.
    axes.AxesToLabel = 3
    axes.XAxisUseCustomLabels = 1
    axes.XAxisLabels = SETTINGS["a_labels"]
    view.InteractionMode, view.OrientationAxesVisibility, view.CameraParallelProjection = "2D", 0, 1
    view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [0.47, 0.48, 3], [0.47, 0.48, 0], [0, 1, 0]


def main() -> None:
    simple._DisableFirstRenderCameraReset()  # noqa: SLF001 (ParaView's own traces call it by this name)
    layout = simple.CreateLayout("reebspace")
    layout.SplitHorizontal(0, 0.5)
    domain, image = new_view(), new_view()
    layout.AssignView(1, domain)
    layout.AssignView(2, image)
    show_domain(domain)
    show_range(image)
    screenshots = [name for name in getattr(sys, "argv", [])[1:] if name.endswith(".png")]
    if screenshots:
        layout.SetSize(1500, 750)
    simple.RenderAllViews()
    # The square and its labels must fit a pane that is taller than wide, too.
    image.CameraParallelScale = 0.66 * max(1, image.ViewSize[1] / max(image.ViewSize[0], 1))
    simple.ResetCamera(domain)
    simple.RenderAllViews()
    if screenshots:
        simple.SaveScreenshot(screenshots[0], layout)


main()
