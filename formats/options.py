"""How a graph file is to be read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    """The file's format, where neither its name nor its content tells."""
    source: str | None = None
    """The column of tails: a name, or a position from 1."""
    target: str | None = None
    """The column of heads: a name, or a position from 1."""
    weight: str | None = None
    """The column or attribute of weights: a name, or a position from 1."""
    unweighted: bool = False
    """Give each row weight 1. Repeats still add up."""
    undirected: bool = False
    """Make each row an arc each way, and a loop one arc."""
    vertex_weights: str | None = None
    """A file of `vertex,weight` rows. Each arc is multiplied by its head's weight."""
    kmer: int | None = None
    """Read a FASTA file as the de Bruijn multigraph of its K-mers."""
    circular: bool = False
    """Close each FASTA record into a circle."""
