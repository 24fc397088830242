"""One look at a record's samples, on which its flags, its band and its corners all rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yure.catalog.record import Group, Record
from yure.kernels.arrays import FloatArray
from yure.kernels.signal import defects
from yure.kernels.signal.blocks import Blocks, summarize_blocks
from yure.kernels.signal.corners import LEAST_SNR, CornerChoice, choose_corners
from yure.kernels.signal.envelope import Envelope, describe_envelope, taper_blocks
from yure.kernels.signal.filters import fade_ends

_OVERFLOW = 1e100  # Sums of squares overflow not far beyond; the reader has flagged such a peak.


@dataclass(frozen=True)
class Inspection:
    """A record less its mean, with what was found on the way."""

    dt: float
    motion: FloatArray
    mean: FloatArray
    blocks: Blocks
    highs: FloatArray
    lows: FloatArray
    spikes: list[defects.Fault]
    """Those that were taken out of ``motion``."""
    dead: list[int]
    live: dict[Group, list[int]]
    """The other rows, for each group that has any; the horizontals come first."""

    @cached_property
    def _envelopes(self) -> dict[Group, Envelope]:
        return {}

    @cached_property
    def _taper(self) -> tuple[float, float]:
        """The steps to taper at the start and at the end."""
        block = self.motion.shape[-1] / len(self.blocks)
        start, end = taper_blocks(self.blocks.power.sum(axis=0))
        return start * block, end * block

    def envelope(self, group: Group) -> Envelope:
        """How the group's level rises and falls."""
        if group not in self._envelopes:
            rows = self.live[group]
            power, jump = self.blocks.power[rows], self.blocks.jump[rows]
            self._envelopes[group] = describe_envelope(power.sum(axis=0), jump.max(axis=0))
        return self._envelopes[group]

    def pre_event(self, group: Group) -> slice:
        """The samples before the shaking. V's may be known only from the horizontals."""
        quiet = self.envelope(group).quiet
        if not quiet and group == "vertical" and "horizontal" in self.live:
            quiet = self.envelope("horizontal").quiet
        return slice(*self.blocks.edges[[quiet.start, quiet.stop]].tolist())

    def tapered(self, rows: list[int] | slice) -> FloatArray:
        """These rows, brought to zero at both ends."""
        return fade_ends(np.array(self.motion[rows]), *self._taper)

    def corners(self, group: Group, snr: float = LEAST_SNR) -> tuple[CornerChoice, float]:
        """The corners for a group that has live rows, and the length in s of its pre-event part."""
        rows = self.live[group]
        quiet = self.motion[rows, self.pre_event(group)]
        with np.errstate(all="ignore"):
            choice = choose_corners(self.tapered(rows), self.dt, quiet, snr)
        return choice, quiet.shape[-1] * self.dt


def inspect_record(record: Record, *, keep_spikes: bool = False) -> Inspection | None:
    """The inspection of the record's samples; None where they are none, or absurdly large."""
    samples = record.acceleration
    if samples.size == 0:
        return None
    highs, lows = samples.max(axis=-1), samples.min(axis=-1)
    if not max(highs.max(), -lows.min()) < _OVERFLOW:
        return None
    mean = samples.mean(axis=-1)
    motion, highs, lows = samples - mean[:, None], highs - mean, lows - mean
    with np.errstate(all="ignore"):
        blocks = summarize_blocks(motion, record.dt)
        peaks = np.maximum(highs, -lows)
        spikes = [] if keep_spikes else defects.find_spikes(motion, blocks, peaks)
        if spikes:
            motion = defects.bridge_spikes(motion, spikes)
            blocks = summarize_blocks(motion, record.dt)
            highs, lows = motion.max(axis=-1), motion.min(axis=-1)
        dead = defects.find_dead(blocks)
    live = {
        group: alive
        for group, rows in record.groups.items()
        if (alive := [row for row in range(rows.start, rows.stop) if row not in dead])
    }
    return Inspection(record.dt, motion, mean, blocks, highs, lows, spikes, dead, live)
