"""How often two standard errors of the estimator cover the exact K."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import block_diag, coo_array, csr_array, diags_array

from analytics.estimator.estimate import estimate
from benchmarks.measure import Figure

SEEDS = 200


def connected_digraph(n: int, degree: int, rng: np.random.Generator) -> csr_array:
    """Return a shuffled cycle and `degree` − 1 more random arcs a vertex, with random weights."""
    cycle = rng.permutation(n).astype(np.int32)
    tails = np.concatenate((cycle, np.repeat(np.arange(n, dtype=np.int32), degree - 1)))
    heads = np.concatenate((np.roll(cycle, 1), rng.integers(n, size=n * (degree - 1), dtype=np.int32)))
    return coo_array((rng.uniform(0.5, 1.5, len(tails)), (tails, heads)), shape=(n, n)).tocsr()


def weak_clusters(count: int, size: int, link: float, rng: np.random.Generator) -> csr_array:
    """Return random digraphs joined in a ring by single arcs that weigh about `link`."""
    tails = np.arange(count) * size
    links = coo_array((link * rng.uniform(0.2, 5, count), (tails, np.roll(tails, 1) + 1)), shape=(count * size,) * 2)
    return csr_array(block_diag([connected_digraph(size, 4, rng) for _ in range(count)]) + links)


def walk(adjacency: csr_array) -> csr_array:
    return csr_array(diags_array(1 / adjacency.sum(axis=1)) @ adjacency)


def dense_kemeny(P: csr_array) -> float:
    """Return K from a dense inverse: adding a rank-one matrix moves only the eigenvalue 0 of I − P, to 1."""
    n = P.shape[0]
    return float(np.trace(np.linalg.inv(np.eye(n) - P.toarray() + 1 / n)) - 1)


def standard_scores(P: csr_array, stderr: float, seeds: int = SEEDS) -> np.ndarray:
    """Return the error of each seed's estimate, in units of its own standard error."""
    exact = dense_kemeny(P)
    estimates = (estimate(P, stderr=stderr, seed=seed) for seed in range(seeds))
    return np.array([(found.kemeny - exact) / found.stderr for found in estimates])


def figures(data: Path | None) -> Iterator[Figure]:
    """The graphs are generated, whatever `data` holds."""
    rng = np.random.default_rng(0)
    graphs = {
        "a random digraph of 1,500 vertices": connected_digraph(1500, 4, rng),
        "5 clusters of 300 vertices, joined by arcs of weight 0.01": weak_clusters(5, 300, 1e-2, rng),
    }
    for name, adjacency in graphs.items():
        covered = 100 * float(np.mean(np.abs(standard_scores(walk(adjacency), 1e-4)) <= 2))
        work = f"estimates within 2 standard errors of K, over {SEEDS} seeds, on {name}"
        yield Figure(work, covered, "a normal variable", 95.45, unit="%")
