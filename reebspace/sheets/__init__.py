"""The result that both methods give: sheets, as their areas and the arcs of their boundaries."""
