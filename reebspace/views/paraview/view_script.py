"""Shows a reebspace result in ParaView: the domain on the left, the range on the right.

Run `reebspace view FOLDER`, or `paraview --script=view.py`, or `pvpython view.py screenshot.png`.
"""

import json
import os
import sys
from collections.abc import Callable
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
    if folder and any(os.path.exists(os.path.join(folder, name)) for name in ("summary.json", "study.csv"))
)
INK = [0.1, 0.1, 0.1]
#: More Jacobi edges than this would hide everything else, so they start switched off.
MOST_IN_DOMAIN, MOST_IN_RANGE = 2_000, 5_000
#: What the commands `fiber` and `surface`, or an export of the explorer, add to a folder.
QUERIES = ("fiber.vtp", "surface.vtp", "parts.vtp")


def path_of(name: str) -> str:
    """A folder can hold several results. Its manifest says what their files are called, and this one's are meant."""
    if "series" in SETTINGS:
        # A study has a collection for each file of its steps.
        name = os.path.splitext(name)[0] + ".pvd"
    try:
        with open(os.path.join(FOLDER, ".reebspace"), encoding="utf-8") as file:
            results = json.load(file)["results"]
    except (OSError, ValueError, KeyError):
        results = {}
    is_of_another = any(name in own.values() for own in results.values())
    return os.path.join(FOLDER, results.get(SETTINGS["kind"], {}).get(name, "" if is_of_another else name))


def has(name: str) -> bool:
    return os.path.isfile(path_of(name))


def read(name: str) -> Any:
    if not has(name):
        raise OSError(f"{name} is missing")
    reader = simple.OpenDataFile(path_of(name))
    simple.RenameSource(name, reader)
    return reader


def new_view() -> Any:
    view = simple.CreateView("RenderView")
    view.UseColorPaletteForBackground = 0
    view.Background = [1, 1, 1]
    view.OrientationAxesLabelColor = INK
    view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [0.55, -1, 0.75], [0, 0, 0], [0, 0, 1]
    return view


def show_plain(source: Any, view: Any, colour: list[float], opacity: float = 1.0) -> Any:
    display = simple.Show(source, view)
    display.ColorArrayName = ["POINTS", ""]
    display.AmbientColor = display.DiffuseColor = colour
    display.Opacity = opacity
    return display


def show_jacobi(source: Any, view: Any, opacity: float, most: int) -> None:
    """Many edges start hidden, unless there is nothing else to see."""
    show_plain(source, view, INK, opacity)
    if has("curves.vtp") or (SETTINGS["in_range"] and SETTINGS["jacobi_edges"] > most):
        simple.Hide(source, view)


def show_scaled_curves(source: Any, view: Any) -> None:
    """The Jacobi curves at a scale: blue where definite, red where indefinite."""
    for kind, (name, colour) in enumerate((("definite", [0.1, 0.3, 0.8]), ("indefinite", [0.85, 0.15, 0.15]))):
        show_plain(only(source, "edge_type", {"id": kind}, name), view, colour).LineWidth = 3


def plain_text(text: str) -> str:
    """VTK would take dollars and bars for markup."""
    return text.replace("$", "\\$").replace("|", "\\|")


def only(source: Any, array: str, item: dict[str, Any], name: str) -> Any:
    chosen = simple.Threshold(Input=source, registrationName=name)
    chosen.Scalars = ["CELLS", array]
    chosen.LowerThreshold, chosen.UpperThreshold = item["id"], item.get("last", item["id"])
    return chosen


def show_atoms(view: Any) -> None:
    if has("atoms.vtp"):
        balls = simple.Glyph(Input=read("atoms.vtp"), GlyphType="Sphere", registrationName="atoms")
        balls.ScaleArray, balls.ScaleFactor, balls.GlyphMode = ["POINTS", "radius"], 0.6, "All Points"
        balls.GlyphType.ThetaResolution = balls.GlyphType.PhiResolution = 24
        display = simple.Show(balls, view)
        display.ColorArrayName, display.MapScalars = ["POINTS", "color"], 0


def show_shells(view: Any) -> None:
    shells, array = read(SETTINGS["shells"]), SETTINGS.get("array", "feature")
    for item in SETTINGS["in_domain"]:
        shell = only(shells, array, item, f"{SETTINGS.get('noun', array)} {item['id']}")
        show_plain(shell, view, item["colour"], item["opacity"] or 0.2)
        if not item["opacity"]:
            simple.Hide(shell, view)
    if "others" in SETTINGS:
        # A filter for each of hundreds would be slow, and of no use in the pipeline browser.
        first, last = SETTINGS["others"]
        others = only(shells, array, {"id": first, "last": last}, f"{array}s {first} to {last}")
        display = simple.Show(only(others, "background", {"id": 0}, "without the background"), view)
        display.ColorArrayName, display.MapScalars = ["CELLS", "color"], 0


