"""Numbering vertices by first appearance: row by row, the source before the target."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analytics.errors import InputError
from formats.readers.arcs import numbered_ids
from formats.readers.grid import Grid, is_blank
from formats.readers.numbers import Place, whole_numbers

Ends = tuple[pa.Array, np.ndarray, np.ndarray]
"""The ids, and the position among them of each tail and each head."""


def number_ends(sources: pa.ChunkedArray, targets: pa.ChunkedArray, place: Place) -> Ends:
    """Number the ids in two columns of text, or of integers of one type. A missing id is refused.

    >>> ids, tails, heads = number_ends(pa.chunked_array([["b", "c"]]), pa.chunked_array([["a", "b"]]), str)
    >>> ids.to_pylist(), tails.tolist(), heads.tolist()
    (['b', 'a', 'c'], [0, 2], [1, 0])
    """
    if not len(sources):
        raise InputError("the graph has no arcs")
    if sources.type != targets.type:
        sources, targets = sources.cast(pa.large_string()), targets.cast(pa.large_string())
    if sources.null_count or targets.null_count:
        raise _missing_end(sources, targets, place)
    encoded = pa.chunked_array(sources.chunks + targets.chunks).dictionary_encode()
    ids = encoded.chunks[-1].dictionary.cast(pa.string())
    if pc.index(ids, "").as_py() >= 0:
        raise _missing_end(sources, targets, place)
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    order, tails, heads = by_first_appearance(codes[: len(sources)], codes[len(sources) :], len(ids))
    return ids.take(order), tails, heads


def by_first_appearance(tails: np.ndarray, heads: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Renumber codes below `count`. Return the old code of each new number, and the new tails and heads."""
    end = 2 * len(tails)
    kind = np.int32 if end < 2**31 else np.int64
    first = np.full(count, end, kind)
    np.minimum.at(first, tails, np.arange(0, end, 2, dtype=kind))
    np.minimum.at(first, heads, np.arange(1, end, 2, dtype=kind))
    order = np.argsort(first)[: np.count_nonzero(first < end)]
    number = np.empty(count, np.int32)
    number[order] = np.arange(len(order), dtype=np.int32)
    return order, number[tails], number[heads]


def declared_ends(grid: Grid, count: int | None) -> Ends:
    """Number the first two columns 1 to `count` where they fit that, and else by first appearance."""
    if count is not None and len(grid):
        tails, heads = whole_numbers(grid.columns[0]), whole_numbers(grid.columns[1])
        if min(tails.min(), heads.min()) >= 1 and max(tails.max(), heads.max()) <= count:
            return numbered_ids(count), tails - 1, heads - 1
    return number_ends(grid.columns[0], grid.columns[1], grid.place)


def _missing_end(sources: pa.ChunkedArray, targets: pa.ChunkedArray, place: Place) -> InputError:
    no_source = is_blank(sources)
    row = int(np.argmax(no_source | is_blank(targets)))
    return InputError(f"{place(row)}: the {'source' if no_source[row] else 'target'} is missing")
