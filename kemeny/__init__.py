"""How a random walk behaves on a directed graph.

>>> import kemeny
>>> kemeny.constant([("a", "b"), ("b", "c"), ("c", "a")])
1.0

The names exported here, and those of `flows`, are the public API.
"""

from analytics.errors import (
    CheckError,
    EstimateWarning,
    InputError,
    KemenyError,
    ServerError,
    StorageError,
    TooLargeError,
    UsageError,
)
from kemeny import paper as _paper
from kemeny.api import absorption, analyze, constant, hitting_times, passage_times, stationary
from kemeny.paper import *  # noqa: F403
from kemeny.result import Result

__all__ = [
    "CheckError",
    "EstimateWarning",
    "InputError",
    "KemenyError",
    "Result",
    "ServerError",
    "StorageError",
    "TooLargeError",
    "UsageError",
    "absorption",
    "analyze",
    "constant",
    "hitting_times",
    "passage_times",
    "stationary",
]
__all__ += _paper.__all__
