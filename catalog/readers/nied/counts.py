"""The fast way through NIED's counts: each field of eight characters is one 64-bit word."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from yure.kernels.arrays import FloatArray
from yure.kernels.backend import active_backend

PER_LINE = 8
FIELD = 9
"""Eight characters and a blank."""

_BLOCK = 8000
"""Words at a time in NumPy: few enough that the scratch arrays stay in the cache."""
_LINES_ABREAST = 32
_FILES_WITHOUT_NUMBA = 60
"""Numba is slow to load. A process that reads more is at work on a catalog, and needs it anyway."""
_files = itertools.count()


def _each_byte(value: int) -> np.uint64:
    return np.uint64(value * 0x0101010101010101)


# Numba makes a float of an unsigned word and a plain integer, so every operand is a word.
_BLANKS, _ZEROS, _DIGIT_BITS = _each_byte(0x20), _each_byte(0x30), _each_byte(0x01)
_ABOVE_NINE, _TOP_BITS = _each_byte(0x76), _each_byte(0x80)
_0, _1, _4, _8, _16, _32, _FULL = map(np.uint64, (0, 1, 4, 8, 16, 32, 0xFF))
_MINUS = np.uint64(ord("-") ^ ord(" "))
_JOIN_2, _JOIN_4, _JOIN_8 = (np.uint64((10**n << 8 * n) + 1) for n in (1, 2, 4))
_PAIRS, _FOURS = np.uint64(0x00FF00FF00FF00FF), np.uint64(0x0000FFFF0000FFFF)


def parse_counts(data: bytes, start: int, count: int) -> FloatArray | None:
    """The ``count`` counts from byte ``start`` on, or None unless every byte is in its place."""
    line_end = b"\r\n" if data[start - 2 : start] == b"\r\n" else b"\n"
    width = PER_LINE * FIELD + len(line_end)
    full_lines, rest = divmod(count, PER_LINE)
    end = start + full_lines * width
    last = data[end:]
    if not full_lines or len(data) < end or last[rest * FIELD :].strip():
        return None
    if last[FIELD - 1 : rest * FIELD : FIELD] != b" " * rest:
        return None

    if not _are_lines(np.ndarray((full_lines, width), np.uint8, data, start), line_end):
        return None

    words = np.empty(count, np.uint64)
    fields = np.ndarray((full_lines, PER_LINE), "<u8", data, start, (width, FIELD))
    words[: count - rest].reshape(fields.shape)[:] = fields
    words[count - rest :] = np.ndarray(rest, "<u8", last, 0, (FIELD,))
    counts = np.empty(count)
    if next(_files) >= _FILES_WITHOUT_NUMBA and active_backend() == "numba":
        from yure.catalog.readers.nied.counts_numba import decode_all

        return counts if decode_all(words, counts) else None
    for first in range(0, count, _BLOCK):
        counts[first : first + _BLOCK], faults = decode(words[first : first + _BLOCK])
        if faults.max():
            return None
    return counts


def _are_lines(lines: NDArray[np.uint8], line_end: bytes) -> bool:
    """Whether each line has a blank after each field, and then its end."""
    count, width = lines.shape
    # Many lines side by side make rows that are long enough to be reduced quickly.
    whole = count - count % _LINES_ABREAST
    abreast = lines[:whole].reshape(-1, _LINES_ABREAST * width)
    extremes = [abreast.min(axis=0), abreast.max(axis=0)] if whole else []
    few = np.concatenate([*extremes, lines[whole:].ravel()]).reshape(-1, width)
    blanks, ends = few[:, FIELD - 1 : PER_LINE * FIELD : FIELD], few[:, PER_LINE * FIELD :]
    return blanks.tobytes() == b" " * blanks.size and ends.tobytes() == line_end * len(few)


def decode(word: Any) -> tuple[Any, Any]:
    """The number in a word, or in each of an array, and bits that are set where it is none.

    A number is blanks, then perhaps a minus, then digits. A word's lowest byte is its first
    character, and of those three kinds only digits have bit 4 set.
    """
    is_digit = ((word >> _4) & _DIGIT_BITS) * _FULL
    # The digits run unbroken to the field's end only if negating their mask leaves a single bit.
    first_digit = _0 - is_digit
    faults = (first_digit & (first_digit - _1)) | np.uint64(first_digit == _0)

    digits = (word ^ _ZEROS) & is_digit
    faults |= ((digits + _ABOVE_NINE) | digits) & _TOP_BITS

    sign = (word ^ _BLANKS) & ~is_digit
    faults |= np.minimum(sign, sign ^ (first_digit >> _8) * _MINUS)

    # Each multiplication joins neighbours: digits to pairs, pairs to fours, fours to the number.
    digits = ((digits * _JOIN_2) >> _8) & _PAIRS
    digits = ((digits * _JOIN_4) >> _16) & _FOURS
    return np.int64((digits * _JOIN_8) >> _32) * (1 - 2 * (sign != _0)), faults
