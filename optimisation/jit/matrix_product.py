"""Products of small matrices, where the model spends most of its time.

BLAS would start threads of its own under ours, and its last digit depends on their number. Here
every entry is summed in the same order whatever the shape of the matrices, so a level has the same
figures in a table of candidates as when it is evaluated alone.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from optimisation.jit.kernels import INTERPRETED, inner

_ROWS, _COLUMNS = 6, 8
"""A tile's sums fill twelve of the sixteen vector registers of AVX2."""


@inner
def _tiled_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left[:, :len(right)] @ right`, for C-contiguous matrices."""
    height, depth, width = left.shape[0], right.shape[0], right.shape[1]
    result = np.empty((height, width))
    if width >= _COLUMNS:
        for column in range(0, width, _COLUMNS):
            for row in range(0, height, _ROWS):
                _tile(left, right, result, row, min(column, width - _COLUMNS))
        return result
    padded, wide = np.zeros((depth, _COLUMNS)), np.empty((height, _COLUMNS))
    for k in range(depth):
        for column in range(width):
            padded[k, column] = right[k, column]
    for row in range(0, height, _ROWS):
        _tile(left, padded, wide, row, 0)
    for row in range(height):
        for column in range(width):
            result[row, column] = wide[row, column]
    return result


def plain_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The same sums in the same order, in NumPy: the fallback, and the oracle of the tests."""
    result = np.zeros((left.shape[0], right.shape[1]))
    for k in range(len(right)):
        result += np.outer(left[:, k], right[k])
    return result


product = plain_product if INTERPRETED else _tiled_product


@intrinsic
def _tile(_context: Any, left: Any, right: Any, result: Any, row: Any, column: Any) -> Any:
    """Fill 6 rows by 8 columns of the result, with the sums in vector registers."""
    return types.void(left, right, result, types.intp, types.intp), _emit_tile


def _emit_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    matrices = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], arguments, strict=False)
    ]
    left, right, result = matrices
    row, column = arguments[3:]
    vector = ir.VectorType(ir.DoubleType(), _COLUMNS)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), _COLUMNS), None)

    def address(matrix: Any, i: Any, j: Any, kind: Any) -> Any:
        offset = builder.add(builder.mul(i, builder.extract_value(matrix.shape, 1)), j)
        return builder.bitcast(builder.gep(matrix.data, [offset]), kind.as_pointer())

    # Past the last row, a tile repeats that row.
    last = builder.sub(builder.extract_value(left.shape, 0), row.type(1))
    rows = [builder.add(row, row.type(step)) for step in range(_ROWS)]
    rows = [builder.select(builder.icmp_signed("<", i, last), i, last) for i in rows]
    sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, builder.extract_value(right.shape, 0)) as loop:
        strip = builder.load(address(right, loop.index, column, vector), align=8)
        for i, total in zip(rows, sums, strict=True):
            factor = builder.load(address(left, i, loop.index, vector.element))
            lanes = builder.insert_element(vector(None), factor, ir.IntType(32)(0))
            lanes = builder.shuffle_vector(lanes, lanes, first_lane)
            term = builder.fmul(lanes, strip, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    for i, total in zip(rows, sums, strict=True):
        builder.store(builder.load(total), address(result, i, column, vector), align=8)
