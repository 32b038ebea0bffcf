"""Small helpers on sparse arrays."""

import numpy as np
from scipy.sparse import csr_array


def arc_tails(matrix: csr_array) -> np.ndarray:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
