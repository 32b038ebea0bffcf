"""Numbering vertices by first appearance: row by row, the source before the target."""

import unicodedata
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analytics.errors import InputError
from formats.readers.arcs import Context, numbered_ids, quoted
from formats.readers.grid import Grid, is_blank
from formats.readers.numbers import Place, whole_numbers

_WORTH_THREADS = 50_000

Ends = tuple[pa.Array, np.ndarray, np.ndarray]
"""The ids, and the position among them of each tail and each head."""


def number_ends(sources: pa.ChunkedArray, targets: pa.ChunkedArray, place: Place) -> Ends:
    """Number the ids in two columns of text or integers. A missing id is refused.

    >>> ids, tails, heads = number_ends(pa.chunked_array([["b", "c"]]), pa.chunked_array([["a", "b"]]), str)
    >>> ids.to_pylist(), tails.tolist(), heads.tolist()
    (['b', 'a', 'c'], [0, 2], [1, 0])
    """
    if not len(sources):
        raise InputError("the graph has no arcs")
    if sources.null_count or targets.null_count:
        raise _missing_end(sources, targets, place)
    with ThreadPoolExecutor(2) as pool:
        both = pool.map if len(sources) > _WORTH_THREADS else map
        distinct, codes, first_rows = zip(*both(_encode, (sources, targets)), strict=True)
        order = np.argsort(np.concatenate([2 * first_rows[0], 2 * first_rows[1] + 1]), kind="stable")
        merged = _common_type(distinct).take(order).dictionary_encode()
        ids = merged.dictionary.cast(pa.string())
        if pc.index(ids, "").as_py() >= 0:
            raise _missing_end(sources, targets, place)
        number = np.empty(len(order), np.int32)
        number[order] = merged.indices.to_numpy()
        tails, heads = both(_renumber, np.split(number, [len(distinct[0])]), codes)
    return ids, tails, heads


def _encode(column: pa.ChunkedArray) -> tuple[pa.Array, list[np.ndarray], np.ndarray]:
    """Return the distinct values in order of appearance, the codes of each chunk, and each value's first row."""
    encoded = _as_integers(column).dictionary_encode()
    codes = [chunk.indices.to_numpy() for chunk in encoded.chunks if len(chunk)]
    first_rows, row, seen = [], 0, 0
    for chunk in codes:
        highest = np.maximum.accumulate(chunk)
        first_rows.append(row + np.searchsorted(highest, np.arange(seen, highest[-1] + 1, dtype=np.int32)))
        row, seen = row + len(chunk), max(seen, int(highest[-1]) + 1)
    return encoded.chunks[-1].dictionary, codes, np.concatenate(first_rows)


def _as_integers(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return text as integers, which hash faster, if each would be written back just as it is."""
    if pa.types.is_integer(column.type) or len(column) <= _WORTH_THREADS:
        return column
    chunks = []
    for chunk in column.chunks:
        padded = pc.and_(pc.starts_with(chunk, "0"), pc.greater(pc.binary_length(chunk), 1))
        if pc.ascii_is_decimal(chunk).false_count or padded.true_count:
            return column
        try:
            chunks.append(chunk.cast(pa.int64()))
        except pa.ArrowInvalid:
            return column
    return pa.chunked_array(chunks)


def _common_type(arrays: tuple[pa.Array, ...]) -> pa.Array:
    alike = arrays[0].type == arrays[1].type and pa.types.is_integer(arrays[0].type)
    return pa.concat_arrays([array if alike else array.cast(pa.large_string()) for array in arrays])


def _renumber(number: np.ndarray, codes: list[np.ndarray]) -> np.ndarray:
    renumbered, row = np.empty(sum(map(len, codes)), np.int32), 0
    for chunk in codes:
        np.take(number, chunk, out=renumbered[row : row + len(chunk)], mode="clip")
        row += len(chunk)
    return renumbered


def declared_ends(grid: Grid, count: int | None) -> Ends:
    """Number the first two columns 1 to `count` where they fit that, and else by first appearance."""
    if count is not None and len(grid):
        tails, heads = whole_numbers(grid.columns[0]), whole_numbers(grid.columns[1])
        if min(tails.min(), heads.min()) >= 1 and max(tails.max(), heads.max()) <= count:
            return numbered_ids(count), tails - 1, heads - 1
    return number_ends(grid.columns[0], grid.columns[1], grid.place)


def folded(name: str) -> str:
    """Return a name without what the eye misses: the kind of spaces, and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())


def warn_of_lookalikes(ids: pa.Array, context: Context) -> None:
    """Warn of ids that look the same but differ, and of long numbers that a spreadsheet has rounded."""
    odd = ids.filter(pc.or_(pc.invert(pc.string_is_ascii(ids)), pc.not_equal(pc.ascii_trim_whitespace(ids), ids)))
    changed = {name: plain for name in odd.to_pylist() if (plain := folded(name)) != name}
    if changed:
        clashes = pc.is_in(pa.array(changed.values(), pa.string()), ids).to_pylist()
        if name := next((name for name, clash in zip(changed, clashes, strict=True) if clash), None):
            context.warn(f"{name[:60]!a} and {changed[name][:60]!a} look alike, but were kept as two vertices")
    if rounded := ids[:1000].filter(pc.match_substring_regex(ids[:1000], r"^\d\.\d+[eE]\+[1-9]\d$")).to_pylist():
        context.warn(f"ids such as {quoted(rounded[0])} may be long numbers that lost digits; save the ids as text")


def _missing_end(sources: pa.ChunkedArray, targets: pa.ChunkedArray, place: Place) -> InputError:
    no_source = is_blank(sources)
    row = int(np.argmax(no_source | is_blank(targets)))
    return InputError(f"{place(row)}: the {'source' if no_source[row] else 'target'} is missing")
