import gc

from distributed.scheduler import TaskGroup
from processes import wait_until

from yure.flows.cluster import outcome, submit


def test_the_scheduler_keeps_nothing_of_finished_work(client):
    scheduler = client.cluster.scheduler
    for _ in range(3):
        assert outcome(submit(client, "spell", int)) == 0
        wait_until(lambda: "spell" not in scheduler.task_groups, 30)
    scheduler.computations.clear()  # the last hundred, for the dashboard
    gc.collect()
    assert not [one for one in gc.get_objects() if type(one) is TaskGroup and one.name == "spell"]
