"""What workers do to compute a product: load records from the store and apply its function."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from yure.catalog.filter_labels import PROCESSING_LABELS, processing_labels, processing_note
from yure.catalog.processing import Step, apply_processing, rule_version, takes_review
from yure.catalog.record import Corners, Record
from yure.catalog.schema import SAMPLE, Axis, Variable
from yure.catalog.store.arrays import empty
from yure.catalog.store.decisions.reviews import Verdict
from yure.catalog.store.index import RECORD_LABELS, input_hash, record_key, record_labels
from yure.catalog.store.result_sets import RowCollector, declare_result_set
from yure.catalog.store.staging import Columns
from yure.catalog.store.tables import Table
from yure.catalog.store.waveforms import Place, WaveformReader
from yure.flows.product import NOTE, Parameters, Product
from yure.flows.products import get_product, product_names
from yure.flows.stages.ingest_tasks import describe_failure

Row = dict[str, Any]

_LARGEST_ROW = 2**30
_SAMPLES_AT_ONCE = 2**19
_STEPS = TypeAdapter(tuple[Step, ...])
_TIME_LABELS = (
    Variable("dt", (), "s", "time step of the histories"),
    Variable("samples", (), "1", "their length; NaN follows", "int64"),
)


class Work(NamedTuple):
    """One row to compute."""

    fingerprint: int
    place: Place
    companion: Place | None
    refusal: str = ""
    """Why the row is to fail without being computed."""
    verdict: Verdict = Verdict()
    companion_corners: Corners = Corners()


def product_table(product: Product[Any], parameters: Parameters, steps: Sequence[Step]) -> Table:
    """The result set of a product under these parameters and processing steps."""
    applied = tuple(steps) if product.processed else ()
    variables = product.variables(parameters)
    # Of these, only the corner of the horizontals has a part in the set's name.
    filters = PROCESSING_LABELS if applied else ()
    extra = [label for label in filters if label.name == "highpass"]
    if any(SAMPLE in variable.dims for variable in variables):
        extra += _TIME_LABELS
    own = {variable.name for variable in variables}
    definition: dict[str, Any] = {
        "parameters": parameters.model_dump(mode="json"),
        "processing": _STEPS.dump_python(applied, mode="json"),
    }
    if rule := rule_version(applied):
        definition["rule"] = rule
    return declare_result_set(
        product.name,
        product.version,
        definition | ({"needs_companion": True} if product.needs_companion else {}),
        variables,
        product.axes(parameters),
        labels=(*RECORD_LABELS, *(label for label in extra if label.name not in own)),
        further_labels=[v for v in filters if v not in extra and v.name not in own],
    )


def _steps(table: Table) -> tuple[Step, ...]:
    return _STEPS.validate_python(table.attributes.get("processing", ()))


def parameters_of(table: Table) -> Parameters:
    """The parameters of a result set that this yure can compute."""
    model: type[Parameters] = get_product(table.product).parameters
    return model.model_validate(table.attributes["parameters"], context={"files": False})


def takes_corners(table: Table) -> bool:
    """Whether the corners of a review bear on a result set."""
    return takes_review(_steps(table))


def can_compute(table: Table) -> bool:
    """Whether this yure has the product and the rule for corners that made a result set."""
    return (
        table.product in product_names()
        and get_product(table.product).version == table.attributes["version"]
        and rule_version(_steps(table)) == table.attributes.get("rule", 0)
    )


def refuse(work: Work) -> Work:
    """A row that no worker survives, marked so that it fails alone."""
    return work._replace(refusal="it ended every worker that tried it, probably for lack of memory")


class _Loaded:
    """A record, processed once for all the products that ask for the same steps."""

    def __init__(self, reader: WaveformReader, work: Work) -> None:
        kept, paired = reader.read(work.place), None if work.verdict.rejection else work.companion
        self.record, self._corners = kept.assemble(), work.verdict.corners
        self.companion = reader.read(paired).assemble() if paired else None
        key = record_key(kept.channels[0].channel.recording, self.record.sensor)
        self.identity = record_labels(key, self.record, input_hash(kept.channels))
        self._processed: dict[tuple[Step, ...], Record] = {}
        self._labels: dict[tuple[tuple[Step, ...], bool], dict[str, float | str]] = {}

    def processed(self, steps: tuple[Step, ...]) -> Record:
        if steps not in self._processed:
            self._processed[steps] = apply_processing(self.record, steps, self._corners)
        return self._processed[steps]

    def labels(self, steps: tuple[Step, ...], band_limited: bool) -> dict[str, float | str]:
        if (key := (steps, band_limited)) not in self._labels:
            self._labels[key] = processing_labels(self.processed(steps), band_limited=band_limited)
        return self._labels[key]


def _calculator(whole: Table, table: Table) -> Callable[[Work, _Loaded], Row]:
    """A function that gives a record's values, for the periods that ``table`` has of ``whole``."""
    if not can_compute(table):
        raise ValueError(
            f"a worker lacks version {table.attributes['version']} of {table.product}, or its "
            "processing; install the same yure on every machine"
        )
    product, steps = get_product(table.product), _steps(table)
    parameters = parameters_of(table)
    band_limited = getattr(parameters, "interpolation", "linear") != "linear"
    histories = [name for name, column in table.columns.items() if SAMPLE in column.dims]

    def values(work: Work, loaded: _Loaded) -> Row:
        record = loaded.processed(steps)
        if histories and (size := whole.row_bytes(record.acceleration.shape[-1])) > _LARGEST_ROW:
            raise ValueError(
                f"its histories would take {size / 2**30:.1f} GiB, and the limit is 1 GiB; "
                "choose fewer periods or damping ratios"
            )
        if loaded.companion is not None:
            companion = apply_processing(loaded.companion, steps, work.companion_corners)
            record = dataclasses.replace(record, companion=companion)
        result: Row = dict(product.compute(record, parameters))
        result["note"] = result.pop(NOTE, "")
        if steps:
            labels = loaded.labels(steps, band_limited)
            result = {name: labels[name] for name in labels if name in table.columns} | result
            result["note"] = "; ".join(filter(None, (processing_note(record), result["note"])))
        if histories:
            length = max(
                (result[name].shape[-1] for name in histories if name in result), default=0
            )
            blank = {
                name: empty(table.row_shape(name, length), "float64")
                for name in histories
                if name not in result
            }
            result = {"dt": record.dt, "samples": length} | blank | result
        return result

    return values


