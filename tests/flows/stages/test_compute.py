"""Products that share their tasks give what each gives alone."""

from simulated import write_catalog
from stores import QUICK, assert_same_values

from yure.catalog import Review
from yure.catalog.store.snapshot import Snapshot
from yure.catalog.store.verify import verify_store
from yure.flows import review_records, run_catalog
from yure.flows.progress import Progress

PRODUCTS = ["spectra", "long_period", "measures"]
CHOICES = QUICK | {"processing": "standard", "commit_every": 2}


class Counts(Progress):
    def __init__(self):
        self.last = {}

    def advance(self, stage, done, total):
        self.last[stage] = done, total


def test_products_computed_together_equal_those_computed_one_by_one(client, tmp_path):
    inbox, alone, together = write_catalog(tmp_path / "in", 3), tmp_path / "a", tmp_path / "t"

    def run(store, products, **more):
        return run_catalog(inbox, store, client=client, **CHOICES | {"products": products}, **more)

    for store in (alone, together):
        run(store, [])
        # A review's corner enters the fingerprints of the processed products alone.
        reviews = Review(station="SIM001", highpass=0.3), Review(station="SIM002", reject=True)
        review_records(store, reviews)
    before, counts = Snapshot.open(together).state.number, Counts()
    assert run(together, PRODUCTS, progress=counts).computed == dict.fromkeys(PRODUCTS, 3)
    assert Snapshot.open(together).state.number == before + 2
    assert [counts.last[product] for product in PRODUCTS] == [(3, 3)] * 3
    for product in PRODUCTS:
        run(alone, [product])
    assert_same_values(together, alone, PRODUCTS)
    assert run(together, PRODUCTS).done == 0
    found = verify_store(together)
    assert (found.damage, found.leftovers) == ((), 0)


def test_a_product_that_lacks_other_records_is_computed_for_those(client, tmp_path):
    inbox, store = write_catalog(tmp_path / "in", 3), tmp_path / "s"
    first = sorted(inbox.glob("SIM001*"))
    run_catalog(first, store, client=client, **QUICK | {"products": "long_period"})
    summary = run_catalog(inbox, store, client=client, **QUICK | {"products": PRODUCTS})
    assert summary.computed == {"spectra": 3, "long_period": 2, "measures": 3}
    assert [Snapshot.open(store).rows(name) for name in summary.result_sets.values()] == [3] * 3