def show_segmentation(view: Any) -> None:
    """Each of the largest sheets as the surface around its vertices."""
    segmentation = read(SETTINGS["segmentation"])
    show_plain(segmentation, view, INK).SetRepresentationType("Outline")
    for item in SETTINGS["in_domain"]:
        inside = simple.Calculator(Input=segmentation, registrationName=f"in {item['id']}")
        inside.ResultArrayName = "inside"
        inside.Function = f"1 - min(abs(sheet - {item['id']}), 1)"
        surface = simple.Contour(Input=inside, registrationName=item["text"])
        surface.ContourBy = ["POINTS", "inside"]
        surface.Isosurfaces = [0.5]
        show_plain(surface, view, item["colour"], item["opacity"])


def show_queries(view: Any) -> None:
    for name in filter(has, [name for name in QUERIES if name != SETTINGS.get("shells")]):
        source = read(name)
        if name == "parts.vtp" and "polygon_parts" in SETTINGS:
            for item in SETTINGS["polygon_parts"]:
                show_plain(only(source, "part", item, item["text"]), view, item["colour"])
            continue
        display = show_plain(source, view, INK)
        display.LineWidth = 3
        if "color" in source.CellData.keys():  # noqa: SIM118 (it is no dict)
            display.ColorArrayName, display.MapScalars = ["CELLS", "color"], 0


def show_domain(view: Any) -> None:
    show_atoms(view)
    show_queries(view)
    if has("jacobi.vtp") or "jacobi_edges" in SETTINGS:
        is_alone = not SETTINGS["in_domain"]
        show_jacobi(
            read("jacobi.vtp"),
            view,
            1.0 if is_alone and not has("atoms.vtp") else 0.12,
            2**62 if is_alone else MOST_IN_DOMAIN,
        )
    if has("curves.vtp"):
        show_scaled_curves(read("curves.vtp"), view)
    if SETTINGS.get("shells"):
        show_shells(view)
    if SETTINGS.get("segmentation"):
        show_segmentation(view)


def show_title(view: Any) -> None:
    if "title" in SETTINGS:
        title = simple.Show(simple.Text(Text=plain_text(SETTINGS["title"]), registrationName="title"), view)
        title.WindowLocation, title.Color, title.FontSize = "Upper Center", INK, 16


def show_legend(view: Any) -> None:
    """ParaView's own legend, of a colour map with a category for each item."""
    items = sorted(SETTINGS["in_domain"] or SETTINGS["in_range"], key=lambda item: item["rank"])
    items += SETTINGS.get("polygon_parts", [])
    colours = simple.GetColorTransferFunction("reebspace")
    colours.InterpretValuesAsCategories = 1
    colours.Annotations = [word for at, item in enumerate(items) for word in (str(at), plain_text(item["text"]))]
    colours.IndexedColors = [channel for item in items for channel in item["colour"]]
    legend = simple.GetScalarBar(colours, view)
    legend.Title, legend.ComponentTitle = "", ""
    legend.LabelColor, legend.LabelFontSize = INK, 13
    legend.WindowLocation = "Any Location"
    legend.TextPosition = "Ticks left/bottom, annotations right/top"
    legend.ScalarBarLength = min(0.035 * len(items), 0.8)
    legend.Position = [0.01, 0.98 - legend.ScalarBarLength]
    legend.Visibility = 1


def unit_square(source: Any, name: str, height: float = 0.0) -> Any:
    """The range stretched to a square, whatever the units of the two fields."""
    a0, a1, b0, b1 = SETTINGS["range"]
    moved = simple.Transform(Input=source, registrationName=name)
    moved.Transform.Scale = [1 / (a1 - a0), 1 / (b1 - b0), 1]
    moved.Transform.Translate = [-a0 / (a1 - a0), -b0 / (b1 - b0), height]
    return moved


def show_fills(view: Any) -> None:
    """The items in their colours, later over earlier, on all the others in grey."""
    fills = read(SETTINGS["fills"])
    show_plain(unit_square(fills, "all in the range"), view, [0.88, 0.88, 0.88]).Ambient = 0.1
    for rank, item in enumerate(SETTINGS["in_range"], 1):
        chosen = only(fills, "feature", item, f"only {item['id']}")
        show_plain(unit_square(chosen, f"{item['id']} in the range", rank / 1000), view, item["colour"], 0.6)


def show_scatterplot(view: Any) -> None:
    source = read("scatterplot.vti")
    source.UpdatePipeline()
    most = source.PointData["volume"].GetRange()[1] or 1.0
    shades = simple.GetColorTransferFunction("scatterplot")
    shades.RGBPoints, shades.UseLogScale = [most * 1e-7, 1, 1, 1, most, 0.1, 0.1, 0.1], 1
    shades.ColorSpace, shades.AutomaticRescaleRangeMode = "RGB", "Never"
    display = simple.Show(unit_square(source, "scatterplot in the range"), view)
    display.SetRepresentationType("Surface")
    display.ColorArrayName, display.LookupTable = ["POINTS", "volume"], shades
    display.Ambient, display.Diffuse = 1, 0


