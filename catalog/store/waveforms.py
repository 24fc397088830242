"""Waveforms, kept in batches, channel by channel as they were read. Only their flags change."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from yure.catalog.assembly import assemble
from yure.catalog.readers.headers import codes_in
from yure.catalog.record import Channel, Origin, Record
from yure.catalog.store.arrays import Array, Layout, as_column, group_metadata
from yure.catalog.store.errors import DamagedStoreError
from yure.catalog.store.log.commits import WAVEFORMS as WAVEFORMS
from yure.catalog.store.log.commits import State, checksum
from yure.catalog.store.log.objects import Objects, open_objects
from yure.catalog.store.snapshot import Snapshot

BATCH_SAMPLES = 2**22
"""A batch ends once it holds this many values."""

_LAYOUTS = {
    "headers": Layout("str", ("record",), (256,)),
    "counts": Layout("int32", ("count",), (2**18,)),
    "values": Layout("float64", ("value",), (2**17,)),
}
_HEADER_FIELDS = [field.name for field in dataclasses.fields(Channel) if field.name != "samples"]


class Place(NamedTuple):
    """Where a record's waveforms are."""

    batch: str
    position: int


@dataclass(frozen=True)
class KeptChannel:
    """A channel, with what a later run needs to tell a reissue of it from a conflict."""

    channel: Channel
    digest: str
    input: str
    """The file that was listed: the archive, where the channel came out of one."""
    issue: int
    """The fingerprint that the file had then."""
    conflict: str = ""
    replaced: Sequence[str] = ()
    """The digests of its earlier issues."""


@dataclass(frozen=True)
class KeptRecord:
    """The channels of a record, and its quality flags."""

    channels: Sequence[KeptChannel]
    flags: Mapping[str, str]

    def assemble(self) -> Record:
        """The record."""
        record = assemble([kept.channel for kept in self.channels])
        return dataclasses.replace(record, flags=self.flags)


def _as_counts(channel: Channel) -> Array | None:
    """The whole numbers that give the samples back bit for bit; they compress five times better."""
    if channel.quantization is None or channel.quantization[0] == 0:
        return None
    scale, offset = channel.quantization
    with np.errstate(all="ignore"):
        work = channel.samples - offset
        work *= 1 / scale
        counts: Array = np.rint(work, out=work).astype(np.int32)
        np.multiply(counts, scale, out=work)
        work += offset
    return None if np.count_nonzero(work != channel.samples) else counts


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, np.generic):
        return value.item()
    return vars(value) if isinstance(value, Origin) else dict(value)


def _time(text: str | None) -> datetime | None:
    return None if text is None else datetime.fromisoformat(text)


def write_batch(
    objects: Objects, batch: str, records: Sequence[KeptRecord], *, durable: bool = False
) -> dict[str, str]:
    """Write records as one batch, and return the checksum of each object.

    A ``durable`` batch outlasts a power cut.
    """
    series: dict[str, list[Array]] = {"counts": [], "values": []}
    ends = dict.fromkeys(series, 0)
    headers = []
    for record in records:
        channels = []
        for kept in record.channels:
            counts = _as_counts(kept.channel)
            array, samples = (
                ("values", kept.channel.samples) if counts is None else ("counts", counts)
            )
            series[array].append(samples)
            header = {name: getattr(kept.channel, name) for name in _HEADER_FIELDS}
            span = {"array": array, "start": ends[array], "length": len(samples)}
            channels.append(vars(kept) | {"channel": header} | span)
            ends[array] += len(samples)
        headers.append(json.dumps({"channels": channels, "flags": record.flags}, default=_plain))
    arrays = {name: np.concatenate(parts) for name, parts in series.items() if parts}
    arrays["headers"] = as_column(headers, "str")

    def contents() -> Iterator[tuple[str, bytes]]:
        yield "zarr.json", group_metadata({})
        for name, values in arrays.items():
            layout = _LAYOUTS[name]
            units = {"units": "m/s2"} if name == "values" else {}
            yield f"{name}/zarr.json", layout.metadata(values.shape, units)
            for position, part in layout.grid(values.shape):
                yield f"{name}/{layout.chunk_name(position)}", layout.encode(values[part])

    def write(item: tuple[str, bytes]) -> tuple[str, str]:
        key = f"{WAVEFORMS}/{batch}/{item[0]}"
        (objects.create if durable else objects.put)(key, item[1])
        return key, checksum(item[1])

    return dict(objects.each(write, contents()))


def with_flags(
    snapshot: Snapshot, flags: Mapping[Place, Mapping[str, str]]
) -> Iterator[tuple[str, bytes]]:
    """The chunks of headers that have to change for records to have other flags."""
    layout, chunks = _LAYOUTS["headers"], defaultdict(list)
    for place in flags:
        chunks[f"{WAVEFORMS}/{place.batch}/headers", place.position // layout.chunks[0]].append(
            place
        )
    for (array, number), places in chunks.items():
        old = snapshot.chunk(array, layout, (number,))
        new = old.copy()
        for place in places:
            at = place.position % len(old)
            new[at] = json.dumps(json.loads(old[at]) | {"flags": dict(flags[place])})
        if (new != old).any():
            yield f"{array}/{layout.chunk_name((number,))}", layout.encode(new)


class WaveformReader:
    """Reads records by their place. Neighbours share chunks, so the last few are remembered."""

    _REMEMBERED = 8

    def __init__(self, url: str | Snapshot) -> None:
        # A batch is written in place, and its samples read the same at every commit.
        objects = url.objects if isinstance(url, Snapshot) else open_objects(url)
        self._snapshot = Snapshot(objects, State())
        self._opened = url if isinstance(url, Snapshot) else self._snapshot
        self._chunks: dict[tuple[str, str, int], Array] = {}

    def _span(self, batch: str, array: str, start: int, length: int) -> Array:
        layout = _LAYOUTS[array]
        step, parts = layout.chunks[0], []
        for number in range(start // step, (start + length - 1) // step + 1):
            name = (batch, array, number)
            chunk = self._chunks.pop(name, None)
            if chunk is None:
                chunk = self._snapshot.chunk(f"{WAVEFORMS}/{batch}/{array}", layout, (number,))
            self._chunks[name] = chunk
            if len(self._chunks) > self._REMEMBERED:
                del self._chunks[next(iter(self._chunks))]
            parts.append(chunk[max(start - number * step, 0) : start + length - number * step])
        return np.concatenate(parts, dtype=np.float64 if array == "counts" else None)

    def _channel(self, batch: str, held: dict[str, Any]) -> KeptChannel:
        header, array = held.pop("channel"), held.pop("array")
        samples = self._span(batch, array, held.pop("start"), held.pop("length"))
        if header["quantization"] is not None:
            scale, offset = header["quantization"] = tuple(header["quantization"])
            if array == "counts":
                samples *= scale
                samples += offset
        if "location" not in header:  # format 1
            header["location"], header["instrument"] = codes_in(header["recording"])
        header["start_time"] = _time(header["start_time"])
        header["origin"] = Origin(**header["origin"] | {"time": _time(header["origin"]["time"])})
        return KeptChannel(Channel(**header, samples=samples), **held)

    def read(self, place: Place) -> KeptRecord:
        """The channels at a place."""
        batch, position = place
        try:
            held = json.loads(self._span(batch, "headers", position, 1)[0])
            channels = [self._channel(batch, one) for one in held["channels"]]
        except DamagedStoreError:
            self._opened.check_unmoved(WAVEFORMS)
            raise
        return KeptRecord(channels, held["flags"])
