"""The form of an exact result, which both methods give.

- `fences`: the Jacobi edges and the window's sides, which bound sheets
- `table`: the sheets, as areas and arcs of those fences; `measure`: corners and areas
- `solution`: an input with its sheets; `comparison`: whether two solutions are the same
"""
