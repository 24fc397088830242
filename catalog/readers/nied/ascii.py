"""NIED's K-NET and KiK-net ASCII format: 17 header lines, then counts."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from yure.catalog.files.limits import check_samples
from yure.catalog.files.text import quote
from yure.catalog.readers import blocks, headers
from yure.catalog.readers.contract import InputFile, Reader
from yure.catalog.readers.headers import EW, JST, NS, UD, Direction
from yure.catalog.readers.nied.counts import FIELD, PER_LINE, parse_counts
from yure.catalog.record import Channel, Origin, RecordError, Sensor
from yure.kernels.arrays import FloatArray
from yure.kernels.units import GAL

LABELS = (
    "Origin Time",
    "Lat.",
    "Long.",
    "Depth. (km)",
    "Mag.",
    "Station Code",
    "Station Lat.",
    "Station Long.",
    "Station Height(m)",
    "Record Time",
    "Sampling Freq(Hz)",
    "Duration Time(s)",
    "Dir.",
    "Scale Factor",
    "Max. Acc. (gal)",
    "Last Correction",
    "Memo.",
)
LABEL_WIDTH = 18
TRIGGER_DELAY = timedelta(seconds=15)
"""``Record Time`` is this much later than the first sample."""
DIRECTIONS: dict[str, tuple[Direction, Sensor, str]] = {
    "N-S": (NS, "surface", "K-NET"),
    "E-W": (EW, "surface", "K-NET"),
    "U-D": (UD, "surface", "K-NET"),
    "1": (NS, "borehole", "KiK-net"),
    "2": (EW, "borehole", "KiK-net"),
    "3": (UD, "borehole", "KiK-net"),
    "4": (NS, "surface", "KiK-net"),
    "5": (EW, "surface", "KiK-net"),
    "6": (UD, "surface", "KiK-net"),
}
"""By a channel's label: its direction, its sensor and its network."""

_PEAK_TOLERANCE = 0.002 * GAL
_AS_ISSUED = re.compile("".join(rf"{re.escape(label)}([ -~]*)\r?\n" for label in LABELS).encode())
_START = re.compile(r'^[ \t"]*Origin[ \t,;]+Time\b', re.IGNORECASE | re.MULTILINE)
_SCALE = re.compile(r"([\d.,]+)\s*\(gal\)\s*/\s*([\d.,]+)", re.IGNORECASE)


def _loose(label: str) -> re.Pattern[str]:
    """A label as NIED's manual spells it, or as a spreadsheet leaves it."""
    words = r"\W*".join(re.findall(r"\w+", label)).replace("Long", "Long?")
    return re.compile(rf'"?{words}[.)]?[\s,;"]*(.*?)[\s,;"]*', re.IGNORECASE)


def recording_name(station: str, start_time: datetime | None) -> str:
    """What the files of one of NIED's recordings share, whatever their format."""
    return f"nied:{station}:{start_time and start_time.isoformat(timespec='seconds')}"


@lru_cache(maxsize=64)
def parse_origin(time: str, latitude: str, longitude: str, depth: str, magnitude: str) -> Origin:
    """An origin as NIED writes it: JST, degrees and km. Quick data have none yet."""
    if not re.search("[1-9]", time):
        return Origin()
    return Origin(
        headers.parse_time(time, "the origin time", JST, seconds=False),
        *headers.position(latitude, longitude),
        headers.optional_number(depth, "the depth", 1000),
        headers.optional_number(magnitude, "the magnitude"),
    )


def _split_resaved(text: str) -> tuple[list[str], str, int]:
    start = _START.search(text)
    skipped = text.count("\n", 0, start.start()) if start else 0
    lines, body, body_line = blocks.split_head(text[start.start() if start else 0 :], len(LABELS))
    values = []
    for number, (label, line) in enumerate(zip(LABELS, lines, strict=True), skipped + 1):
        match = _loose(label).fullmatch(line[:200])
        if not match:
            raise RecordError(f"line {number} should begin with {label!r}, but is {quote(line)}")
        values.append(match[1])
    return values, body, body_line + skipped


