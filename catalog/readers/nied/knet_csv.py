"""NIED's K-NET CSV: blocks of ``#`` lines, then time and every channel of a station in gal."""

import re
from collections.abc import Iterator
from itertools import pairwise

from yure.catalog.files.limits import check_samples
from yure.catalog.files.table_finder import parse_heading, split_cells
from yure.catalog.files.text import quote
from yure.catalog.readers import blocks, headers
from yure.catalog.readers.contract import InputFile, Reader
from yure.catalog.readers.nied import ascii as knet
from yure.catalog.readers.plain import time_axis
from yure.catalog.readers.plain.columns import parse_columns
from yure.catalog.record import Channel, RecordError
from yure.catalog.units import acceleration_scale

_START = re.compile(r'^[ \t"]*#\s*K(?:-|iK-)NET CSV', re.IGNORECASE | re.MULTILINE)
_COLUMNS = re.compile(r'^[ \t"]*#\s*Time"? *([,;\t])[ "]*RelativeTime.*\n', re.I | re.MULTILINE)


def _values_under(rows: list[list[str]], label: str, count: int) -> list[str]:
    """The cells of the header line below the one that begins with ``label``."""
    for row, below in pairwise(rows):
        if row[0].lower().replace(" ", "").startswith(label.lower()):
            return below + [""] * (count - len(below))
    raise RecordError(f"the header has no line #{label}")


def read_knet_csv(file: InputFile) -> Iterator[Channel]:
    """The three channels of K-NET or the six of KiK-net, each less its mean."""
    text = file.text
    found = _COLUMNS.search(text, 0, 2**16)
    if not found:
        raise RecordError("the header is cut short or damaged: there is no line #Time,RelativeTime")
    separator, body = found[1], text[found.end() :]
    lines = text[: found.end()].split("\n")
    rows = [row for line in lines if (row := split_cells(line.replace("#", "", 1), separator))]
    rows = [row[0].split(",") if len(row) == 1 and row[0].count(",") > 1 else row for row in rows]
    # Where the hypocentre's line is blank, the next title takes its place, and has no digit.
    origin = knet.parse_origin(*_values_under(rows, "OriginTime", 5)[:5])
    station, north, east, *heights = _values_under(rows, "Code", 5)
    latitude, longitude = headers.position(north, east)
    rate = headers.required_number(_values_under(rows, "SamplingFreq", 1)[0], "the sampling rate")
    duration = headers.required_number(_values_under(rows, "DurationTime", 1)[0], "the duration")
    if rate <= 0 or not station:
        raise RecordError("the header lacks the station or the sampling rate")
    check_samples(rate * duration)

    numbers = re.sub(f"(?m)^[^{separator}\n]*{separator}", "", body)
    times, *columns = parse_columns(numbers, separator, range(len(rows[-1]) - 1), len(lines))
    blocks.check_count(len(times), round(rate * duration))
    blocks.check_last_number(body)
    if abs(time_axis.time_step(times) * rate - 1) > 1e-3:
        raise RecordError(f"the times do not step at the header's {rate:g} Hz")
    stamp = body.lstrip(" \t\n,;").partition(separator)[0].strip('" ')
    # A spreadsheet cuts the time of day down to minutes and seconds.
    clipped = re.fullmatch(r"\d\d?:\d\d[.,]\d+", stamp)
    start = (
        None if clipped else headers.parse_time(stamp.replace(",", "."), "the time", headers.JST)
    )

    for title, values in zip(rows[-1][2:], columns, strict=True):
        label, scale = title.partition("(")[0].strip().upper(), None
        if label in knet.DIRECTIONS:
            scale = acceleration_scale(parse_heading(title).units)
        if scale is None:
            raise RecordError(f"the column {quote(title)} is not of the form N-S(gal) or 1(gal)")
        direction, sensor, network = knet.DIRECTIONS[label]
        height = heights[1 if label in ("4", "5", "6") else 0]
        yield Channel(
            recording=knet.recording_name(station, start or origin.time),
            direction=direction.name,
            vertical=direction.vertical,
            azimuth=direction.azimuth,
            samples=(values - values.mean()) * scale,
            source=file.source,
            station=station,
            sensor=sensor,
            dt=1 / rate,
            event=headers.event_name(origin.time),
            start_time=start,
            network=network,
            latitude=latitude,
            longitude=longitude,
            elevation=headers.optional_number(height, "the station height"),
            origin=origin,
            format="knet-csv",
        )


def _recognises(file: InputFile) -> bool:
    return bool(_START.search(file.head) or _COLUMNS.search(file.head))


READER = Reader("knet-csv", _recognises, read_knet_csv)
