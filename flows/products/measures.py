"""Peaks, durations, JMA's intensity, the SI value and the smoothed Fourier spectrum."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from yure.catalog.horizontals import horizontal_fault
from yure.catalog.jma_measures import intensity_fault, record_intensity, record_motion
from yure.catalog.record import Record
from yure.catalog.schema import COMPONENT_AXIS, Axis, Variable
from yure.flows.product import NOTE, Numbers, Parameters, Product, by_component
from yure.kernels.arrays import as_positive
from yure.kernels.measures import time_domain
from yure.kernels.measures.intensity import spectrum_intensity
from yure.kernels.signal import fourier
from yure.kernels.signal.filters import MAX_ORDER

MAX_FREQUENCIES = 2000

_EACH = ("component",)
_VARIABLES = (
    Variable("pga", _EACH, "m/s2", "Peak ground acceleration"),
    Variable("pgv", _EACH, "m/s", "Peak ground velocity"),
    Variable("pgd", _EACH, "m", "Peak ground displacement"),
    Variable("pga_horizontal", (), "m/s2", "Peak of the horizontal vector of acceleration"),
    Variable("pgv_horizontal", (), "m/s", "Peak of the horizontal vector of velocity"),
    Variable("pgd_horizontal", (), "m", "Peak of the horizontal vector of displacement"),
    Variable("integration_highpass", (), "Hz", "Corner of the filter for PGV and PGD; 0 for none"),
    Variable("arias", _EACH, "m/s", "Arias intensity"),
    Variable("cav", _EACH, "m/s", "Cumulative absolute velocity"),
    Variable("d5_75", _EACH, "s", "Significant duration, 5 to 75 % of the Arias intensity"),
    Variable("d5_95", _EACH, "s", "Significant duration, 5 to 95 % of the Arias intensity"),
    Variable("si", _EACH, "m/s", "SI value: the mean of Sv at 20 % damping from 0.1 to 2.5 s"),
    Variable("intensity_raw", (), "1", "JMA instrumental intensity before rounding"),
    Variable("intensity", (), "1", "JMA instrumental intensity, to one decimal"),
    Variable("intensity_class", (), "", "JMA intensity class: 0 to 4, 5-, 5+, 6-, 6+, 7", "str"),
    Variable("fas", (*_EACH, "frequency"), "m/s", "Fourier amplitude, smoothed (Konno-Ohmachi)"),
)


def _frequency_grid(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 < len(values) <= MAX_FREQUENCIES:
        raise ValueError(f"give from 1 to {MAX_FREQUENCIES:,} frequencies, not {len(values):,}")
    return tuple(np.unique(as_positive(values, "each frequency")).tolist())


class MeasuresParameters(Parameters):
    """The filter that comes before integration, and the smoothing of the Fourier spectrum."""

    highpass: Annotated[float, Field(ge=0)] = time_domain.DEFAULT_HIGHPASS
    """The corner in Hz of the zero-phase Butterworth filter for PGV and PGD; 0 for none."""
    highpass_order: Annotated[int, Field(ge=2, le=MAX_ORDER)] = 4
    frequencies: Annotated[Numbers, AfterValidator(_frequency_grid)] = fourier.DEFAULT_FREQUENCIES
    bandwidth: Annotated[float, Field(ge=1, le=1000)] = fourier.DEFAULT_BANDWIDTH


def _peaks(record: Record, chosen: MeasuresParameters, notes: list[str]) -> dict[str, ArrayLike]:
    """Apart from the rest, so that the histories have left the cache before the transforms come."""
    values: dict[str, ArrayLike] = {}
    histories = {"pga": record.acceleration}
    try:
        motion = record_motion(record, chosen.highpass, chosen.highpass_order)
        histories |= {"pgv": motion.velocity, "pgd": motion.displacement}
        values["integration_highpass"] = motion.highpass
    except ValueError as error:
        notes.append(f"PGV and PGD are left empty: {error}")
    paired = not horizontal_fault(record)
    for name, history in histories.items():
        values[name] = by_component(record, time_domain.peak(history))
        if paired:
            values[f"{name}_horizontal"] = time_domain.vector_peak(history[:2])
    return values


def _compute(record: Record, chosen: MeasuresParameters) -> Mapping[str, ArrayLike]:
    acceleration, dt = record.acceleration, record.dt
    notes: list[str] = []
    values = _peaks(record, chosen, notes)
    times = time_domain.energy_times(acceleration, dt, (0.05, 0.75, 0.95))
    smoothed = fourier.smoothed_fourier_spectrum(
        acceleration, dt, chosen.frequencies, chosen.bandwidth
    )
    each = {
        "arias": time_domain.arias_intensity(acceleration, dt),
        "cav": time_domain.cumulative_absolute_velocity(acceleration, dt),
        "d5_75": times[:, 1] - times[:, 0],
        "d5_95": times[:, 2] - times[:, 0],
        "si": spectrum_intensity(acceleration, dt),
        "fas": smoothed.amplitude,
    }
    values |= {name: by_component(record, value) for name, value in each.items()}
    if np.isnan(times).any():
        notes.append("a component without motion has no duration")
    if np.isnan(smoothed.amplitude).any():
        lowest = fourier.lowest_resolved_frequency(acceleration.shape[-1] * dt, chosen.bandwidth)
        notes.append(
            f"the Fourier spectrum is left empty below {lowest:.2g} Hz and above {0.5 / dt:g} Hz, "
            "which the record does not resolve"
        )

    if fault := horizontal_fault(record):
        notes.append(f"the horizontal peaks are left empty: {fault}")
    if fault := intensity_fault(record):
        notes.append(f"the intensity is left empty: {fault}")
    else:
        intensity = record_intensity(record)
        values["intensity_raw"] = intensity.raw
        values["intensity"] = intensity.value
        values["intensity_class"] = intensity.label
    if notes:
        values[NOTE] = "; ".join(notes)
    return values


PRODUCT = Product(
    name="measures",
    version=1,
    summary="PGA, PGV, PGD, Arias, CAV, durations, SI, JMA intensity and the Fourier spectrum",
    parameters=MeasuresParameters,
    axes=lambda chosen: (COMPONENT_AXIS, Axis("frequency", chosen.frequencies, "Hz")),
    variables=lambda _: _VARIABLES,
    compute=_compute,
    cost=lambda chosen: 110.0 + 0.2 * len(chosen.frequencies),
)
