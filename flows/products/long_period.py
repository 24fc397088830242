"""JMA's long-period ground motion class."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from yure.catalog.jma_measures import long_period_fault, record_long_period
from yure.catalog.record import Record
from yure.catalog.schema import Axis, Variable
from yure.flows.product import NOTE, Parameters, Product
from yure.kernels.long_period import BANDS, PERIODS

_VARIABLES = (
    Variable("sva", ("period",), "m/s", "Absolute velocity response, horizontal, 5 % damping"),
    Variable("level", (), "1", "JMA long-period ground motion class, 0 to 4", "int8"),
    Variable("peak", (), "m/s", "Largest Sva from 1.6 to 7.8 s"),
    Variable("peak_period", (), "s", "Period of the largest Sva"),
    Variable("band_sva", ("band",), "m/s", "Largest Sva in each band of periods"),
    Variable("band_levels", ("band",), "1", "Class in each band of periods", "int8"),
)


class LongPeriodParameters(Parameters):
    """JMA's procedure leaves nothing to choose."""


def _compute(record: Record, _: LongPeriodParameters) -> Mapping[str, ArrayLike]:
    if fault := long_period_fault(record):
        return {NOTE: f"the long-period class is left empty: {fault}"}
    motion = record_long_period(record)
    return {item.name: getattr(motion, item.name) for item in _VARIABLES}


PRODUCT = Product(
    name="long_period",
    version=1,
    summary="JMA's long-period ground motion class, with Sva and the class of each band",
    parameters=LongPeriodParameters,
    axes=lambda _: (Axis("period", PERIODS, "s"), Axis("band", BANDS, "s")),
    variables=lambda _: _VARIABLES,
    compute=_compute,
    cost=lambda _: 25.0,
    processed=False,
)
