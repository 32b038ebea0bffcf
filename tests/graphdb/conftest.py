import pytest

from graphdb import cleanup, load


@pytest.fixture
def batched(monkeypatch):
    """Send even a small graph the way of a large one, in many batches."""
    monkeypatch.setattr(load, "SMALL", -1)
    monkeypatch.setattr(load, "BATCH", 25)
    monkeypatch.setattr(load, "RUN", 3)
    monkeypatch.setattr(cleanup, "VERTICES_PER_BATCH", 15)
    monkeypatch.setattr(cleanup, "ARCS_PER_BATCH", 40)


@pytest.fixture(params=["whole", "batched"])
def either_way(request):
    if request.param == "batched":
        request.getfixturevalue("batched")


@pytest.fixture
def create(store):
    """Run Cypher as a user would. Every node that it gives the label `KemenyTest` is deleted after the test."""
    yield store.database.run
    store.database.run("MATCH (node:KemenyTest) DETACH DELETE node")
