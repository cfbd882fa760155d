"""Rows of whole numbers, packed into as few 64-bit words as their ranges allow.

Writing scratch files costs more than reading the input does. A sale's item, day and quantity
together fit one word, as multiples of a step above their least values.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import LEAN, kernel

Column = NDArray[np.int64]
Words = NDArray[np.uint64]  # a row of them for each row

_WORD_BITS = 64
_WIDEST_RANGE = 1 << 62  # a wider column, as of hashes, is kept as it is


class Field(NamedTuple):
    """A column's value is `least + step * (row[word] >> shift & mask)`."""

    word: int
    shift: int
    mask: int  # -1 for the whole word
    least: int
    step: int


def fields_for(columns: Sequence[Sequence[Column]]) -> Column:
    """A `Field` for each column, which is given in parts."""
    fields, taken = [], [0]
    for parts in columns:
        least, step, bits = _range_of([part for part in parts if len(part)])
        word = next((at for at, used in enumerate(taken) if used + bits <= _WORD_BITS), len(taken))
        taken += [0] * (word == len(taken))
        mask = -1 if bits == _WORD_BITS else (1 << bits) - 1
        fields.append(Field(word, taken[word] if bits else 0, mask, least, step))
        taken[word] += bits
    return np.array(fields, np.int64)


def width_of(fields: Column) -> int:
    """The words in a row."""
    return int(fields[:, 0].max()) + 1


def pack(words: Words, places: Column, fields: Column, columns: Sequence[Column]) -> None:
    """Enter the rows at their `places`, where the words must be 0.

    A column of one value stands for that value in every row.
    """
    for field, column in zip(fields, columns, strict=True):
        if Field(*field).mask:
            _pack(words, places, field, column)


def as_column(values: NDArray[np.integer]) -> Column:
    """In the one form that the kernels are compiled for."""
    return np.require(values, np.int64, ["C", "W"])


def _range_of(parts: Sequence[Column]) -> tuple[int, int, int]:
    """The least value, the step and the number of bits."""
    least = min((int(part.min()) for part in parts), default=0)
    span = max((int(part.max()) for part in parts), default=0) - least
    if span >= _WIDEST_RANGE:
        return 0, 1, _WORD_BITS
    step = span
    for part in parts:
        step = _common_step(part, least, step)
    return least, max(step, 1), (span // max(step, 1)).bit_length()


@kernel(**LEAN)
def _common_step(column: Column, least: int, step: int) -> int:
    inverse = 1 / max(step, 1)  # to divide is slow, and a wrong guess costs only time
    for value in column:
        if step <= 1:
            break
        if np.int64((value - least) * inverse + 0.5) * step != value - least:
            step = math.gcd(step, value - least)
            inverse = 1 / step
    return step


@kernel(**LEAN)
def _pack(words: Words, places: Column, field: Column, column: Column) -> None:
    word, shift, least, step = field[0], np.uint64(field[1]), field[3], np.uint64(field[4])
    # The division is exact, so a shift and the inverse modulo 2**64 do it (Granlund and
    # Montgomery 1994). Each of Newton's rounds doubles the inverse's correct bits, from three.
    twos, one = np.uint64(0), np.uint64(1)
    while not step & one:
        step, twos = step >> one, twos + one
    inverse = step
    for _ in range(5):
        inverse *= np.uint64(2) - step * inverse
    stride = len(column) > 1
    for row in range(len(places)):
        steps = (np.uint64(column[np.uint64(row * stride)] - least) >> twos) * inverse
        words[np.uint64(places[row]), word] |= steps << shift


@kernel(**LEAN)
def unpack(words: Words, fields: Column, columns: Column, start: int) -> None:
    """Fill the `columns`, one after the other in that array, from their row `start` on."""
    for at in range(len(fields)):
        word, shift, mask = fields[at, 0], np.uint64(fields[at, 1]), fields[at, 2]
        least, step, column = fields[at, 3], fields[at, 4], columns[at, start:]
        for row in range(len(words)):
            column[row] = least + step * (np.int64(words[row, word] >> shift) & mask)
