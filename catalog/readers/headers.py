"""Header values that several formats share: times, places, events and directions."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from yure.catalog.files.text import parse_number, quote
from yure.catalog.record import RecordError, Sensor
from yure.kernels.arrays import FloatArray
from yure.kernels.units import GAL

JST = timezone(timedelta(hours=9))

_TIME = re.compile(
    r"(\d{4})\D{1,2}(\d\d?)\D{1,2}(\d\d?)\D{1,3}(\d\d?)\D{1,2}(\d\d?)(?:\D{1,2}(\d\d?(?:\.\d*)?))?"
)
_SHALLOW = 5.0
_CODES = tuple(
    re.compile(pattern.format(L=r"(?P<location>[\w -]{0,8})", I=r"(?P<instrument>[A-Z]{0,2})"))
    for pattern in (
        r"(?:seed|esm):[^.:]*\.[^.:]*\.{L}\.{I}:",
        r"cosmos:[^.:]*\.[^.:]*\.{I}(?:\.{L})?:",
        r"csmip:[^:]*:[^.:]*\.\w+\.\w+\.{L}\.{I}(?::|$)",
        r"peer:.*:{I}\.{L}:\d*:",
    )
)
_QUADRANT = re.compile(r"([NS])(\d\d?)([EW])")


class Direction(NamedTuple):
    """A channel's name within its record, where it points, and the sign that makes it point up."""

    name: str
    azimuth: float | None = None
    vertical: bool = False
    sign: float = 1.0


NS, EW, UD = Direction("NS", 0.0), Direction("EW", 90.0), Direction("UD", vertical=True)
_DIRECTIONS = {
    label: direction
    for labels, direction in {
        "NS N NORTH NOR NORTHSOUTH 南北": NS,
        "EW E EAST EAS EASTWEST 東西 东西": EW,
        "S SOUTH SOU": Direction("180", 180.0),
        "W WEST WES": Direction("270", 270.0),
        "UD U UP V Z VER VRT VERT VERTICAL UPDOWN 上下 鉛直 竖向": UD,
        "DN DWN DOWN": UD._replace(sign=-1.0),
    }.items()
    for label in labels.split()
}


def from_azimuth(azimuth: float) -> Direction:
    """The horizontal direction at an angle in degrees clockwise from north."""
    azimuth %= 360
    return {0.0: NS, 90.0: EW}.get(azimuth) or Direction(f"{azimuth:03g}", azimuth)


def parse_direction(label: str) -> Direction | None:
    """The direction that ``N-S``, ``UP``, ``090`` or ``S74W`` names, or None."""
    label = re.sub(r"[\s_/-]", "", label.upper())
    if re.fullmatch(r"\d{1,3}(\.\d*)?", label, re.ASCII) and float(label) <= 360:
        return from_azimuth(float(label))
    if match := _QUADRANT.fullmatch(label):
        turn = float(match[2]) * (1 if match[1] + match[3] in ("NE", "SW") else -1)
        return from_azimuth(turn + (180 if match[1] == "S" else 0))
    return _DIRECTIONS.get(label)


@lru_cache(maxsize=16)  # a record's files, one after another, repeat most of their headers
def parse_time(text: str, what: str, zone: timezone = UTC, *, seconds: bool = True) -> datetime:
    """In UTC, a time that is written from the year down, with any separators."""
    match = _TIME.fullmatch(text.strip())
    if match and seconds and match[6] is None:
        raise RecordError(
            f"{what} {quote(text)} has no seconds, which a spreadsheet drops; use the original file"
        )
    try:
        if match and float(match[6] or 0) <= 60:
            year, month, day, hour, minute = map(int, match.groups()[:5])
            time = datetime(year, month, day, hour, minute, tzinfo=zone)
            return (time + timedelta(seconds=float(match[6] or 0))).astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise RecordError(f"{what} {quote(text)} is not a date and time, year first")


@lru_cache(maxsize=64)
def required_number(text: str, what: str) -> float:
    """A header's number, with a decimal point or comma."""
    value = parse_number(text, decimal_comma="," in text)
    if value is None:
        raise RecordError(f"{what} {quote(text)} is not a number")
    return value


def optional_number(text: str, what: str, factor: float = 1.0) -> float | None:
    """A header's number times ``factor``, or None where it is blank or marked as unknown."""
    if text.strip(" -*?").lower() in ("", "nan", "n/a", "none", "unknown"):
        return None
    value = required_number(text, what)
    return None if value in (-999, -9999) else value * factor


@lru_cache(maxsize=16)
def position(latitude: str, longitude: str) -> tuple[float | None, float | None]:
    """Latitude and longitude in degrees. Networks write a latitude of zero for unknown."""
    north, east = optional_number(latitude, "latitude"), optional_number(longitude, "longitude")
    if not north or east is None:
        return None, None
    if abs(north) > 90 or abs(east) > 360:
        raise RecordError(f"latitude {north:g} and longitude {east:g} are no place on Earth")
    return north, east


def event_name(origin_time: datetime | None) -> str:
    """An earthquake's name: the UTC minute of its origin, which is all that NIED's files give."""
    if origin_time is None:
        return ""
    t = origin_time
    return f"{t.year:04}{t.month:02}{t.day:02}T{t.hour:02}{t.minute:02}Z"


def slug(text: str) -> str:
    """A name in the letters, digits and hyphens that are safe in a URL."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[A-Za-z0-9]+", plain))[:48]


def sensor_at(depth: float) -> Sensor:
    """The kind of sensor at a depth in m. A vault or a post hole counts as the surface."""
    return "borehole" if depth > _SHALLOW else "surface"


def peak_flags(samples: FloatArray, stated: float | None, tolerance: float) -> dict[str, str]:
    """The flag for a peak that differs from the header's. All are in m/s²."""
    peak = max(float(samples.max()), -float(samples.min()))
    if stated is None or abs(peak - abs(stated)) <= tolerance:
        return {}
    detail = f"the peak is {peak / GAL:.3f} gal, but the header says {abs(stated) / GAL:.3f} gal"
    return mismatch(detail)


def mismatch(*details: str | None) -> dict[str, str]:
    """The flag for samples that disagree with their header, if there is any such detail."""
    text = "; ".join(filter(None, details))
    return {"header_mismatch": text} if text else {}


def codes_in(recording: str) -> tuple[str, str]:
    """SEED's location and instrument in a recording's name, where its format puts them there."""
    match = next(filter(None, (pattern.match(recording) for pattern in _CODES)), None)
    return ((match["location"] or "").strip("- "), match["instrument"]) if match else ("", "")
