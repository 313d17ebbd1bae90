"""Queries of the data itself, which need no Reeb space."""

from typing import Any

from reebspace.pipeline.integrands import add_integrands
from reebspace.pipeline.kernels import expect
from reebspace.preimages.probe import Probe, checked_volume
from reebspace.preimages.regions import checked_region
from reebspace.results.part_files import PartsRecord
from reebspace.run.options import checked_integrands


def ready(probe: Probe) -> Probe:
    """A probe that is about to be asked."""
    expect("queries")
    return probe


def selected(probe: Probe, box: Any, polygon: Any, min_volume: Any, integrate: Any = ()) -> PartsRecord:
    region, least = checked_region(box, polygon), checked_volume(min_volume)
    add_integrands(probe.data, probe.origin, spellings := checked_integrands(integrate))
    return PartsRecord(probe, region, least, ready(probe).select(region, least), spellings)