def _parse_resaved(body: str, first_line: int, count: int) -> FloatArray:
    counts = blocks.parse_free(body, first_line)
    blocks.check_count(len(counts), count)
    blocks.check_last_number(body)
    _check_columns(body, first_line)
    if (counts != np.rint(counts)).any() or np.abs(counts).max() >= 2**31:
        raise RecordError("the samples are not whole counts; the file is damaged")
    return counts


def _check_columns(body: str, first_line: int) -> None:
    """Where the lines keep NIED's columns, one that does not has lost or gained a character."""
    lengths = np.array([len(line.rstrip()) for line in body.rstrip().split("\n")])
    full = PER_LINE * FIELD - 1
    odd = np.flatnonzero((lengths > 0) & (lengths % FIELD != FIELD - 1))
    if len(odd) and np.count_nonzero(lengths == full) >= max(8, 0.9 * (len(lengths) - 2)):
        raise RecordError(f"line {first_line + odd[0]} is out of its columns; the file is damaged")


def _rate_and_count(values: list[str]) -> tuple[float, int]:
    rate = headers.required_number(values[10].lower().removesuffix("hz"), "the sampling rate")
    duration = headers.required_number(values[11], "the duration")
    if rate <= 0 or duration <= 0:
        raise RecordError(f"the header states {duration:g} s at {rate:g} Hz")
    check_samples(rate * duration)
    return rate, round(rate * duration)


def _scale(text: str) -> float:
    if match := _SCALE.fullmatch(text):
        gal, counts = (headers.required_number(part, "the scale factor") for part in match.groups())
        if gal > 0 and counts > 0:
            return gal / counts * GAL
    raise RecordError(f"the scale factor {quote(text)} is not of the form 7845(gal)/8223790")


def _split(file: InputFile) -> tuple[list[str], float, FloatArray]:
    if issued := _AS_ISSUED.match(file.data):
        values = [value.decode().strip(" ,;") for value in issued.groups()]
        rate, count = _rate_and_count(values)
        counts = parse_counts(file.data, issued.end(), count)
        if counts is not None:
            return values, rate, counts
    values, body, body_line = _split_resaved(file.text)
    rate, count = _rate_and_count(values)
    return values, rate, _parse_resaved(body, body_line, count)


def read_knet(file: InputFile) -> Iterator[Channel]:
    """The file's one channel, less its mean, as NIED takes the peak."""
    values, rate, counts = _split(file)
    station, label = values[5], values[12].upper()
    if not station:
        raise RecordError("the header names no station")
    if label not in DIRECTIONS:
        raise RecordError(f"the direction {quote(label)} is none of N-S, E-W, U-D and 1 to 6")
    direction, sensor, network = DIRECTIONS[label]
    origin = parse_origin(*values[:5])
    latitude, longitude = headers.position(values[6], values[7])
    start_time = headers.parse_time(values[9], "the record time", JST) - TRIGGER_DELAY
    scale = _scale(values[13])
    offset = -float(counts.sum()) / len(counts) * scale
    samples = np.multiply(counts, scale, out=counts)
    samples += offset
    stated_peak = headers.optional_number(values[14], "the peak", GAL)
    yield Channel(
        recording=recording_name(station, start_time),
        direction=direction.name,
        vertical=direction.vertical,
        azimuth=direction.azimuth,
        samples=samples,
        quantization=(scale, offset),
        source=file.source,
        station=station,
        sensor=sensor,
        dt=1 / rate,
        event=headers.event_name(origin.time),
        start_time=start_time,
        network=network,
        latitude=latitude,
        longitude=longitude,
        elevation=headers.optional_number(values[8], "the station height"),
        origin=origin,
        format="knet",
        flags=headers.peak_flags(samples, stated_peak, _PEAK_TOLERANCE),
    )


def _recognises(file: InputFile) -> bool:
    return file.data.startswith(b"Origin Time  ") or bool(
        _START.search(file.head) and re.search(r"Scale\W+Factor", file.head, re.IGNORECASE)
    )


READER = Reader("knet", _recognises, read_knet)
