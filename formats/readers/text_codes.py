"""Numbering the distinct cells of a long column of short text, faster than Arrow's `dictionary_encode`.

Each cell is packed into two words, which an open-addressed table holds whole, so a lookup reads one place in memory.
"""

import numpy as np
import pyarrow as pa

from analytics.compiled import bare_kernel

LONGEST = 15
"""The most bytes of a cell. Its length takes the sixteenth."""
_PIECE = 2**13
"""The rows that are packed at a time. Their lookups then overlap, and their keys stay in the cache."""
_MULTIPLIER = 0x2545F4914F6CDD1D


def encode_short_text(column: pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the code of each row, in order of appearance, and each code's first row. None if a cell is too long.

    >>> [part.tolist() for part in encode_short_text(pa.chunked_array([["b", "b"], ["a", "b"]]))]
    [[0, 0, 1, 0], [0, 2]]
    """
    codes, first_rows = np.empty(len(column), np.int32), np.empty(len(column), np.int64)
    table, keys = np.zeros((1, 3), np.int64), np.empty((_PIECE, 2), np.int64)
    row = count = 0
    for chunk in filter(len, column.chunks):
        offsets, text = _buffers(chunk)
        for first in range(0, len(chunk), _PIECE):
            starts = offsets[first : first + _PIECE + 1].astype(np.int64)
            rows = len(starts) - 1
            if not _pack(starts, text, keys):
                return None
            if len(table) < 2 * (count + rows):
                old, table = table, np.zeros((1 << (2 * (count + rows)).bit_length(), 3), np.int64)
                _refill(old, table)
            count = _look_up(keys[:rows], table, row, codes, first_rows, count)
            row += rows
    return codes, first_rows[:count]


def _buffers(chunk: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    _, offsets, characters = chunk.buffers()
    width = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
    text = np.frombuffer(characters or b"", np.uint8)
    text.flags.writeable = False  # Writable bytes would be compiled for apart.
    return np.frombuffer(offsets, width, chunk.offset + len(chunk) + 1)[chunk.offset :], text


@bare_kernel
def _pack(starts: np.ndarray, text: np.ndarray, keys: np.ndarray) -> bool:
    """Write down the two words of each cell, unless one is too long. The first word is never 0."""
    for k in range(len(starts) - 1):
        start, end = starts[k], starts[k + 1]
        if end - start > LONGEST:
            return False
        low, high, middle = end - start + 1, 0, min(start + 7, end)
        for at in range(np.uint64(start), np.uint64(middle)):
            low |= np.int64(text[at]) << 8 * (np.int64(at) - start + 1)
        for at in range(np.uint64(middle), np.uint64(end)):
            high = high << 8 | text[at]
        keys[k, 0], keys[k, 1] = low, high
    return True


@bare_kernel
def _slot(table: np.ndarray, low: int, high: int) -> np.uint64:
    """Return where a key stands, or else the free slot for it. A slot holds a key's two words, and its code."""
    mixed = (low ^ low >> 32) * _MULTIPLIER + high
    mask = np.uint64(len(table) - 1)
    slot = np.uint64((mixed ^ mixed >> 32) * _MULTIPLIER >> 31) & mask
    while table[slot, 0] and (table[slot, 0] != low or table[slot, 1] != high):
        slot = (slot + np.uint64(1)) & mask
    return slot


@bare_kernel
def _refill(old: np.ndarray, table: np.ndarray) -> None:
    for k in range(len(old)):
        if old[k, 0]:
            slot = _slot(table, old[k, 0], old[k, 1])
            table[slot, 0], table[slot, 1], table[slot, 2] = old[k, 0], old[k, 1], old[k, 2]


@bare_kernel
def _look_up(
    keys: np.ndarray, table: np.ndarray, row: int, codes: np.ndarray, first_rows: np.ndarray, count: int
) -> int:
    """Write the codes of the rows from `row` on, and return how many there are now."""
    for k in range(len(keys)):
        slot = _slot(table, keys[k, 0], keys[k, 1])
        if not table[slot, 0]:
            table[slot, 0], table[slot, 1], table[slot, 2] = keys[k, 0], keys[k, 1], count
            first_rows[count] = row + k
            count += 1
        codes[row + k] = table[slot, 2]
    return count
