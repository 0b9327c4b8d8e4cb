"""The networks' inner loop, in the shape that LLVM turns into multiply-add instructions.

Left to itself the vectorizer takes eight products of one row at a time, at a third of this speed.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
ROWS = 4
TILE_STEPS = 3
"""Widening a weight costs as much as using it, so it serves as many steps as fit the registers."""

_CACHE_LINE = 64


def _vector(bits: int, lanes: int) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


_PRODUCTS = ir.VectorType(ir.FloatType(), ROWS)


def _widened(builder: Any, data: Any, bits: int, lanes: int) -> Any:
    address = builder.bitcast(data, _vector(bits, lanes).as_pointer())
    return builder.sext(builder.load(address, align=1), _vector(32, lanes))


def _added_lanes(builder: Any, values: Any, first: range, second: range) -> Any:
    masks = (_vector(32, len(lanes))(list(lanes)) for lanes in (first, second))
    return builder.add(*(builder.shuffle_vector(values, values, mask) for mask in masks))


def _add_products(
    builder: Any, lanes: int, rows: list[Any], runs: list[Any], span: Any, sums: list[Any]
) -> list[Any]:
    """`sums`, a vector for each run and row, plus their products over the columns in `span`."""
    totals = [cgutils.alloca_once_value(builder, start) for start in sums]
    index = span[0].type
    # AVX2's sixteen registers are one too few for all the sums of a tile.
    together = ROWS // 2 if lanes == LANES and len(runs) == TILE_STEPS else ROWS
    for first in range(0, ROWS, together):
        with cgutils.for_range_slice(builder, *span, index(lanes)) as (column, _):
            # Weights outgrow the nearer caches, and the hardware does not foresee rows this short.
            ahead = builder.gep(rows[ROWS + first], [builder.mul(column, index(together))])
            for line in range(0, together * lanes, _CACHE_LINE):
                prefetch(builder, builder.gep(ahead, [index(line)]))
            for k in range(first, first + together):
                weights = _widened(builder, builder.gep(rows[k], [column]), 8, lanes)
                for run, total in zip(runs, totals[k::ROWS], strict=True):
                    values = _widened(builder, builder.gep(run, [column]), 16, lanes)
                    products = builder.mul(weights, values)
                    pairs = _added_lanes(builder, products, range(0, lanes, 2), range(1, lanes, 2))
                    builder.store(builder.add(builder.load(total), pairs), total)
    return [builder.load(total) for total in totals]


def _sums_of_lanes(builder: Any, totals: list[Any]) -> Any:
    """One lane for each of four vectors. Folding them together takes a third of the shuffles."""

    def fold(first: Any, second: Any, lanes: list[int], distance: int) -> Any:
        masks = (_vector(32, len(lanes))([lane + d for lane in lanes]) for d in (0, distance))
        return builder.add(*(builder.shuffle_vector(first, second, mask) for mask in masks))

    a, b, c, d = totals
    in_turn = [0, 8, 1, 9, 4, 12, 5, 13]
    halves = fold(fold(a, b, in_turn, 2), fold(c, d, in_turn, 2), [0, 1, 8, 9, 4, 5, 12, 13], 2)
    return fold(halves, halves, [0, 1, 2, 3], 4)


def prefetch(builder: Any, address: Any) -> None:
    """Emit a hint to bring `address` into the nearest cache."""
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading, nearest_cache, as_data = flag(0), flag(3), flag(1)
    builder.call(function, [address, for_reading, nearest_cache, as_data])


def _dot(steps: int) -> Any:
    """The products of `steps` runs of int16 `values` with `ROWS` rows of int8 `weights`.

    Each array comes with its first index and the distance between its rows. That of `values` is
    also their length, a multiple of `LANES`. Each step's products go side by side into `out`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def addresses(k: int, number: int) -> list[Any]:
            array = context.make_array(signature.args[k])(context, builder, arguments[k])
            found = [builder.gep(array.data, [arguments[k + 1]])]
            while len(found) < number:
                found.append(builder.gep(found[-1], [arguments[k + 2]]))
            return found

        rows, runs, columns = addresses(0, 2 * ROWS), addresses(3, steps), arguments[5]
        done = start = columns.type(0)
        sums = [_vector(32, LANES // 2)(None)] * (steps * ROWS)
        if "+avx512bw" in context.codegen().magic_tuple()[2]:
            done = builder.and_(columns, columns.type(-2 * LANES))
            sums = [_vector(32, LANES)(None)] * len(sums)
            sums = _add_products(builder, 2 * LANES, rows, runs, (start, done), sums)
            halves = range(LANES // 2), range(LANES // 2, LANES)
            sums = [_added_lanes(builder, total, *halves) for total in sums]
        sums = _add_products(builder, LANES, rows, runs, (done, columns), sums)
        for step, address in enumerate(addresses(6, steps)):
            totals = sums[step * ROWS : (step + 1) * ROWS]
            products = builder.sitofp(_sums_of_lanes(builder, totals), _PRODUCTS)
            builder.store(products, builder.bitcast(address, _PRODUCTS.as_pointer()), align=1)

    def dot(
        _: Any,
        weights: Any,
        first: Any,
        stride: Any,
        values: Any,
        start: Any,
        count: Any,
        out: Any,
        place: Any,
        spacing: Any,
    ) -> Any:
        indices = types.intp, types.intp
        return types.void(weights, *indices, values, *indices, out, *indices), generate

    return intrinsic(dot)


dot_step, dot_pair, dot_tile = _dot(1), _dot(2), _dot(TILE_STEPS)
