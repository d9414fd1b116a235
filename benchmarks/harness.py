"""Time a call against a peer's, in one process and in alternation."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Race:
    """
    One row of the table.

    `setup` returns our call and the peer's. A slow peer may do a share of the replications,
    and `peer_scale` then multiplies its time. The ratio should reach `floor`.
    """

    name: str
    peer: str
    floor: float
    setup: Callable
    peer_scale: float = 1.0
    rounds: int = 3


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_times(ours, peer, rounds):
    """Return each side's best time, after a first call that compiles and warms caches."""
    ours(), peer()
    pairs = [(min(seconds(ours) for _ in range(rounds)), seconds(peer)) for _ in range(rounds)]
    return min(mine for mine, _ in pairs), min(theirs for _, theirs in pairs)


def peak_megabytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
