"""Zarr 3 arrays as metadata and encoded chunks.

A commit has to hold each chunk's bytes, to stage and checksum them, and zarr-python costs some
milliseconds for each call on each array. So chunks are encoded here, with Zarr's own codecs.
"""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8, Zstd
from numpy.typing import ArrayLike, NDArray

from yure.catalog.schema import DataType

Array = NDArray[Any]

_NO_TIME = int(np.iinfo(np.int64).min)
_IN_MEMORY: dict[str, str] = {"str": "object", "datetime": "<M8[us]"}
_EMPTY: dict[str, Any] = {
    "float64": math.nan,
    "uint64": 0,
    "bool": False,
    "str": "",
    "datetime": np.datetime64("NaT", "us"),
}


def memory_type(dtype: DataType) -> np.dtype[Any]:
    """The NumPy type that holds values of a stored type."""
    return np.dtype(_IN_MEMORY.get(dtype, dtype))


def empty(shape: int | tuple[int, ...], dtype: DataType) -> Array:
    """An array of the value that stands for "not computed"."""
    return np.full(shape, _EMPTY.get(dtype, -1), dtype=memory_type(dtype))


def as_column(values: ArrayLike | list[Any], dtype: DataType) -> Array:
    """``values`` in the NumPy type of a stored type."""
    return np.asarray(values, dtype=memory_type(dtype))


def to_json(value: Any) -> bytes:
    """Compact JSON."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def group_metadata(attributes: Mapping[str, Any]) -> bytes:
    """The ``zarr.json`` of a group."""
    return to_json({"zarr_format": 3, "node_type": "group", "attributes": attributes})


def is_whole(chunk: bytes) -> bool:
    """Whether an encoded chunk agrees with the checksum at its end."""
    body = chunk[:-4]
    return bool(body) and google_crc32c.value(body) == int.from_bytes(chunk[-4:], "little")


def _encode_texts(texts: Array) -> Any:
    try:
        return VLenUTF8().encode(texts)
    except UnicodeEncodeError:
        # A file name that is not valid UTF-8 reaches Python with lone surrogates in it.
        escaped = [text.encode(errors="backslashreplace").decode() for text in texts]
        return VLenUTF8().encode(as_column(escaped, "str"))


@dataclass(frozen=True)
class Layout:
    """How one array is cut and encoded."""

    dtype: DataType
    dims: tuple[str, ...]
    chunks: tuple[int, ...]
    separator: str = "."

    def metadata(self, shape: tuple[int, ...], attributes: Mapping[str, Any]) -> bytes:
        """The array's ``zarr.json``."""
        if self.dtype == "str":
            codecs: list[dict[str, Any]] = [
                {"name": "vlen-utf8", "configuration": {}},
                {"name": "zstd", "configuration": {"level": 1, "checksum": False}},
            ]
        else:
            blosc = {"cname": "lz4", "clevel": 5, "shuffle": "bitshuffle", "blocksize": 0}
            codecs = [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": blosc | {"typesize": self._raw_type.itemsize}},
            ]
        if self.dtype == "datetime":
            attributes = {**attributes, "units": "microseconds since 1970-01-01 00:00:00"}
        fill = {"float64": "NaN", "datetime": _NO_TIME}.get(self.dtype, _EMPTY.get(self.dtype, -1))
        return to_json(
            {
                "zarr_format": 3,
                "node_type": "array",
                "shape": shape,
                "data_type": {"str": "string", "datetime": "int64"}.get(self.dtype, self.dtype),
                "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunks}},
                "chunk_key_encoding": {
                    "name": "default",
                    "configuration": {"separator": self.separator},
                },
                "fill_value": fill,
                "codecs": [*codecs, {"name": "crc32c"}],
                "dimension_names": self.dims,
                "attributes": attributes,
            }
        )

    @property
    def _raw_type(self) -> np.dtype[Any]:
        return np.dtype("int64" if self.dtype == "datetime" else self.dtype).newbyteorder("<")

    def chunk_name(self, position: tuple[int, ...]) -> str:
        """The name, within the array, of the chunk at a position of the grid."""
        return self.separator.join(("c", *map(str, position)))

    def grid(self, shape: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
        """Each chunk's position, and the part of an array of ``shape`` that it holds."""
        counts = (range(-(-size // step)) for size, step in zip(shape, self.chunks, strict=True))
        for position in itertools.product(*counts):
            steps = zip(position, self.chunks, strict=True)
            yield position, tuple(slice(at * step, (at + 1) * step) for at, step in steps)

    def encode(self, values: Array) -> bytes:
        """One chunk's bytes. A part of a chunk is padded."""
        if values.shape != self.chunks:
            whole = empty(self.chunks, self.dtype)
            whole[tuple(map(slice, values.shape))] = values
            values = whole
        if self.dtype == "str":
            body = bytes(Zstd(1).encode(_encode_texts(values.ravel())))
        else:
            raw = np.ascontiguousarray(values).astype(self._raw_type, copy=False)
            body = bytes(Blosc("lz4", 5, Blosc.BITSHUFFLE).encode(raw))
        return body + int(google_crc32c.value(body)).to_bytes(4, "little")

    def decode(self, data: bytes) -> Array:
        """One whole chunk's values, or a ValueError where its checksum fails."""
        if not is_whole(data):
            raise ValueError("fails its checksum")
        body = data[:-4]
        if self.dtype == "str":
            values: Array = VLenUTF8().decode(Zstd().decode(body))
        else:
            raw = np.frombuffer(Blosc().decode(body), dtype=self._raw_type)
            values = raw.view(memory_type(self.dtype))
        return values.reshape(self.chunks)
