"""All use of `numba.extending`: how kernels call each other, and `vectors` in vector registers.

Each function of `vectors` is the plain twin of its namesake here. Tests hold the two together.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from invopt.runtime import vectors
from invopt.runtime.vectors import LANES, Floats

Function = Callable[..., Any]

_INDEX = ir.IntType(64)
_LANE = ir.IntType(32)
_FLOAT = ir.DoubleType()
_REGISTER = ir.VectorType(_FLOAT, LANES)
_FUSED = ("contract",)  # lets a product and a sum be one instruction
_FLOAT_BYTES = 8


def declare(called: Function, code: Function, options: Any) -> None:
    """Have kernels that call `called` run `code`, which then needs no wrapper for Python."""
    overload(called, jit_options=options, strict=False)(lambda *args, **kwargs: code)


class _Writer:
    """Writes the instructions for runs of numbers, which are given by their addresses."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def _pointer(self, address: Any, offset: Any, kind: Any) -> Any:
        first = self.builder.inttoptr(address, _FLOAT.as_pointer())
        return self.builder.bitcast(self.builder.gep(first, [offset]), kind.as_pointer())

    def _load(self, address: Any, offset: Any, kind: Any = _REGISTER) -> Any:
        return self.builder.load(self._pointer(address, offset, kind), align=_FLOAT_BYTES)

    def _store(self, values: Any, address: Any, offset: Any) -> None:
        self.builder.store(values, self._pointer(address, offset, _REGISTER), align=_FLOAT_BYTES)

    def _variable(self, value: Any) -> Any:
        with self.builder.goto_entry_block():
            variable = self.builder.alloca(value.type)
        self.builder.store(value, variable)
        return variable

    def _broadcast(self, value: Any) -> Any:
        blank = ir.VectorType(value.type, LANES)(None)
        first = self.builder.insert_element(blank, value, _LANE(0))
        return self.builder.shuffle_vector(first, blank, ir.VectorType(_LANE, LANES)(None))

    def _plus_scaled(self, base: Any, factor: Any, values: Any) -> Any:
        scaled = self.builder.fmul(self._broadcast(factor), values, flags=_FUSED)
        return self.builder.fadd(base, scaled, flags=_FUSED)

    @contextmanager
    def _range(self, first: Any, end: Any, step: int = 1) -> Iterator[Any]:
        builder = self.builder
        counter = self._variable(first)
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.load(counter)
        builder.cbranch(builder.icmp_signed("<", index, end), body, after)
        builder.position_at_end(body)
        yield index
        builder.store(builder.add(index, _INDEX(step), flags=["nsw"]), counter)
        builder.branch(test)
        builder.position_at_end(after)

    @contextmanager
    def _registers(self, count: Any, aligned: Any = None) -> Iterator[tuple[Any, Any]]:
        """Loop over a run. Yields each register's offset, and which of its lanes are in the run.

        With `aligned`, an address, the registers are those of its memory, so that the processor
        can forward what is stored there to a later run's loads.
        """
        builder = self.builder
        first = _INDEX(0)
        if aligned is not None:
            lane = builder.and_(builder.udiv(aligned, _INDEX(_FLOAT_BYTES)), _INDEX(LANES - 1))
            first = builder.select(builder.icmp_signed(">", count, first), builder.neg(lane), first)
        lanes = ir.VectorType(_LANE, LANES)(list(range(LANES)))
        end = self._broadcast(builder.trunc(count, _LANE))
        with self._range(first, count, LANES) as offset:
            places = builder.add(self._broadcast(builder.trunc(offset, _LANE)), lanes)
            yield offset, builder.icmp_unsigned("<", places, end)

    def scaled_sum(self, target: Any, base: Any, source: Any, count: Any, factor: Any) -> None:
        with self._registers(count, target) as (at, within):
            total = self._plus_scaled(self._load(base, at), factor, self._load(source, at))
            self._store(self.builder.select(within, total, self._load(target, at)), target, at)

    def add_outer(
        self, target: Any, width: Any, rows: Any, factors: Any, source: Any, count: Any
    ) -> None:
        builder = self.builder
        with self._registers(count, target) as (offset, within):
            values = builder.select(within, self._load(source, offset), _REGISTER(None))
            with self._range(_INDEX(0), rows) as row:
                at = builder.add(builder.mul(row, width), offset)
                factor = self._load(factors, row, _FLOAT)
                self._store(self._plus_scaled(self._load(target, at), factor, values), target, at)

    def mix(
        self, target: Any, count: Any, source: Any, stride: Any, factors: Any, runs: Any
    ) -> None:
        builder = self.builder
        with self._registers(count) as (at, within):
            sums = self._variable(_REGISTER(None))
            with self._range(_INDEX(0), runs) as run:
                values = self._load(source, builder.add(builder.mul(run, stride), at))
                factor = self._load(factors, run, _FLOAT)
                builder.store(self._plus_scaled(builder.load(sums), factor, values), sums)
            total = builder.select(within, builder.load(sums), self._load(target, at))
            self._store(total, target, at)

    def dot(self, first: Any, second: Any, count: Any) -> Any:
        builder = self.builder
        sums = self._variable(_REGISTER(None))
        with self._registers(count) as (at, within):
            product = builder.fmul(self._load(first, at), self._load(second, at))
            before = builder.load(sums)
            builder.store(builder.select(within, builder.fadd(before, product), before), sums)
        parts = [builder.extract_element(builder.load(sums), _LANE(k)) for k in range(LANES)]
        while half := len(parts) // 2:
            parts = [builder.fadd(*two) for two in zip(parts[:half], parts[half:], strict=True)]
        return parts[0]


