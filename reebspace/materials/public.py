"""The function `features`, and its result as users see it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.fields import Fields
from reebspace.io.sources import Source
from reebspace.materials.files import exportable_features, node_columns, picture_of, write_mesh, write_surfaces
from reebspace.materials.folders import save_features
from reebspace.materials.history import edited, undone
from reebspace.materials.method import find_features, regrouped
from reebspace.materials.record import FeaturesRecord
from reebspace.mesh.loading import start_features
from reebspace.mesh.scan import Volume
from reebspace.preimages.public import Fibers, FiberSurface, Parts
from reebspace.preimages.record import ready, selected
from reebspace.results.exporting import Exportable
from reebspace.results.public import Labelled, pool_for, read_back, reading_options
from reebspace.run.blocks import on_cluster
from reebspace.run.keywords import NetKeywords
from reebspace.run.options import FeatureOptions, Seeds
from reebspace.run.threads import Progress
from reebspace.views.pictures import Picture

if TYPE_CHECKING:
    import networkx


def features(
    source: Source,
    fields: Fields = None,
    *,
    scale: float = FeatureOptions.scale,
    resolution: int | None = None,
    by: Literal["both", "density", "branching"] = "both",
    count: int | None = None,
    materials: int | None = None,
    seeds: Seeds | None = None,
    integrate: Sequence[str] = (),
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Unpack[NetKeywords],
) -> "Features":
    """The materials of two fields on a volume and their bodies, or the fields' lobes.

    This is a heuristic: check its answer on a slice.

    Args:
        source: As for `compute`.
        fields: As for `compute`; or one name, which then goes with its gradient.
        scale: Differences below this share of each field's range are taken for noise.
        resolution: The cells of the lattice along each field, 64 by default. With this or a window the net is exact.
            Otherwise that of a large grid is of a coarser copy.
        by: "density" finds materials and bodies, "branching" finds lobes, and "both" lobes if there are no materials.
        count: How many features; by default those that are significant.
        materials: How many materials; by default as many as stand apart.
        seeds: In place of that: a file as for `--seeds`, or a mapping from each material's name to points (x, y, z).
        integrate: Expressions, spelled like fields. The table gets a column `integral(EXPRESSION)` for each.
        scheduler: The address of a Dask cluster, on which the blocks of a large grid then run.
        progress: As for `compute`.
        **options: The options of `reebspace features`, such as `stride=2` or `window=(0, 9, 0, 1)`.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        Three warm blobs and their background:

        >>> len(reebspace.features("data/blobs.vti", ("temperature", "height")))
        4
    """
    reading = reading_options("features", options, FeatureOptions)
    how = FeatureOptions(scale, resolution, by, count, options.get("window"), materials, seeds, integrate)
    data, origin = start_features(source, fields, reading, pool_for("features", reading, progress), how)
    with on_cluster(origin.pool, scheduler):
        return Features(find_features(data, origin, how))


class Features(Labelled):
    """The n = `len(...)` features of two fields at a scale, most significant first, as `features` and `load` give them.

    Example:
        >>> found = reebspace.features("data/scan.vti", ("density", "gradient(density)"))
        >>> found
        <Features of ('density', 'gradient(density)'): 5 features>
        >>> found.labels.shape, found.table["pieces"].tolist()
        ((110592,), [1, 1, 1, 1, 1])
        >>> len(found.regroup(count=2))
        2
    """

    def __init__(self, record: FeaturesRecord) -> None:
        self._record = record

    def __len__(self) -> int:
        return self._record.count

    def __repr__(self) -> str:
        return f"<Features of {self._record.source.data.names}: {len(self):,} features>"

    @property
    def labels(self) -> Array:
        """For each vertex id, its feature; -1 outside the window, or if it was left out."""
        return self._data().domain.by_vertex_id(self._record.labels)

    @property
    def materials(self) -> Array:
        """For each vertex id, its material, likewise. `summary["materials"]` says what each is."""
        return self._data().domain.by_vertex_id(self._record.grouping.materials.whole().astype(np.int32))

    @property
    def table(self) -> dict[str, Array]:
        """The columns of features.csv, each (n,): `volume`, `area`, `x`, `y`, `z`, `material` and more."""
        return dict(self._record.table)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._record.summary()

    def graph(self) -> "networkx.Graph[int]":
        """Which features touch.

        Returns:
            A NetworkX graph. Nodes have `volume`, `area`, `significance` and `material`; an edge has `contact`, the
            number of mesh edges between its two features.
        """
        import networkx

        graph: networkx.Graph[int] = networkx.Graph()
        columns = {name: values.tolist() for name, values in node_columns(self._record).items()}
        for feature in range(len(self)):
            graph.add_node(feature, **{name: values[feature] for name, values in columns.items()})
        graph.add_weighted_edges_from(
            zip(*(column.tolist() for column in self._record.touching), strict=True), "contact"
        )
        return graph

    def regroup(
        self,
        scale: float | None = None,
        by: Literal["both", "density", "branching"] | None = None,
        count: int | None = None,
        *,
        materials: int | None = None,
        seeds: Seeds | None = None,
        integrate: Sequence[str] | None = None,
    ) -> "Features":
        """Other features of the same net, which is not built again. Edits are done again on them.

        Args:
            scale: As for `features`; by default the same as now.
            by, materials, seeds, integrate: Likewise. `materials=0` has their number found again, and forgets the
                seeds.
            count: How many features; by default those that are significant.
        """
        given = {
            "scale": scale,
            "by": by,
            "count": count,
            "materials": materials,
            "seeds": seeds,
            "integrate": integrate,
        }
        return Features(regrouped(self._record, {name: value for name, value in given.items() if value is not None}))

    def merge(self, one: int, other: int) -> "Features":
        """With two features as one, of the first one's material. It has the lower id, and later ids close the gap.

        Like the other edits, it leaves these features as they are. `summary["edits"]` lists the edits so far.

        Example:
            >>> found = reebspace.features("data/scan.vti", ("density", "gradient(density)"))
            >>> joined = found.merge(2, 3).name(2, "inserts")
            >>> joined.table["name"].tolist(), len(joined.undo().undo())
            (['', '', 'inserts', ''], 5)
        """
        return Features(edited(self._record, [("merge", one, other)]))

    def split(self, feature: int, between: Any = None) -> "Features":
        """With a feature parted at its narrowest neck, or between two points (x, y, z). The new one is the last."""
        return Features(edited(self._record, [("split", feature, between)]))

    def drop(self, feature: int) -> "Features":
        """With a feature given to the background. Later ids close the gap."""
        return Features(edited(self._record, [("drop", feature)]))

    def name(self, feature: int, text: str) -> "Features":
        """With a name for a feature, in the column `name`."""
        return Features(edited(self._record, [("name", feature, text)]))

    def undo(self) -> "Features":
        """Without the last edit."""
        return Features(undone(self._record))

    def fiber(self, a: float, b: float) -> Fibers:
        """The fiber over the point (a, b) of the range, each component with its feature."""
        return Fibers(*ready(self._record.source.probe).fibers((a, b), self._record.labels))

    def fiber_surface(self, polyline: Any) -> FiberSurface:
        """The preimage of (n, 2) points of the range and the segments between them, each triangle with its feature."""
        return FiberSurface(*ready(self._record.source.probe).surface(polyline, self._record.labels))

    def select(
        self, *, box: Any = None, polygon: Any = None, min_volume: float = 0.0, integrate: Sequence[str] = ()
    ) -> Parts:
        """As the function `select`, on the same data, which is not read or indexed again."""
        return Parts(selected(self._record.source.probe, box, polygon, min_volume, integrate))

    def to_pyvista(self, what: Literal["surfaces", "mesh"] = "surfaces") -> Any:
        """The closed surfaces, or the whole mesh, with the array `feature`. It needs the extra `notebook`."""
        write = {"surfaces": write_surfaces, "mesh": write_mesh}[what]
        return read_back(lambda folder: write(self._record, folder), "features.*")

    def _data(self) -> Volume:
        return self._record.source.data

    def _exportable(self) -> Exportable:
        return exportable_features(self._record)

    def _columns(self) -> dict[str, Array]:
        return self.table

    def _picture(self) -> Picture:
        return picture_of(self._record)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write all files, as `reebspace features` does.

        Args:
            folder: Made if need be. Earlier features in it are replaced, and all else stays. Any edits and seeds that
                those had and these lack are kept in files of their own.
        """
        save_features(self._record, Path(folder))
