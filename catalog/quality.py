"""Which records to trust: quality flags, and the band of periods that a record supports."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from yure.catalog.inspection import Inspection, inspect_record
from yure.catalog.record import Record, RecordError
from yure.catalog.usable_band import NO_BAND, sound_periods, usable_periods
from yure.kernels.signal import defects
from yure.kernels.signal.corners import LEAST_SNR
from yure.kernels.signal.envelope import Envelope, find_second_earthquake
from yure.kernels.units import GAL

FLAGS = {
    "dead_channel": "a component is constant, or holds only noise while another records shaking",
    "clipping": "a component is cut off at the limit of its sensor or recorder",
    "spike": "a lone sample, or up to three, stands far out from those around it",
    "burst": "one component has a brief, strong burst that the others lack",
    "baseline_step": "a component's zero line shifts, so that its velocity drifts",
    "offset": "a component's zero line, as read, is far from zero",
    "dropout": "a component goes flat during strong shaking while the record goes on",
    "late_trigger": "the record begins during strong shaking",
    "ends_while_shaking": "the record ends during strong shaking",
    "second_earthquake": "the record holds another earthquake, before or after the main one",
    "low_snr": "the motion hardly stands above the noise",
    "no_sound_corner": "no high-pass corner leaves a motion that is above the noise and at rest",
    "header_mismatch": "the samples disagree with what the file's header states",
    "misaligned": "the components differ in start or length by more than a few samples",
    "not_orthogonal": "the horizontal components are not at right angles",
    "missing_component": "the record has fewer than three components",
    "conflict": "one channel came twice, with different samples",
    "implausible_peak": "the peak is above 10 g, so the units are probably wrong",
}
"""Every flag's name, with its meaning."""

ASSESSMENT_VERSION = 2
"""Raised whenever ``assess`` gives other flags or another band, so that stores catch up."""
STRONG_SHARE = 0.1
"""The RMS amplitude, as a share of the strongest half second's, that counts as strong shaking."""
OFFSET_SHARE = 0.03
"""The mean, as a share of the peak about it, from which a component is flagged."""

_NOISY_SHARE = 0.2  # Of the strongest half second's RMS, which a noisy record never falls below.
_LEAST_BAND = 10  # The ratio of the usable band's ends, below which a record counts as noisy.


@dataclass(frozen=True)
class Quality:
    """A record's flags, each with a sentence, and the periods in s at which it can be used.

    Both ends of the band are NaN where no period is usable. The long end alone is NaN where it
    cannot be told, because the record has no pre-event part to measure the noise in.
    """

    flags: Mapping[str, str]
    usable_period_min: float
    usable_period_max: float
    pre_event: float = 0.0
    """The length in s of the quiet part in which the noise was measured."""


def _sentence(
    record: Record, found: Sequence[defects.Fault], tell: Callable[[defects.Fault], str]
) -> str:
    """Each component with its largest fault and the time of that."""
    worst = {fault.row: fault for fault in sorted(found, key=lambda fault: abs(fault.size))}
    return "; ".join(
        f"{record.components[row]} {tell(fault)} {fault.sample * record.dt:.2f} s"
        for row, fault in sorted(worst.items())
    )


def _instrument_flags(record: Record, seen: Inspection) -> dict[str, str]:
    flags = {}
    if seen.dead:
        flags["dead_channel"] = "no signal on " + ", ".join(record.components[r] for r in seen.dead)
    live = [row for rows in seen.live.values() for row in rows]
    peaks = np.maximum(seen.highs, -seen.lows)
    spiked = {spike.row for spike in seen.spikes}
    offset = np.abs(seen.mean) > OFFSET_SHARE * peaks
    if shifted := [row for row in live if offset[row] and row not in spiked]:
        means = (f"{record.components[row]} at {seen.mean[row] / GAL:.3g} gal" for row in shifted)
        flags["offset"] = (
            f"the file has the zero line of {' and of '.join(means)}; "
            "unless processing removes that, as --processing standard does, it is in the results"
        )
    tellings: dict[str, tuple[list[defects.Fault], Callable[[defects.Fault], str]]] = {
        "clipping": (
            defects.find_clipping(seen.motion, seen.highs, seen.lows),
            lambda fault: f"has {fault.size:.0f} samples at its limit, the first at",
        ),
        "spike": (seen.spikes, lambda fault: f"has a spike of {fault.size / GAL:.3g} gal at"),
        "burst": (
            [burst for burst in defects.find_bursts(seen.blocks, live) if burst.row not in spiked],
            lambda fault: f"has a burst {fault.size:.0f} times as strong as the others at",
        ),
        "baseline_step": (
            defects.find_steps(seen.blocks, peaks),
            lambda fault: f"shifts by {fault.size / GAL:.2g} gal near",
        ),
        "dropout": (
            defects.find_dropouts(seen.motion, seen.blocks),
            lambda fault: f"is flat for {fault.size * record.dt:.3g} s from",
        ),
    }
    for name, (found, tell) in tellings.items():
        if found := [fault for fault in found if fault.row not in seen.dead]:
            flags[name] = _sentence(record, found, tell)
    return flags


