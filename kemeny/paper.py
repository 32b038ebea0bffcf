"""Exact counts, biclique partitions, graph families and their closed forms.

A `graph` is whatever `kemeny.analyze` takes, or a graph that a function here returned, and `**options` are the reading
options. A vertex is its id, or else its label; an int stands for its text. A weight counts as the shortest decimal
that gives its double. Theorem numbers are those of Zhou and Bu, "Oriented spanning trees and stationary distribution
of digraphs".
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from analytics.errors import InputError, TooLargeError, UsageError
from analytics.options import AnalysisOptions

if TYPE_CHECKING:
    from analytics.digraph import Digraph
    from analytics.paper.enumerator import TreeEnumerator
    from analytics.paper.numbers import Exact
    from analytics.paper.partition import BicliquePartition, Sides
    from analytics.paper.rational import RationalDigraph, Vertex

__all__ = [
    "biclique_digraph",
    "biclique_partition",
    "blow_up",
    "blow_up_constant",
    "blow_up_partition",
    "blow_up_stationary",
    "blow_up_trees",
    "de_bruijn",
    "de_bruijn_circuits",
    "de_bruijn_constant",
    "de_bruijn_trees",
    "eulerian_circuits",
    "kautz",
    "line_digraph",
    "line_digraph_circuits",
    "line_digraph_constant",
    "line_digraph_partition",
    "line_digraph_stationary",
    "line_digraph_trees",
    "schur_complement",
    "spanning_trees",
    "tree_counts",
    "tree_enumerator",
]


def spanning_trees(graph: object, root: Vertex, *, reduce: bool = True, **options: Any) -> Exact:
    """Return the sum, over the spanning trees whose arcs all lead towards `root`, of the product of their weights.

    It is a count of the whole graph, so it is 0 unless every vertex reaches the root. Loops do not matter. With
    `undirected=True` it is the number of spanning trees, whatever the root.

    >>> spanning_trees(de_bruijn(2, 3), "000")
    16
    """
    from analytics.paper import numbers, rational, split

    digraph = _read(graph, options)
    position = _position(digraph, root)
    return numbers.to_python(split.SplitGraph(rational.exact_weights(digraph), reduce=reduce).trees(position))


def tree_counts(
    graph: object, *, reduce: bool = True, max_digits: int = AnalysisOptions.max_digits, **options: Any
) -> dict[str, Exact]:
    """Return `spanning_trees` for every root, for about the price of one."""
    from analytics.paper.rational import trees_by_root

    return trees_by_root(_read(graph, options), max_digits, reduce)


def eulerian_circuits(graph: object, *, reduce: bool = True, **options: Any) -> int:
    """Return the closed walks that take each arc once, as cyclic sequences of arcs; 0 if there is none.

    A weight counts as that many distinct parallel arcs, so a balanced graph with other than whole weights is refused.
    Isolated vertices do not matter.

    >>> eulerian_circuits(de_bruijn(2, 3))
    16
    """
    from analytics.paper import rational, split

    return int(split.SplitGraph(rational.exact_weights(_read(graph, options)), reduce=reduce).circuits().p)


def tree_enumerator(graph: object, root: Vertex, **options: Any) -> TreeEnumerator:
    """Return `spanning_trees` as a polynomial, each arc being multiplied by an indeterminate weight of its head.

    The graph may have up to 12 vertices.

    >>> print(tree_enumerator(kautz(2, 1), 0))
    w[0]^2 + w[0]*w[1] + w[0]*w[2]
    """
    from analytics.paper import enumerator, rational

    digraph = _read(graph, options)
    position = _position(digraph, root)
    return enumerator.tree_enumerator(rational.exact_weights(digraph), digraph.ids.to_pylist(), position)


def biclique_partition(
    graph: object, bicliques: str | Mapping[Any, Sides] | Iterable[Sides] = "out-twins", **options: Any
) -> BicliquePartition:
    """Find a partition by "out-twins", "in-twins" or "stars", or check one given as pairs of tails and heads.

    >>> biclique_partition(de_bruijn(2, 2)).bicliques["0"]
    Biclique(tails=('00', '10'), heads=('00', '01'))
    """
    from analytics.paper.partition import BicliquePartition
    from analytics.paper.partitions import METHODS

    if not isinstance(bicliques, str):
        return BicliquePartition(_read(graph, options), bicliques)
    if bicliques not in METHODS:
        raise UsageError(f"bicliques must be one of {', '.join(METHODS)}, or a list of them, not {bicliques!r}")
    return METHODS[bicliques](_read(graph, options))


def line_digraph_partition(graph: object, **options: Any) -> BicliquePartition:
    """Return the natural partition of the line digraph of `graph`. Its bicliques are named after the vertices."""
    from analytics.paper.partitions import line_partition

    return line_partition(_read(graph, options))


def blow_up_partition(graph: object, k: int, **options: Any) -> BicliquePartition:
    """Return the partition of the k-blow-up that copies a given partition, or the out-twins of a given graph."""
    from analytics.paper import partitions

    return partitions.blow_up_partition(_partition(graph, options), k)


def biclique_digraph(graph: object, **options: Any) -> RationalDigraph:
    """Return the biclique digraph of a partition, or of a graph's out-twins. Its `.weights` are exact."""
    return _partition(graph, options).digraph


