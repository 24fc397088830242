import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from yure.catalog.files.sources import Source
from yure.flows.stages.planner import may_split, plan_compute, plan_ingest


@given(
    st.lists(st.floats(0, 50), max_size=40),
    st.integers(1, 5000),
    st.integers(1, 64),
    st.none() | st.integers(1, 9),
)
def test_tasks_cover_each_record_and_period_once(seconds, periods, threads, blocks):
    sizes = np.full(len(seconds), 5e6)
    covered = np.zeros((len(seconds), periods))
    for records, cuts in plan_compute(
        np.array(seconds), sizes, periods, threads, period_blocks=blocks
    ):
        for cut in cuts:
            assert covered[records, cut].size
            covered[records, cut] += 1
    assert (covered == 1).all()


def test_many_records_are_split_by_record_and_one_large_grid_by_period():
    many = list(plan_compute(np.full(500, 0.02), np.ones(500), 111, threads=2))
    assert len(many) >= 8
    assert {len(cuts) for _, cuts in many} == {1}
    ((_, cuts),) = plan_compute(np.array([4.0]), np.ones(1), 100_000, threads=2)
    assert len(cuts) >= 4


def test_files_are_cut_between_records_and_a_large_bundle_into_shares():
    files = [Source(f"/in/S{n}.{d}", 300_000) for n in range(160) for d in ("EW", "NS", "UD")]
    sources = [*files, Source("/in/all.tar", 44_000_000)]
    batches = list(plan_ingest(((source, 0) for source in sources), 188_000_000))
    loose = [batch for batch in batches if batch[0].share == (0, 1)]
    assert [reading.source for batch in loose for reading in batch] == files
    assert len(loose) == 6
    assert all(len(batch) % 3 == 0 for batch in loose)
    shares = [batch[0].share for batch in batches[len(loose) :]]
    assert shares == [(at, 8) for at in range(8)]


def test_a_compressed_bundle_is_shared_only_where_it_is_most_of_the_work():
    def shares(count):
        files = [(Source(f"/in/{n}.tar.gz", 50_000_000), 0) for n in range(count)]
        return [one.share for batch in plan_ingest(files, 50_000_000 * count) for one in batch]

    assert (shares(1), shares(3)) == ([(0, 2), (1, 2)], [(0, 1)] * 3)


@given(
    st.lists(st.floats(0, 5), min_size=1, max_size=8),
    st.integers(1, 500),
    st.integers(1, 8),
    st.none() | st.integers(1, 3),
)
def test_what_is_said_not_to_split_is_not_split(seconds, periods, threads, blocks):
    seconds = np.array(seconds)
    plan = plan_compute(seconds, np.ones(len(seconds)), periods, threads, period_blocks=blocks)
    assert may_split(seconds, periods, threads, blocks) or all(len(cuts) == 1 for _, cuts in plan)
