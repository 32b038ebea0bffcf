"""Datasets on a real Dask scheduler with two worker processes, all on loopback."""

import os
import uuid

import pytest

from tests.flows.commands import about, column, in_a_process, write_broken, write_cycle


def test_datasets_run_on_the_workers(store, tmp_path):
    distributed = pytest.importorskip("distributed")
    names = {f"d{uuid.uuid4().hex[:8]}": n for n in (3, 5, 7, 9)}
    for name, n in names.items():
        write_cycle(tmp_path / "in" / f"{name}.csv", n)
    write_broken(tmp_path / "in" / "broken.csv")
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        environment = os.environ | {"KEMENY_DASK_SCHEDULER": cluster.scheduler_address}
        finished = in_a_process("run", "in", "--json", cwd=tmp_path, env=environment)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert finished.statuses == dict.fromkeys(names, "done") | {"broken": "failed"}, finished.err
    assert "Traceback" not in finished.err
    assert "line 3" in column("runs", "broken", "error", tmp_path / "results")[0]
    for name, n in names.items():
        assert column("graphs", name, "kemeny", tmp_path / "results") == [about((n - 1) / 2)]
    assert sum(executed.values()) == 2 * len(names) + 1
    assert min(executed.values()) > 0
