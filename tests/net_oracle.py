"""The net by brute force in rational numbers. It shares no code with the product.

The symbolic moves of the lattice are real here, and so small that on the tests' values they decide only ties.
"""

import itertools
from collections import Counter
from fractions import Fraction

import networkx

_MOVES = (Fraction(1, 10**120), Fraction(1, 10**60))


def lines(lattice):
    """For each field, the size + 1 lines between its cells."""
    a0, a1, b0, b1, size = lattice
    return [
        [
            Fraction(low) + (Fraction(high) - Fraction(low)) * i / size + (move if i == size else -move)
            for i in range(size + 1)
        ]
        for low, high, move in ((a0, a1, _MOVES[0]), (b0, b1, _MOVES[1]))
    ]


def _clipped(polygon, axis, line, sign):
    kept = []
    for p, q in zip(polygon, polygon[1:] + polygon[:1], strict=True):
        near, far = sign * (p[axis] - line), sign * (q[axis] - line)
        kept += [p] * (near >= 0)
        if near * far < 0:
            kept.append(tuple(x + (y - x) * near / (near - far) for x, y in zip(p, q, strict=True)))
    return kept


def cells_met(triangle, across, up):
    for i in range(len(across) - 1):
        strip = _clipped(_clipped(triangle, 0, across[i], 1), 0, across[i + 1], -1)
        heights = [b for _, b in strip]
        yield from ((i, j) for j in range(len(up) - 1) if strip and min(heights) < up[j + 1] and max(heights) > up[j])


def brute_net(tets, values, lattice):
    """A graph whose nodes are (cell, number)."""
    across, up = lines(lattice)
    exact = [tuple(map(Fraction, pair)) for pair in values.tolist()]
    met, pieces = {}, networkx.Graph()
    for tet, corners in enumerate(tets.tolist()):
        for face in itertools.combinations(sorted(corners), 3):
            if face not in met:
                met[face] = list(cells_met([exact[vertex] for vertex in face], across, up))
            pieces.add_edges_from(((cell, tet), (cell, face)) for cell in met[face])
    parts = enumerate(networkx.connected_components(pieces))
    node_of = {piece: (piece[0], number) for number, part in parts for piece in part}
    net = networkx.Graph()
    net.add_nodes_from(node_of.values())
    for ((i, j), tet), node in node_of.items():
        for beside in (((i + 1, j), tet), ((i, j + 1), tet)):
            if isinstance(tet, int) and beside in node_of:
                net.add_edge(node, node_of[beside])
    return net


def as_graph(net):
    """One of the product's nets in the same form."""
    nodes = [(divmod(cell, net.lattice.size)[::-1], number) for number, cell in enumerate(net.cells().tolist())]
    graph = networkx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((nodes[u], nodes[w]) for u, w in zip(net.link_starts(), net.linked, strict=True))
    return graph


def shape_of(graph):
    """What does not depend on the numbers of the nodes: each one's cell, with the cells of those it is linked to."""
    return Counter((node[0], tuple(sorted(other[0] for other in graph[node]))) for node in graph)


def components_reaching(graph, cell, inner, outer):
    """How many components of the block `outer` around a cell reach its block `inner`."""

    def distance(node):
        return max(abs(node[0][0] - cell[0]), abs(node[0][1] - cell[1]))

    parts = networkx.connected_components(graph.subgraph(node for node in graph if distance(node) <= outer))
    return sum(min(map(distance, part)) <= inner for part in parts)
