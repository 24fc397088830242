"""Thousands of soil profiles under one bedrock spectrum, over Dask into a store."""

from __future__ import annotations

import functools
import hashlib
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from yure.catalog.files.remote import Location, normalize
from yure.catalog.record import Failure
from yure.catalog.schema import Axis, Variable
from yure.catalog.store.index import INPUT_HASH
from yure.catalog.store.keys import hash64, is_among
from yure.catalog.store.result_sets import (
    collect_rows,
    declare_result_set,
    failed_results,
    needs_computing,
)
from yure.catalog.store.staging import Columns
from yure.catalog.store.tables import FINGERPRINT, KEY, Table
from yure.catalog.store.writer import open_writer
from yure.flows.cluster import dask_client, thread_count
from yure.flows.progress import Progress
from yure.flows.stages.results import Batch, fill_result_sets, make_default
from yure.flows.studies.profile_study import VARIABLES, ProfileStudy
from yure.kernels.site.code_factor import bedrock_warnings
from yure.kernels.site.profile import Profile

if TYPE_CHECKING:
    from distributed import Client

PRODUCT = "site_profiles"
VERSION = 2

_NAME = Variable("profile", (), "", "The name of the soil profile", "str")
_MOST_IN_A_TASK = 100
"""About half a second of work, beside a few milliseconds for a Dask task."""


@dataclass(frozen=True)
class ProfileSummary:
    """What a batch did. The flags count all given profiles, also those of earlier runs."""

    store: str
    result_set: str
    done: int
    skipped: int
    not_converged: tuple[str, ...]
    out_of_range: tuple[str, ...]
    failures: tuple[Failure, ...]
    seconds: float
    estimated: tuple[str, ...] = ()
    soft_bedrock: tuple[str, ...] = ()


def _key(profile: Profile) -> int:
    return hash64(profile.name.casefold())


def _fingerprint(profile: Profile) -> int:
    return hash64(repr(profile))


def _result_set(study: ProfileStudy) -> Table:
    return declare_result_set(
        PRODUCT,
        VERSION,
        {"parameters": study.model_dump(mode="json")},
        VARIABLES,
        [Axis("period", study.periods, "s")],
        dimension=_NAME.name,
        labels=[_NAME],
    )


def _compute_rows(table: Table, profiles: Sequence[Profile]) -> Columns:
    if table.attributes["version"] != VERSION:
        raise ValueError("a worker has another version of yure; install the same on every machine")
    study = ProfileStudy.model_validate(table.attributes["parameters"])

    def rows() -> Iterator[dict[str, Any]]:
        for profile in profiles:
            row = {
                KEY.name: _key(profile),
                FINGERPRINT.name: _fingerprint(profile),
                INPUT_HASH.name: hashlib.sha256(repr(profile).encode()).hexdigest(),
                _NAME.name: profile.name,
            }
            try:
                row |= study.summarize(profile)
            except (ValueError, ArithmeticError) as error:
                row |= {"failed": True, "note": str(error)}
            yield row

    return collect_rows(table, rows(), len(profiles))


def _batches(table: Table, profiles: Sequence[Profile], threads: int) -> Iterator[Batch]:
    size = min(_MOST_IN_A_TASK, -(-len(profiles) // (4 * threads)))
    for first in range(0, len(profiles), size):
        some = profiles[first : first + size]
        keys = np.array([_key(profile) for profile in some], np.uint64)
        task = functools.partial(_compute_rows, table)
        yield Batch(keys, list(some), [task], len(some) * table.row_bytes())


def run_profiles(
    profiles: Sequence[Profile],
    store: Location,
    study: ProfileStudy | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard_port: int = 8787,
    client: Client | None = None,
    progress: Progress | None = None,
) -> ProfileSummary:
    """Bring the product ``site_profiles`` up to date for ``profiles``, told apart by name.

    Only new and changed profiles are computed. Unless it is given a ``client`` or a scheduler it
    starts worker processes, so a script has to call it under ``if __name__ == "__main__":``.
    """
    began, shown = time.monotonic(), progress or Progress()
    if not profiles:
        raise ValueError("there is no profile to compute")
    name, count = Counter(profile.name.casefold() for profile in profiles).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} profiles are named {name!r}; give each a name of its own")
    table = _result_set(study or ProfileStudy())
    by_code = not (study and study.bedrock_sa)
    keys = np.array([_key(profile) for profile in profiles], np.uint64)
    fingerprints = np.array([_fingerprint(profile) for profile in profiles], np.uint64)
    with (
        open_writer(normalize(store), waiting=shown.waiting) as writer,
        dask_client(
            workers, scheduler, dashboard_port, shown, client=client, store=writer.objects.url
        ) as connect,
    ):
        needed = needs_computing(writer.snapshot, table.name, fingerprints)
        if missing := [profiles[at] for at in np.flatnonzero(needed).tolist()]:
            cluster = connect()
            batches = _batches(table, missing, thread_count(cluster))
            fill_result_sets(cluster, writer, [table], batches, len(missing), shown)
        make_default(writer, table.name)
        snapshot = writer.snapshot
        column = functools.partial(snapshot.read, table.name)
        failures = tuple(failed_results(snapshot, table.name, keys).values())
        good = snapshot.is_current(table.name) & is_among(column(KEY.name), keys)
        good &= ~column("failed")
        done = int((good & is_among(column(KEY.name), keys[needed])).sum())
        return ProfileSummary(
            store=snapshot.url,
            result_set=table.name,
            done=done,
            skipped=int(good.sum()) - done,
            not_converged=tuple(column(_NAME.name)[good & ~column("converged")].tolist()),
            out_of_range=tuple(column(_NAME.name)[good & column("out_of_range")].tolist()),
            failures=failures,
            seconds=time.monotonic() - began,
            estimated=tuple(each.name for each in profiles if each.estimated),
            soft_bedrock=tuple(
                each.name for each in profiles if by_code and bedrock_warnings(each)
            ),
        )
