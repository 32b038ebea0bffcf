"""Shrinking a chain by biclique partitions, and lifting its solution back.

A level writes P = RS with row-stochastic R and S, and passes on the smaller walk Ω = SR. If N is a generalized inverse
of I − Ω, then I + RNS is one of I − P, so everything lifts without a subtraction. The hitting times need the diagonal
of the topmost inverse; each level turns the entries wanted above it into the entries wanted below.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from analytics.arrays import arc_tails, run_totals, with_data
from analytics.chain import Chain
from analytics.compiled import kernel
from analytics.solution import Solution
from analytics.twins import out_twins

_WORTHWHILE_SHRINKAGE = 0.1
_SMALL = 500
"""Up to this many vertices, any level is taken: it costs next to nothing."""
_GROWTH = 2


@dataclass(frozen=True, eq=False)
class Level:
    method: str
    R: csr_array
    S: csr_array
    above: Chain
    wanted_above: csr_array
    """An entry (i, j) asks for entry [j, i] of the inverse."""
    below: Chain
    wanted_below: csr_array


@dataclass(frozen=True, eq=False)
class Reduction:
    levels: list[Level]
    chain: Chain
    """What is left to solve."""
    wanted: csr_array

    def lift(self, solution: Solution) -> Solution:
        for level in reversed(self.levels):
            solution = _lift(level, solution)
        return solution


def unreduced(chain: Chain) -> Reduction:
    return Reduction([], chain, eye_array(chain.n, format="csr"))


def reduce_chain(chain: Chain, first_level: np.ndarray) -> Reduction:
    """Reduce by the given classes of out-twins, then by out-twins and in-twins for as long as they pay."""
    reduction = unreduced(chain)
    if first_level.max() + 1 < chain.n:
        reduction = descend(reduction, "out-twins", *_by_tails(chain, first_level))
    while True:
        chain = reduction.chain
        for method, find, split in (("out-twins", _tail_classes, _by_tails), ("in-twins", _head_classes, _by_heads)):
            classes = find(chain)
            shrinkage = 1 - (classes.max() + 1) / chain.n
            if shrinkage > (_WORTHWHILE_SHRINKAGE if chain.n > _SMALL else 0):
                R, S, starts = split(chain, classes)
                if not reduction.levels or _stays_sparse(reduction.wanted, R, S):
                    reduction = descend(reduction, method, R, S, starts)
                    break
        else:
            return reduction


def descend(reduction: Reduction, method: str, R: csr_array, S: csr_array, starts: np.ndarray) -> Reduction:
    """Add the level P = RS, whose bicliques are sorted by component, with the components between `starts`."""
    below = Chain((S @ R).sorted_indices(), starts)
    wanted = below.P
    if reduction.levels:
        wanted = (_pattern(S) @ (_pattern(reduction.wanted) @ _pattern(R))).sorted_indices()
    level = Level(method, R, S, reduction.chain, reduction.wanted, below, wanted)
    return Reduction([*reduction.levels, level], below, wanted)


def first_members(classes: np.ndarray) -> np.ndarray:
    """Return the first vertex of each class. Classes must be numbered by first member."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(classes), prepend=-1))


def _tail_classes(chain: Chain) -> np.ndarray:
    return out_twins(chain.P, rounded=True)


def _head_classes(chain: Chain) -> np.ndarray:
    columns = chain.P.T.tocsr()
    # A column can be empty only by underflow. Such a vertex has no class, so the level is passed over.
    return out_twins(columns, rounded=True) if np.diff(columns.indptr).all() else np.arange(chain.n)


def _by_tails(chain: Chain, classes: np.ndarray) -> tuple[csr_array, csr_array, np.ndarray]:
    leaders = first_members(classes)
    return _membership(classes, len(leaders)), chain.P[leaders], np.searchsorted(leaders, chain.starts)


def _by_heads(chain: Chain, classes: np.ndarray) -> tuple[csr_array, csr_array, np.ndarray]:
    leaders = first_members(classes)
    member = _membership(classes, len(leaders))
    columns = chain.P.T.tocsr()
    S = with_data(member, run_totals(columns.data, columns.indptr, np.maximum)).T.tocsr()
    S.data /= np.repeat(run_totals(S.data, S.indptr), np.diff(S.indptr))
    return chain.P @ member, S, np.searchsorted(leaders, chain.starts)


def _membership(classes: np.ndarray, count: int) -> csr_array:
    n = len(classes)
    return csr_array((np.ones(n), classes.astype(np.int32), np.arange(n + 1, dtype=np.int32)), shape=(n, count))


def _pattern(matrix: csr_array) -> csr_array:
    return with_data(matrix, np.ones(matrix.nnz, bool))


def _stays_sparse(wanted: csr_array, R: csr_array, S: csr_array) -> bool:
    """Whether lifting the wanted entries through P = RS takes few more terms than there are entries."""
    terms = np.bincount(S.indices, minlength=S.shape[1]) @ (_pattern(wanted) @ np.diff(R.indptr).astype(float))
    return bool(terms <= max(_GROWTH * wanted.nnz, _SMALL**2))


def _lift(level: Level, below: Solution) -> Solution:
    R, heads, wanted, known = level.R, level.S.T.tocsr(), level.wanted_above, level.wanted_below
    inverse = (arc_tails(wanted) == wanted.indices).astype(float)
    _add_lifted_entries(
        (wanted.indptr, wanted.indices, inverse),
        (R.indptr, R.indices, R.data),
        (heads.indptr, heads.indices, heads.data),
        (known.indptr, known.indices, below.inverse),
    )
    stationary = heads @ below.stationary
    return Solution(
        stationary=stationary,
        inverse=inverse,
        times=1 + R @ below.times,
        visits=stationary + heads @ below.visits,
        kemeny=below.kemeny + (level.above.sizes - level.below.sizes),
        log_delta=below.log_delta,
    )


Parts = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def _add_lifted_entries(wanted: Parts, R: Parts, heads: Parts, known: Parts) -> None:
    """Add (RNS)[j, i] to each wanted entry (i, j). `heads` is Sᵀ, and `known` holds Nᵀ with sorted rows."""
    for i in range(len(wanted[0]) - 1):
        for s in range(heads[0][i], heads[0][i + 1]):
            start, end = known[0][heads[1][s]], known[0][heads[1][s] + 1]
            for k in range(wanted[0][i], wanted[0][i + 1]):
                for r in range(R[0][wanted[1][k]], R[0][wanted[1][k] + 1]):
                    at, length = np.int64(start), end - start
                    while length > 1:
                        half = length >> 1
                        at += half if known[1][at + half] <= R[1][r] else 0
                        length -= half
                    if length and known[1][at] == R[1][r]:  # An entry is missing only where its weight underflowed.
                        wanted[2][k] += R[2][r] * known[2][at] * heads[2][s]
