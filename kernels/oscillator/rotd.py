"""Spectra that do not depend on how the sensor was turned: RotD0, RotD50 and RotD100."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from yure.kernels.arrays import FloatArray, as_series
from yure.kernels.oscillator.bank import oscillator_grid
from yure.kernels.oscillator.peaks import Interpolation, solve_peaks
from yure.kernels.oscillator.spectrum import ResponseSpectrum, check_spectra_size


@dataclass(frozen=True, eq=False)
class RotDSpectrum:
    """The least, median and greatest PSA over 180 directions, in m/s², on a spectrum's axes."""

    periods: FloatArray
    damping: FloatArray
    rotd0: FloatArray
    rotd50: FloatArray
    rotd100: FloatArray


@dataclass(frozen=True, eq=False)
class RecordSpectra:
    """All the spectra of a record."""

    components: ResponseSpectrum
    """With axes (..., component, period), or (..., component, damping, period)."""
    rotd: RotDSpectrum


def rotd_spectrum(
    h1: ArrayLike,
    h2: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: ArrayLike = 0.05,
    *,
    interpolation: Interpolation = "linear",
    free_vibration: bool = False,
) -> RotDSpectrum:
    """RotD of two horizontals at right angles (Boore, 2010), over 180 directions 1° apart.

    The other arguments are those of ``response_spectrum``.
    """
    pair = stacked_series(h1=h1, h2=h2)
    return record_spectra(
        pair, dt, periods, damping, interpolation=interpolation, free_vibration=free_vibration
    ).rotd


def record_spectra(
    acceleration: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: ArrayLike = 0.05,
    *,
    interpolation: Interpolation = "linear",
    free_vibration: bool = False,
) -> RecordSpectra:
    """Each component's spectra together with RotD, solving each oscillator once.

    ``acceleration`` has axes (..., component, time): two horizontals at right angles, then the
    vertical if there is one. The other arguments are those of ``response_spectrum``.
    """
    ground = as_series(acceleration)
    if ground.ndim < 2 or ground.shape[-2] not in (2, 3):
        raise ValueError(
            "acceleration must have axes (..., component, time) with two or three components, "
            f"but its shape is {ground.shape}"
        )
    grid = oscillator_grid(dt, periods, damping)
    check_spectra_size(ground, grid)
    records = ground.reshape(-1, *ground.shape[-2:])
    spectra = np.empty((5, *records.shape[:2], len(grid.bank)))
    rotd = np.empty((3, len(records), len(grid.bank)))
    for index, record in enumerate(records):
        spectra[:, index], rotd[:, index] = solve_peaks(
            record, grid, rotate=True, interpolation=interpolation, free_vibration=free_vibration
        )
    axes = grid.periods, grid.damping
    return RecordSpectra(
        ResponseSpectrum(*axes, *spectra.reshape(5, *ground.shape[:-1], *grid.shape)),
        RotDSpectrum(*axes, *rotd.reshape(3, *ground.shape[:-2], *grid.shape)),
    )


def stacked_series(**named: ArrayLike) -> FloatArray:
    """Series of one length with axes (..., which, time); their leading axes broadcast."""
    series = [as_series(values, name) for name, values in named.items()]
    lengths = [values.shape[-1] for values in series]
    if len(set(lengths)) > 1:
        raise ValueError(
            f"{' and '.join(named)} must be equally long, but hold "
            f"{' and '.join(map(str, lengths))} samples; cut or pad them to one time axis"
        )
    if all(values.ndim == 1 for values in series):
        return np.array(series)
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*series), axis=-2))
