"""Hold a long column as small codes into its distinct texts, and work on such codes without large temporaries."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute
from numpy.typing import NDArray

from ratemig_core.arrays import Ints, look_up
from ratemig_core.data import limits
from ratemig_core.errors import InputError
from ratemig_core.jit import kernel
from ratemig_core.read.tables.grids import cell_text, tidied
from ratemig_core.read.tables.prefetch import prefetch
from ratemig_core.read.tables.typed_files import stamp_texts

Words = NDArray[np.uint64]
Coded = tuple[Ints, "pd.Index[str]"]

_CODE_BITS = np.uint64(2**32 - 1)


def code_type(size: int) -> type[np.signedinteger[Any]]:
    return np.int8 if size <= 2**7 else np.int16 if size <= 2**15 else np.int32


def sorted_texts(texts: "pd.Series[str]") -> Coded:
    """Each text's position among the distinct tidied texts in order, and those."""
    array = pyarrow.array(tidied(texts.fillna("")), pyarrow.large_string())
    array = array.combine_chunks() if isinstance(array, pyarrow.ChunkedArray) else array
    order = pyarrow.compute.sort_indices(array)
    ordered = array.take(order)
    new = np.ones(len(array), dtype=bool)
    new[1:] = pyarrow.compute.not_equal(ordered[1:], ordered[:-1]).to_numpy(zero_copy_only=False)
    position = np.empty(len(array), dtype=np.int64)
    position[order.to_numpy()] = np.cumsum(new) - 1
    return position, pd.Index(ordered.filter(new).to_pandas(), dtype="str")


