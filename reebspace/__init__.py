"""Exact Jacobi sets and Reeb spaces of two scalar fields on a 3D mesh.

The names in `__init__.pyi`, and `reebspace.arrangement`, are the public ones. They load on first use, which keeps
`reebspace --help` quick. The packages behind them are private. From a file to a result:

- `io` reads, `mesh` checks, `jacobi` finds the Jacobi set, and `sheets` the Reeb space
- `nearby`: a simpler map within a tolerance; `arrangement`: the plane sweep by itself
- `preimages`: fibers, surfaces and parts straight from the data; `materials`: the features of scans
- `study`: many datasets; `explore`: the page in the browser; `cli`: the commands; `saved` opens any result again
- `views`: pictures and ParaView; `results`: what all results share; `run`: options, errors, threads and memory
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
