"""What every benchmark shares: a timer and a row of results."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measurement of ours beside another from the same run, with the target for their ratio."""

    work: str
    ours: float
    beside: str
    theirs: float
    at_most: float | None = None
    """The largest `ours / theirs` that meets the target."""
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def missed(self) -> bool:
        return self.at_most is not None and self.ratio > self.at_most


def best_seconds(work: Callable[[], object], repeats: int = 5, patience: float = 10.0) -> float:
    """Return the shortest of some runs, and stop repeating once they have taken `patience` seconds."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < patience:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