def schur_complement(graph: object, kept: Iterable[Vertex], **options: Any) -> tuple[RationalDigraph, Exact]:
    """Return the graph left by eliminating all but the kept vertices, and the determinant of the eliminated block.

    A kept vertex's tree count is that determinant times its count in the smaller graph.
    """
    from analytics.paper import rational

    return rational.schur_complement(_read(graph, options), _vertices(kept, "kept"))


def de_bruijn(d: int, k: int) -> Digraph:
    """Return the de Bruijn graph on the words of `k` letters out of `d`."""
    from analytics.paper import families

    return families.de_bruijn(d, k)


def kautz(d: int, k: int) -> Digraph:
    """Return the Kautz graph of degree `d`: the words of `k` letters out of `d` + 1, with none twice in a row."""
    from analytics.paper import families

    return families.kautz(d, k)


def line_digraph(graph: object, times: int = 1, **options: Any) -> Digraph:
    """Return the line digraph, taken some times over. Its vertices are walks, as `a>b`; e → f has f's weight."""
    from analytics.paper import families

    return families.line_digraph(_read(graph, options), times)


def blow_up(graph: object, k: int, **options: Any) -> Digraph:
    """Return the graph with `k` copies of each vertex, `a:1` to `a:k`. A copy of an arc has its weight."""
    from analytics.paper import families

    return families.blow_up(_read(graph, options), k)


def line_digraph_trees(
    graph: object, root: Sequence[Vertex] | None = None, times: int | None = None, **options: Any
) -> Exact:
    """Return the trees of a line digraph from the base graph (Knuth's and Levine's formulas).

    The root is an arc `(i, j)` or, for an iterated line digraph, a longer walk. Without a root it is the sum over all
    roots after `times` rounds, by default one.

    >>> line_digraph_trees(de_bruijn(2, 1), (0, 0, 0))
    16
    """
    from analytics.paper import closed_forms, numbers, rational

    digraph = _read(graph, options)
    walk = None if root is None else _walk(digraph, root)
    rounds = _count("times", 1 if times is None else times) if walk is None else len(walk) - 1
    if times not in (None, rounds):
        raise UsageError(f"after {times} rounds a root is a walk of {times} arcs, not of {rounds}")
    return numbers.to_python(closed_forms.line_trees(rational.exact_weights(digraph), walk, rounds))


def line_digraph_circuits(graph: object, times: int = 1, **options: Any) -> int:
    """Return the Eulerian circuits of the iterated line digraph of an unweighted regular graph (Theorem 1.2)."""
    from analytics.paper import closed_forms, rational

    return int(closed_forms.line_circuits(rational.exact_weights(_read(graph, options)), _count("times", times)).p)


def line_digraph_stationary(graph: object, walk: Sequence[Vertex], **options: Any) -> float:
    """Return π of an arc `(i, j)` in the line digraph, or of a longer walk in an iterated one (Corollary 4.3)."""
    from analytics.paper import closed_forms, numbers, rational
    from kemeny.api import stationary

    digraph = _read(graph, options)
    steps = _walk(digraph, walk)
    chance = numbers.to_python(closed_forms.walk_chance(rational.exact_weights(digraph), steps))
    return float(stationary(digraph).iloc[steps[0]]) * float(chance)


