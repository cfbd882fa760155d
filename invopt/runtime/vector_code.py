"""The LLVM code of the functions in `vectors`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from invopt.runtime.linking import callee_of
from invopt.runtime.vectors import LANES

_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_ARRAY, _ROWS, _INT = types.float64[::1], types.float64[:, ::1], types.int64
_FUSED = ("contract",)


class _Registers:
    """Writes the instructions for one run."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self.floats = ir.VectorType(ir.DoubleType(), LANES)

    def pointer(self, array: Any, index: Any) -> Any:
        data = self.context.make_array(_ARRAY)(self.context, self.builder, array).data
        return self.builder.gep(data, [index])

    def _register(self, pointer: Any, offset: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(pointer, [offset]), self.floats.as_pointer())

    def load(self, pointer: Any, offset: Any) -> Any:
        return self.builder.load(self._register(pointer, offset), align=8)

    def store(self, values: Any, pointer: Any, offset: Any) -> None:
        self.builder.store(values, self._register(pointer, offset), align=8)

    def in_every_lane(self, value: Any) -> Any:
        blank = ir.VectorType(value.type, LANES)(None)
        first = self.builder.insert_element(blank, value, _LANE(0))
        return self.builder.shuffle_vector(first, blank, ir.VectorType(_LANE, LANES)(None))

    @contextmanager
    def each(self, first: Any, count: Any) -> Iterator[tuple[Any, Any]]:
        """Loop from the offset `first`, at most 0. Yields it, and the lanes within the run."""
        builder, numbers = self.builder, ir.VectorType(_LANE, LANES)(list(range(LANES)))
        end = self.in_every_lane(builder.trunc(count, _LANE))
        first = builder.select(builder.icmp_signed(">", count, _INDEX(0)), first, count)
        with cgutils.for_range_slice(builder, first, count, _INDEX(LANES)) as (offset, _):
            places = builder.add(self.in_every_lane(builder.trunc(offset, _LANE)), numbers)
            yield offset, builder.icmp_unsigned("<", places, end)

    def _boundary(self, target: Any) -> Any:
        """The offset of the register that holds it. A later run can load what was stored there."""
        place = self.builder.lshr(self.builder.ptrtoint(target, _INDEX), _INDEX(3))
        return self.builder.neg(self.builder.and_(place, _INDEX(LANES - 1)))

    def _plus_scaled(self, base: Any, factors: Any, at: Any, values: Any) -> Any:
        factor = self.in_every_lane(self.builder.load(self.builder.gep(factors, [at])))
        return self.builder.fadd(
            base, self.builder.fmul(factor, values, flags=_FUSED), flags=_FUSED
        )

    def add_outer(
        self, target: Any, width: Any, rows: Any, factors: Any, source: Any, count: Any
    ) -> None:
        builder = self.builder
        with self.each(self._boundary(target), count) as (offset, within):
            values = builder.select(within, self.load(source, offset), self.floats(None))
            with cgutils.for_range(builder, rows) as row:
                at = builder.add(builder.mul(row.index, width), offset)
                total = self._plus_scaled(self.load(target, at), factors, row.index, values)
                self.store(total, target, at)

    def mix(
        self, target: Any, count: Any, source: Any, stride: Any, factors: Any, runs: Any
    ) -> None:
        builder, sums = self.builder, cgutils.alloca_once(self.builder, self.floats)
        with self.each(_INDEX(0), count) as (offset, within):
            builder.store(self.floats(None), sums)
            with cgutils.for_range(builder, runs) as run:
                values = self.load(source, builder.add(builder.mul(run.index, stride), offset))
                builder.store(
                    self._plus_scaled(builder.load(sums), factors, run.index, values), sums
                )
            total = builder.select(within, builder.load(sums), self.load(target, offset))
            self.store(total, target, offset)

    def scaled_sum(self, target: Any, base: Any, source: Any, count: Any, factor: Any) -> None:
        builder, factors = self.builder, self.in_every_lane(factor)
        with self.each(self._boundary(target), count) as (offset, within):
            scaled = builder.fmul(factors, self.load(source, offset), flags=_FUSED)
            total = builder.fadd(self.load(base, offset), scaled, flags=_FUSED)
            self.store(builder.select(within, total, self.load(target, offset)), target, offset)

    def dot(self, first: Any, second: Any, count: Any) -> Any:
        builder = self.builder
        sums = cgutils.alloca_once_value(builder, self.floats(None))
        with self.each(_INDEX(0), count) as (offset, within):
            product = builder.fmul(self.load(first, offset), self.load(second, offset))
            before = builder.load(sums)
            builder.store(builder.select(within, builder.fadd(before, product), before), sums)
        parts = [builder.extract_element(builder.load(sums), _LANE(k)) for k in range(LANES)]
        while half := len(parts) // 2:
            parts = [builder.fadd(*two) for two in zip(parts[:half], parts[half:], strict=True)]
        return parts[0]


@intrinsic
def _scaled_sum(_, target, at, base, source, start, count, factor):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code, (target, at, base, source, start, count, factor) = _Registers(context, builder), args
        runs = (code.pointer(target, at), code.pointer(target, base), code.pointer(source, start))
        code.scaled_sum(*runs, count, factor)

    return types.void(_ARRAY, _INT, _INT, _ARRAY, _INT, _INT, types.float64), write


@intrinsic
def _add_scaled(_, target, at, source, start, count, factor):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code, (target, at, source, start, count, factor) = _Registers(context, builder), args
        run = code.pointer(target, at)
        code.scaled_sum(run, run, code.pointer(source, start), count, factor)

    return types.void(_ARRAY, _INT, _ARRAY, _INT, _INT, types.float64), write


@intrinsic
def _add_outer(_, target, rows, factors, source, start, count):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code, (target, rows, factors, source, start, count) = _Registers(context, builder), args
        target = context.make_array(_ROWS)(context, builder, target)
        first, width = builder.gep(target.data, [start]), builder.extract_value(target.shape, 1)
        factors, source = code.pointer(factors, _INDEX(0)), code.pointer(source, start)
        code.add_outer(first, width, rows, factors, source, count)

    return types.void(_ROWS, _INT, _ARRAY, _ARRAY, _INT, _INT), write


@intrinsic
def _mix(_, target, count, source, start, stride, factors, runs):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = _Registers(context, builder)
        target, count, source, start, stride, factors, runs = args
        target, factors = code.pointer(target, _INDEX(0)), code.pointer(factors, _INDEX(0))
        code.mix(target, count, code.pointer(source, start), stride, factors, runs)

    return types.void(_ARRAY, _INT, _ARRAY, _INT, _INT, _ARRAY, _INT), write


@intrinsic
def _dot(_, first, at, second, start, count):  # type: ignore[no-untyped-def]
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code, (first, at, second, start, count) = _Registers(context, builder), args
        return code.dot(code.pointer(first, at), code.pointer(second, start), count)

    return types.float64(_ARRAY, _INT, _ARRAY, _INT, _INT), write


def vectorised(function: Callable[..., Any]) -> Any:
    """The type by which kernels know this function of `vectors`."""
    if numba.config.BOUNDSCHECK:  # type: ignore[attr-defined]
        return callee_of(function, {})
    code = globals()[f"_{function.__name__}"]
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(code)