def _envelope_flags(envelope: Envelope, names: str) -> dict[str, str]:
    flags = {}
    for name, verb, level, other_end in (
        ("late_trigger", "begins", envelope.start, envelope.end),
        ("ends_while_shaking", "ends", envelope.end, envelope.start),
    ):
        # An end no louder than the quietest part is noise, not shaking.
        if level > max(STRONG_SHARE, min(2 * envelope.floor, 3 * other_end)):
            flags[name] = f"the motion on {names} {verb} at {100 * level:.0f} % of its strongest"
    if envelope.floor > _NOISY_SHARE:
        flags["low_snr"] = (
            f"the motion on {names} stays above {100 * envelope.floor:.0f} % of its strongest "
            "nearly throughout: it is mostly noise, or was cut from the midst of the shaking"
        )
    return flags


def _second_earthquake(seen: Inspection, rows: list[int], names: str) -> dict[str, str]:
    if (found := find_second_earthquake(seen.blocks.power[rows])) is None:
        return {}
    block, share = found
    when = f"near {seen.blocks.edges[block] * seen.dt:.0f} s"
    sentence = f"separate shaking on {names} reaches {100 * share:.0f} % of the strongest {when}"
    return {"second_earthquake": sentence}


def assess(record: Record) -> Quality:
    """The flags and the usable period band of a record as it was read. This never raises.

    Filters that processing has applied narrow the band.
    """
    raw, flags = record.unprocessed, dict(record.flags)
    if (seen := inspect_record(raw)) is None:
        return Quality(flags, *NO_BAND)
    with np.errstate(all="ignore"):
        flags |= _instrument_flags(raw, seen)
        if not seen.live:
            return Quality(flags, *NO_BAND)
        group, rows = next(iter(seen.live.items()))
        names = " and ".join(raw.components[row] for row in rows)
        flags |= _envelope_flags(seen.envelope(group), names)
        if "dropout" not in flags:
            flags |= _second_earthquake(seen, rows, names)
    choice, pre_event = seen.corners(group)
    band = choice.band
    if pre_event and (band is None or band[1] < _LEAST_BAND * band[0]):
        where = f"only from {band[0]:.2g} to {band[1]:.2g} Hz" if band else "at no frequency"
        flags["low_snr"] = f"the motion on {names} is {LEAST_SNR:g} times the noise {where}"
    if pre_event and choice.reason == "unsound" and "low_snr" not in flags:
        flags.setdefault("no_sound_corner", f"the displacement on {names} drifts at every corner")
    sound = sound_periods(raw, group, choice, pre_event)
    return Quality(flags, *usable_periods(record, group, sound), pre_event)


def noise_limit(record: Record, snr: float = LEAST_SNR) -> float:
    """The lowest frequency in Hz down to which the motion is ``snr`` times the noise."""
    seen = inspect_record(record)
    choice, pre_event = (
        seen.corners(next(iter(seen.live)), snr) if seen and seen.live else (None, 0)
    )
    if choice is None or not pre_event:
        raise RecordError("the record has no quiet part before the shaking to measure noise in")
    if choice.band is None:
        raise RecordError(f"the motion is at no frequency {snr:g} times the noise before it")
    return choice.band[0]


def dead_components(record: Record) -> tuple[str, ...]:
    """The components that were constant as read, or that the flag ``dead_channel`` names."""
    named = re.findall(r"\w+", record.flags.get("dead_channel", ""))
    return tuple(
        name
        for name, series in zip(record.components, record.unprocessed.acceleration, strict=True)
        # Samples that differ, as nearly always, spare the look at all.
        if name in named
        or (series[0] == series[series.size // 3] == series[-1] and np.ptp(series) == 0)
    )