def line_digraph_constant(graph: object, times: int = 1, **options: Any) -> float:
    """Return K of the iterated line digraph: it grows by one for each vertex gained (Corollaries 4.3 and 4.4)."""
    from analytics.paper import closed_forms, rational

    digraph = _read(graph, options)
    walks = sum(closed_forms.walks_into(rational.exact_weights(digraph), _count("times", times)))
    return _grown_constant(digraph, walks)


def blow_up_trees(graph: object, k: int, root: Vertex, **options: Any) -> Exact:
    """Return the trees of the k-blow-up towards any one copy of `root` (Example 4.2)."""
    from analytics.paper import closed_forms, numbers, rational

    digraph = _read(graph, options)
    position = _position(digraph, root)
    return numbers.to_python(closed_forms.blow_up_trees(rational.exact_weights(digraph), position, _count("k", k)))


def blow_up_stationary(graph: object, k: int, **options: Any) -> Any:
    """Return π of any one copy of each vertex in the k-blow-up, as a Series by vertex (Example 4.2)."""
    from kemeny.api import stationary

    copies = _count("k", k)
    return stationary(_read(graph, options)) / copies


def blow_up_constant(graph: object, k: int, **options: Any) -> float:
    """Return K of the k-blow-up: it grows by one for each vertex gained (Example 4.2)."""
    digraph = _read(graph, options)
    return _grown_constant(digraph, digraph.n_vertices * _count("k", k))


def de_bruijn_trees(d: int, k: int) -> int:
    """Return the trees towards any one word of `de_bruijn(d, k)`."""
    from analytics.paper import closed_forms

    return int(closed_forms.de_bruijn_trees(_count("d", d), _count("k", k)).p)


def de_bruijn_circuits(d: int, k: int) -> int:
    """Return the Eulerian circuits of `de_bruijn(d, k)`: the de Bruijn sequences of order k + 1."""
    from analytics.paper import closed_forms

    return int(closed_forms.de_bruijn_circuits(_count("d", d), _count("k", k)).p)


def de_bruijn_constant(d: int, k: int) -> int:
    """Return K of `de_bruijn(d, k)`."""
    return _count("d", d) ** _count("k", k) - 1


def _read(graph: object, options: dict[str, Any]) -> Digraph:
    from formats.objects import as_digraph
    from formats.options import ReadOptions

    known = [option.name for option in fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise UsageError(f"unknown option {unknown[0]!r}; the reading options are {', '.join(known)}")
    return as_digraph(graph, ReadOptions(**options))


def _partition(graph: object, options: dict[str, Any]) -> BicliquePartition:
    from analytics.paper.partition import BicliquePartition

    if not isinstance(graph, BicliquePartition):
        return biclique_partition(graph, **options)
    if options:
        raise UsageError("reading options apply to a graph, not to a partition")
    return graph


def _position(graph: Digraph, vertex: Vertex) -> int:
    from analytics.positions import Positions

    return Positions(graph)(vertex)


def _count(name: str, value: int) -> int:
    from analytics.paper.families import whole_number

    return whole_number(name, value)


def _vertices(given: Iterable[Vertex], name: str) -> list[Vertex]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise UsageError(f"{name} must be a list of vertices, not {given!r}")
    return list(given)


def _walk(graph: Digraph, walk: Sequence[Vertex]) -> list[int]:
    from analytics.positions import Positions

    names = _vertices(walk, "a walk")
    if len(names) < 2:
        raise UsageError("a walk needs at least two vertices")
    steps = list(map(Positions(graph), names))
    for (tail, head), (u, v) in zip(pairwise(names), pairwise(steps), strict=True):
        if not graph.adjacency[u, v]:
            raise InputError(f"the graph has no arc from {str(tail)!r} to {str(head)!r}")
    return steps


def _grown_constant(graph: Digraph, vertices: int) -> float:
    from kemeny.api import constant

    if vertices > 1e308:
        raise TooLargeError("the graph would have more than 1e308 vertices, and K is beyond the range of a double")
    return constant(graph) + (vertices - graph.n_vertices)