def _instructions(write: Function, result: Any, *arguments: Any) -> Any:
    """A method of `_Writer` as a function for kernels, which takes its arguments as one tuple."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = (builder.extract_value(args[0], k) for k in range(len(arguments)))
        return write(_Writer(builder), *values)

    return intrinsic(lambda context, values: (result(types.Tuple(arguments)), generate))


_scaled_sum = _instructions(_Writer.scaled_sum, types.void, *[types.int64] * 4, types.float64)
_add_outer = _instructions(_Writer.add_outer, types.void, *[types.int64] * 6)
_mix = _instructions(_Writer.mix, types.void, *[types.int64] * 6)
_dot = _instructions(_Writer.dot, types.float64, *[types.int64] * 3)


def _address(array: Floats, index: int) -> int:
    return array.ctypes.data + _FLOAT_BYTES * index


def scaled_sum(
    target: Floats, at: int, base: int, source: Floats, start: int, count: int, factor: float
) -> None:
    runs = (_address(target, at), _address(target, base), _address(source, start))
    _scaled_sum((*runs, count, factor))


def add_scaled(
    target: Floats, at: int, source: Floats, start: int, count: int, factor: float
) -> None:
    run = _address(target, at)
    _scaled_sum((run, run, _address(source, start), count, factor))


def add_outer(
    target: Floats, rows: int, factors: Floats, source: Floats, start: int, count: int
) -> None:
    first = _address(target, start)
    _add_outer((first, target.shape[1], rows, _address(factors, 0), _address(source, start), count))


def mix(
    target: Floats, count: int, source: Floats, start: int, stride: int, factors: Floats, runs: int
) -> None:
    _mix((_address(target, 0), count, _address(source, start), stride, _address(factors, 0), runs))


def dot(first: Floats, at: int, second: Floats, start: int, count: int) -> float:
    return _dot((_address(first, at), _address(second, start), count))


_INLINED = {"forceinline": True, "fastmath": False, "error_model": "numpy"}
declare(_address, _address, _INLINED)
for _fast in (scaled_sum, add_scaled, add_outer, mix, dot):
    _plain = getattr(vectors, _fast.__name__)
    declare(_plain, _plain if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else _fast, _INLINED)
