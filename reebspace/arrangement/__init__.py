"""The method `arrangement`: plane sweep, DCEL and traversal. `Arrangement` is public and works alone."""

from reebspace.arrangement.dcel import Arrangement

__all__ = ["Arrangement"]