def show_curves(view: Any) -> None:
    source = read("jacobi_range.vtp")
    if "range" not in SETTINGS:
        bounds = []
        for time in list(getattr(source, "TimestepValues", None) or [0]) if "series" in SETTINGS else [0]:
            source.UpdatePipeline(time)
            bounds.append(source.GetDataInformation().GetBounds())
        a0, a1, b0, b1 = (end(own[side] for own in bounds) for side, end in enumerate((min, max, min, max)))
        SETTINGS["range"] = [a0, a1 if a0 < a1 else a0 + 1, b0, b1 if b0 < b1 else b0 + 1]
    curves = unit_square(source, "Jacobi curves", 0.2)
    if SETTINGS.get("windowed"):
        curves = simple.Clip(Input=curves, ClipType="Box", Invert=1, registrationName="Jacobi curves in the window")
        curves.ClipType.Position = [0, 0, -1]
        curves.ClipType.Length = [1, 1, 2]
        curves.Exact = 1
    show_jacobi(curves, view, 0.3, MOST_IN_RANGE)
    if has("curves_range.vtp"):
        show_scaled_curves(unit_square(read("curves_range.vtp"), "curves at a scale", 0.3), view)


def show_axes(view: Any) -> None:
    a0, a1, b0, b1 = SETTINGS["range"]
    axes = view.AxesGrid
    axes.Visibility = 1
    axes.GridColor = INK
    axes.DataScale = [1 / (a1 - a0), 1 / (b1 - b0), 1]
    axes.DataPosition = [-a0 / (a1 - a0), -b0 / (b1 - b0), 0]
    across, up = map(plain_text, SETTINGS["fields"])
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
    axes.AxesToLabel = 3
    # Left to itself, ParaView sets long numbers so close that they overlap.
    axes.XAxisUseCustomLabels = int("a_labels" in SETTINGS)
    axes.XAxisLabels = SETTINGS.get("a_labels", [])


def show_range(view: Any) -> None:
    if SETTINGS.get("fills"):
        show_fills(view)
    elif has("scatterplot.vti"):
        show_scatterplot(view)
    if has("region.vtp"):
        show_plain(unit_square(read("region.vtp"), "region in the range", 0.3), view, [0.9, 0.35, 0]).LineWidth = 3
    if has("jacobi_range.vtp"):
        show_curves(view)
    show_axes(view)
    view.InteractionMode, view.OrientationAxesVisibility, view.CameraParallelProjection = "2D", 0, 1
    view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [0.47, 0.48, 3], [0.47, 0.48, 0], [0, 1, 0]


def lay_out_result(layout: Any) -> Callable[[], None]:
    """Returns the function that fits the cameras, once the views have their sizes."""
    layout.SplitHorizontal(0, 0.5)
    domain, image = new_view(), new_view()
    layout.AssignView(1, domain)
    layout.AssignView(2, image)
    show_domain(domain)
    show_range(image)
    show_title(domain)
    if SETTINGS["in_domain"] or SETTINGS["in_range"]:
        show_legend(domain)

    def fit() -> None:
        # The square and its labels must fit a pane that is taller than wide, too.
        image.CameraParallelScale = 0.66 * max(1, image.ViewSize[1] / max(image.ViewSize[0], 1))
        simple.ResetCamera(domain)

    return fit


def lay_out_tracks(layout: Any) -> Callable[[], None]:
    """An animation in the colours of the tracks, with the background see-through."""
    view, series = new_view(), read(SETTINGS["series"])
    layout.AssignView(0, view)
    show_title(view)
    for name, is_background, opacity in (("tracks", 0, 1.0), ("background", 1, 0.05)):
        display = show_plain(only(series, "background", {"id": is_background}, name), view, INK, opacity)
        display.ColorArrayName, display.MapScalars = ["CELLS", "color"], 0
    return lambda: simple.ResetCamera(view)


def main() -> None:
    simple._DisableFirstRenderCameraReset()  # noqa: SLF001 (ParaView's own traces call it by this name)
    layout = simple.CreateLayout("reebspace")
    fit = lay_out_result(layout) if "fields" in SETTINGS else lay_out_tracks(layout)
    if "series" in SETTINGS:
        simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
        # The first step is often still empty, which would leave the camera nothing to fit.
        simple.GetAnimationScene().GoToLast()
    screenshots = [name for name in getattr(sys, "argv", [])[1:] if name.endswith(".png")]
    if screenshots:
        layout.SetSize(1500, 750)
    simple.RenderAllViews()
    fit()
    simple.RenderAllViews()
    if screenshots:
        simple.SaveScreenshot(screenshots[0], layout)


main()