def _block_of(table: Table, block: slice) -> Table:
    given = table.attributes["parameters"]
    attributes = {**table.attributes, "parameters": given | {"periods": given["periods"][block]}}
    axes = (Axis(a.name, a.values[block]) if a.name == "period" else a for a in table.axes)
    return dataclasses.replace(table, axes=tuple(axes), attributes=attributes)


def _outcomes(whole: Table, table: Table, work: Sequence[Work]) -> Callable[[Work, _Loaded], Row]:
    """Like ``_calculator``, but a rejection or a failure becomes a row with a note."""
    # A rejected record's row needs no product, so a set of any version can take it.
    values = None if all(one.verdict.rejection for one in work) else _calculator(whole, table)
    blank: Row = {"samples": 0} if any(SAMPLE in v.dims for v in table.variables) else {}

    def outcome(one: Work, loaded: _Loaded) -> Row:
        if values is None or one.verdict.rejection:
            return blank | {"note": one.verdict.rejection}
        try:
            if one.refusal:
                raise ValueError(one.refusal)
            return values(one, loaded)
        except Exception as error:  # whatever is wrong with one record, the others go on
            return blank | {"failed": True, "note": describe_failure(error)}

    return outcome


def _load(url: str, work: Sequence[Work]) -> Iterator[dict[int, _Loaded]]:
    """The records by their position in ``work``, a few at a time."""
    reader, samples = WaveformReader(url), 0
    group: dict[int, _Loaded] = {}
    for at, one in enumerate(work):
        group[at] = _Loaded(reader, one)
        samples += group[at].record.acceleration.size
        if samples >= _SAMPLES_AT_ONCE or at == len(work) - 1:
            yield group
            group.clear()
            samples = 0


def compute_together(
    url: str,
    tables: Sequence[Table],
    fingerprints: Sequence[Sequence[int]],
    work: Sequence[Work],
    block: slice | None = None,
) -> list[Columns]:
    """The same records' rows in each of several result sets, which get these fingerprints."""
    parts = [table if block is None else _block_of(table, block) for table in tables]
    outcomes = [_outcomes(*pair, work) for pair in zip(tables, parts, strict=True)]
    collectors = [RowCollector(part, len(work)) for part in parts]
    for group in _load(url, work):
        # One product after another, since each one's code and tables then stay in the caches.
        for collector, outcome, own in zip(collectors, outcomes, fingerprints, strict=True):
            for at, loaded in group.items():
                row = loaded.identity | outcome(work[at], loaded) | {"fingerprint": own[at]}
                collector.put(at, row)
    return [collector.columns for collector in collectors]


def compute_rows(
    url: str, table: Table, work: Sequence[Work], block: slice | None = None
) -> Columns:
    """Rows of a result set, for all its periods or a block of them."""
    return compute_together(url, [table], [[one.fingerprint for one in work]], work, block)[0]