class Coder:
    """Codes one column, a batch of Arrow values at a time.

    Arrow's own hash table cannot be kept from batch to batch, and takes several times as long on shuffled ids.
    Numbers are told apart exactly and texts by a 96-bit hash, which confuses two of 8 million once in 10^15 files.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._slots: Words = np.zeros((2**10, 2), dtype=np.uint64)
        self._distinct: list[pyarrow.Array] = []
        self._count = self._bytes = 0
        self._batches: list[Ints] = []
        self._had_dictionary = False

    def add(self, values: pyarrow.Array) -> None:
        if pyarrow.types.is_dictionary(values.type):
            self._had_dictionary = True
            entries, indices = values.dictionary, values.indices
            if values.null_count:
                indices = indices.cast(pyarrow.int32()).fill_null(len(entries))
                entries = pyarrow.concat_arrays([entries, pyarrow.nulls(1, entries.type)])
            self._batches.append(look_up(self._codes(entries), indices.to_numpy()))
        else:
            self._batches.append(self._codes(values))

    def finish(self) -> Coded:
        """The codes of all the rows, into the sorted distinct texts. A missing value is the empty text."""
        position, texts = sorted_texts(_as_texts(pyarrow.concat_arrays(self._distinct)))
        used = np.full(len(texts), not self._had_dictionary)
        codes = np.empty(sum(map(len, self._batches)), dtype=code_type(len(texts)))
        position = position.astype(codes.dtype)
        end = len(codes)
        while self._batches:
            batch = look_up(position, self._batches.pop())
            codes[end - len(batch) : end] = batch
            end -= len(batch)
            if not used.all():
                used[batch] = True
        # A dictionary can list values that no row has.
        return (codes, texts) if used.all() else (look_up((used.cumsum() - 1).astype(codes.dtype), codes), texts[used])

    def _codes(self, values: pyarrow.Array) -> Ints:
        values = _plain(values, self._name)
        keys, checks = _keys(values)
        codes, firsts = np.empty(len(values), np.int32), np.empty(len(values), np.int32)
        done, before = 0, self._count
        while done < len(values):
            done, self._count = _intern(keys, checks, self._slots, codes, firsts, done, before, self._count)
            remedy = "Check that it is the right column, or round its values."
            limits.require_at_most(self._count, limits.MAX_DISTINCT_VALUES, f"Column {self._name!r}", "values", remedy)
            if done < len(values):
                self._slots = _regrown(self._slots)
        self._distinct.append(values.take(firsts[: self._count - before]))
        self._bytes += self._distinct[-1].nbytes
        subject = f"The text in column {self._name!r}"
        limits.require_bytes_at_most(self._bytes, limits.MAX_DISTINCT_TEXT_BYTES, subject, "Shorten it.")
        return codes.astype(code_type(self._count), copy=False)


def _plain(values: pyarrow.Array, name: str) -> pyarrow.Array:
    """As text, or as a type of 32 or 64 bits."""
    values = values.storage if isinstance(values, pyarrow.ExtensionArray) else values
    kind, types = values.type, pyarrow.types
    if types.is_nested(kind):
        raise InputError(f"Column {name!r} holds lists or records. Choose a column of plain values.")
    if types.is_timestamp(kind):
        return values
    if types.is_fixed_size_binary(kind) or types.is_large_binary(kind):
        return values.cast(pyarrow.binary())
    if types.is_date(kind):
        return values.cast(pyarrow.date32())
    if types.is_integer(kind):
        return values if kind.bit_width >= 32 else values.cast(pyarrow.int32())
    return values if types.is_float64(kind) or types.is_binary(kind) else values.cast(pyarrow.string())


def _keys(values: pyarrow.Array) -> tuple[Words, Words]:
    """Two words that identify each value; the second uses its upper 32 bits."""
    size, first = len(values), values.offset
    keys, checks = np.empty(size, np.uint64), np.zeros(size, np.uint64)
    if size == 0:
        return keys, checks
    if pyarrow.types.is_string(values.type) or pyarrow.types.is_binary(values.type):
        _, offsets, letters = values.buffers()
        starts = np.frombuffer(offsets, np.int32)[first : first + size + 1]
        _hash_texts(starts, np.frombuffer(letters or b"", np.uint8), keys, checks)
    else:
        keys[:] = np.frombuffer(values.buffers()[1], f"u{values.type.bit_width // 8}", size + first)[first:]
    if values.null_count:
        missing = values.is_null().to_numpy(zero_copy_only=False)
        keys[missing], checks[missing] = 0, ~_CODE_BITS
    return keys, checks


def _as_texts(values: pyarrow.Array) -> "pd.Series[str]":
    if pyarrow.types.is_timestamp(values.type):
        return stamp_texts(values.to_pandas())
    if pyarrow.types.is_floating(values.type) or pyarrow.types.is_binary(values.type):
        return pd.Series([cell_text(v) if v == v and v is not None else "" for v in values.to_pylist()], dtype="str")
    return pd.Series(values.cast(pyarrow.large_string()).to_pandas(), dtype="str")


@kernel
def _hash_texts(starts: Ints, letters: NDArray[np.uint8], keys: Words, checks: Words) -> None:
    for row in range(len(keys)):
        key, check = np.uint64(0xCBF29CE484222325), np.uint64(starts[row + 1] - starts[row])
        for position in range(starts[row], starts[row + 1]):
            letter = np.uint64(letters[position])
            key = (key ^ letter) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
            check = (check + letter) * np.uint64(0xD6E8FEB86659FD93)
        keys[row], checks[row] = key, check & ~_CODE_BITS


@kernel
def _first_slot(key: np.uint64, size: int) -> int:
    mixed = (key ^ (key >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(mixed >> np.uint64(32)) & (size - 1))


@kernel
def _intern(
    keys: Words, checks: Words, slots: Words, codes: Ints, firsts: Ints, start: int, before: int, count: int
) -> tuple[int, int]:
    """Code rows from `start` until the table is half full. A slot holds a key, then its check and its code + 1."""
    size = len(slots)
    for row in range(start, len(keys)):
        if row > start and keys[row] == keys[row - 1] and checks[row] == checks[row - 1]:
            codes[row] = codes[row - 1]
            continue
        prefetch(slots, 2 * _first_slot(keys[min(row + 24, len(keys) - 1)], size))
        slot = _first_slot(keys[row], size)
        while slots[slot, 1] and (slots[slot, 0] != keys[row] or (slots[slot, 1] & ~_CODE_BITS) != checks[row]):
            slot = (slot + 1) & (size - 1)
        if not slots[slot, 1]:
            if 2 * count >= size:
                return row, count
            firsts[count - before] = row
            count += 1
            slots[slot, 0], slots[slot, 1] = keys[row], checks[row] | np.uint64(count)
        codes[row] = np.int64(slots[slot, 1] & _CODE_BITS) - 1
    return len(keys), count


@kernel
def _regrown(slots: Words) -> Words:
    size = 4 * len(slots)
    grown = np.zeros((size, 2), np.uint64)
    for old in range(len(slots)):
        if slots[old, 1]:
            slot = _first_slot(slots[old, 0], size)
            while grown[slot, 1]:
                slot = (slot + 1) & (size - 1)
            grown[slot, 0], grown[slot, 1] = slots[old, 0], slots[old, 1]
    return grown
