"""Array types, and products that are faster when a batch shares one matrix."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Elements in a working array that should stay in the processor's cache.
TILE = 1 << 16
_SIMD = " ".join(np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", []))
# With AVX-512, OpenBLAS does a product of up to this many multiplications on one thread and without
# packing. For thin matrices that is two to three times faster than one large, threaded product.
# On other processors the large product wins.
_SMALL_PRODUCT = 1_000_000 if "AVX512" in _SIMD or "X86_V4" in _SIMD else 0


@cache
def keep_freed_memory() -> None:
    """
    Have the allocator keep freed batches for the next ones, for the rest of the process.

    glibc hands freed arrays back to the system, and so faults their pages in again for every
    batch, until it has once freed a larger block. This one is never touched, so it costs no memory.
    """
    np.empty(30 << 20, dtype=np.uint8)


def tiles(length: int, width: int, budget: int = TILE) -> Iterator[slice]:
    """Cut `length` items of `width` elements each into even runs of at most about `budget`."""
    pieces = -(-length // max(1, budget // max(1, width)))
    for piece in range(pieces):
        yield slice(piece * length // pieces, (piece + 1) * length // pieces)


def tiled(
    function: Callable[[Array, Array], Any], point: Array, members: Array, width: int, budget: int
) -> Any:
    """Evaluate some members of a batch a tile at a time, and concatenate each of the outputs."""
    parts = [function(point[run], members[run]) for run in tiles(len(members), width, budget)]
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def swap(stack: Array) -> Array:
    """Transpose each matrix of a stack."""
    return stack.swapaxes(-1, -2)


def row_runs(rows: int, right: Array) -> Iterator[slice]:
    """Cut the rows of a left factor into the runs that multiply the matrix `right` fastest."""
    if 16 * right.size <= _SMALL_PRODUCT:
        return tiles(rows, right.size, _SMALL_PRODUCT)
    return tiles(rows, len(right), 1 << 18)


def dot(left: Array, right: Array) -> Array:
    """Multiply two matrices."""
    if 16 * right.size > _SMALL_PRODUCT or len(left) * right.size <= _SMALL_PRODUCT:
        return left @ right
    result = np.empty((len(left), right.shape[1]))
    for run in row_runs(len(left), right):
        np.matmul(left[run], right, out=result[run])
    return result


def mul(left: Array, right: Array) -> Array:
    """Multiply two stacks, as one large product when `right` is a stack of one."""
    if len(right) == 1:
        size, rows, inner = left.shape
        flat = dot(left.reshape(size * rows, inner), right[0])
        return flat.reshape(size, rows, right.shape[2])
    return left @ right


def sumsq(values: Array) -> Array:
    """Sum squares along the last axis."""
    return np.einsum("...n,...n->...", values, values)


def outer_sum(values: Array) -> Array:
    """Return the (B, m, m) cross-products of a (B, m, n) stack."""
    if values.shape[1] == 1:
        return sumsq(values)[:, :, None]
    return values @ swap(values)


def gather(values: Array, rows: Array) -> Array:
    """Pick the observations `rows` (B, n*) from a (1 or B, m, n) stack."""
    if len(values) == 1:
        return np.take(values[0], rows, axis=1).swapaxes(0, 1)
    return np.take_along_axis(values, rows[:, None, :], axis=2)


def count_rows(rows: Array, nobs: int, weights: Array | None = None) -> Array:
    """Return the count, or total weight, of each of `nobs` rows in (B, n*) `rows`, as floats."""
    counts = np.zeros(len(rows) * nobs)
    starts = np.arange(0, len(counts), nobs).astype(np.min_scalar_type(len(counts)))
    cells = (rows + starts[:, None]).astype(np.intp, copy=False).ravel()
    np.add.at(counts, cells, 1.0 if weights is None else weights.ravel())
    return counts.reshape(-1, nobs)


def member(stack: Array, index: Any) -> Array:
    """Index the replication axis of a stack that may be shared by the whole batch."""
    if len(stack) == 1:
        return stack[0] if isinstance(index, int) else stack
    return stack[index]


def ratio(numerator: Array | float, denominator: Array, defined: Array) -> Array:
    """Divide where `defined`, and give NaN elsewhere without a warning."""
    return numerator / np.where(defined, denominator, np.nan)
