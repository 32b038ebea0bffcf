"""Running `kemeny` in tests, on graphs whose answer is known."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import httpx
import pyarrow.parquet as pq
import pytest

from kemeny.cli import execute

KEMENY = [sys.executable, "-m", "kemeny"]


def write_cycle(path, n):
    """The directed cycle on n vertices has K = (n - 1) / 2."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("source,target\n" + "".join(f"v{k},v{(k + 1) % n}\n" for k in range(n)))
    return str(path)


def write_broken(path):
    Path(path).write_text("source,target,weight\na,b,1\nb,a,-1\n")
    return str(path)


def about(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def column(table, dataset, name, out="results"):
    return pq.ParquetFile(f"{out}/{table}/{dataset}.parquet").read()[name].to_pylist()


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def statuses(self):
        return {each["dataset"]: each["status"] for each in json.loads(self.out)["datasets"]}


@pytest.fixture(name="kemeny")
def in_this_process(tmp_path, monkeypatch, capsys):
    """Run commands in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def kemeny(*words):
        capsys.readouterr()
        status = execute([str(word) for word in words])
        return Finished(status, *capsys.readouterr())

    return kemeny


def in_a_process(*words, **how):
    done = subprocess.run([*KEMENY, *map(str, words)], capture_output=True, text=True, timeout=300, **how)
    return Finished(done.returncode, done.stdout, done.stderr)


def wait_for_line(process, text):
    """Read a process's standard error up to the first line that holds `text`."""
    lines = []
    for line in process.stderr:
        lines.append(line)
        if text in line:
            return line
    raise AssertionError(f"it ended without saying {text!r}:\n{''.join(lines)}")


def prefect_api(path, **body):
    """Like Prefect's own client, ask again while the server says that its database is busy."""
    auth = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":", 1))
    for _ in range(20):
        reply = httpx.post(f"{os.environ['PREFECT_API_URL']}/{path}", json=body, auth=auth, timeout=60)
        if reply.status_code != 503:
            break
        time.sleep(0.5)
    return reply.raise_for_status().json()


def eventually(look, expected, seconds=90):
    deadline = time.monotonic() + seconds
    while look() != expected and time.monotonic() < deadline:
        time.sleep(0.3)
    assert look() == expected
