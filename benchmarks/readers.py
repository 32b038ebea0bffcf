"""The readers: a large CSV beside pyarrow, and each format's time and memory at ten times the size."""

import io
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet
from scipy import sparse
from scipy.io import savemat

from benchmarks.measure import Figure, best_seconds
from formats.read import read_graph

LARGE = 10_000_000
_LARGE_FILES = (
    (1_000_000, "", False),
    (2_000, "", True),
    (100_000, "page-", True),
    (100_000, "https://example.org/", True),
)
"""The vertices, what stands before each one's number, and whether there are weights."""
LINEAR = 15.0
"""The most that ten times the size may cost. Growth by n log n gives about 12, and quadratic growth 100."""

_MEASURE = """
import json, sys, time, tracemalloc
import pyarrow as pa
from formats.options import ReadOptions
from formats.read import read_graph

small, large = sys.argv[1:]
options = ReadOptions(kmer=21 if small.endswith("fasta") else None)
def seconds(path):
    start = time.process_time()
    read_graph(path, options)
    return time.process_time() - start
def peak(path):
    tracemalloc.start()
    read_graph(path, options)
    traced = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (traced + pa.default_memory_pool().max_memory()) / 2**20
seconds(small)
peaks = peak(small), peak(large)
# The sizes take turns, and are timed over equal work, so that a change in the machine's speed falls on both.
rounds = [(sum(seconds(small) for _ in range(10)) / 10, seconds(large)) for _ in range(3)]
print(json.dumps([(min(times), most) for times, most in zip(zip(*rounds), peaks)]))
"""


def figures(data: Path | None) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for vertices, prefix, weighted in _LARGE_FILES:
            yield _large_csv(Path(folder) / "large.csv", vertices, prefix, weighted)
        for name, (arcs, write) in _WRITERS.items():
            yield from _growth(Path(folder), name, arcs, write)


def _random_arcs(count: int, vertices: int) -> pa.Table:
    """Return arcs among vertices that are numbered from 1."""
    random = np.random.default_rng(0)
    ends = random.integers(1, vertices + 1, (2, count))
    return pa.table({"source": ends[0], "target": ends[1], "weight": random.integers(1, 1000, count) / 8})


def _large_csv(path: Path, vertices: int, prefix: str, weighted: bool) -> Figure:
    table = _random_arcs(LARGE, vertices)
    columns = {end: pc.binary_join_element_wise(prefix, table[end].cast("str"), "") for end in ("source", "target")}
    columns |= {"weight": table["weight"]} if weighted else {}
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.string()))
    del table, columns

    def read_and_encode() -> None:
        text = csv.read_csv(path, convert_options=as_text)
        pa.chunked_array(text["source"].chunks + text["target"].chunks).dictionary_encode()

    kind = f"{vertices:,} ids such as `{prefix}123`, {'weighted' if weighted else 'unweighted'}"
    ours, theirs = (best_seconds(work, patience=15) for work in (lambda: read_graph(path), read_and_encode))
    return Figure(f"CSV of {LARGE:,} arcs to a graph ({kind})", ours, "pyarrow: read and encode ids", theirs, 1.5)


def _growth(folder: Path, name: str, arcs: int, write: Callable[[pa.Table], bytes]) -> Iterator[Figure]:
    """Measure in a new process, as Arrow's peak of memory cannot be reset."""
    paths = [folder / f"{size}.{name}" for size in (arcs, 10 * arcs)]
    for path, size in zip(paths, (arcs, 10 * arcs), strict=True):
        path.write_bytes(write(_random_arcs(size, size // 10)))
    done = subprocess.run([sys.executable, "-c", _MEASURE, *paths], capture_output=True, check=True)
    small, large = json.loads(done.stdout)
    for k, (measure, unit) in enumerate((("processor time", "s"), ("peak memory", "MiB"))):
        yield Figure(f"Read {name}, {10 * arcs:,} arcs: {measure}", large[k], "a tenth of it", small[k], LINEAR, unit)


def _text(top: str, arc: str, bottom: str = "", vertex: str = "") -> Callable[[pa.Table], bytes]:
    """Return a writer from templates, in which %(n)d and %(m)d are the numbers of vertices and arcs."""

    def write(table: pa.Table) -> bytes:
        sizes = {"n": len(table) // 10, "m": len(table)}
        vertices = [vertex % {"k": k} for k in range(1, sizes["n"] + 1)]
        return "".join([top % sizes, *vertices, *(arc % row for row in table.to_pylist()), bottom]).encode()

    return write


def _binary(save: Callable[[io.BytesIO, pa.Table], object]) -> Callable[[pa.Table], bytes]:
    def write(table: pa.Table) -> bytes:
        buffer = io.BytesIO()
        save(buffer, table)
        return buffer.getvalue()

    return write


def _matrix(table: pa.Table) -> sparse.csr_array:
    tails, heads, weights = (column.to_numpy() for column in table.columns)
    return sparse.csr_array((weights, (tails - 1, heads - 1)), shape=(len(table) // 10,) * 2)


def _square(table: pa.Table) -> np.ndarray:
    side = int(len(table) ** 0.5)
    return table["weight"].to_numpy()[: side**2].reshape(side, side)


def _genome(table: pa.Table) -> bytes:
    return b">random\n" + np.frombuffer(b"ACGT", np.uint8)[table["source"].to_numpy() % 4].tobytes()


_PAIR, _ROW = "%(source)d %(target)d", "%(source)d %(target)d %(weight)s\n"
_EDGE = '<edge source="%(source)d" target="%(target)d"'
_NODE = '<node id="%(k)d"/>\n'

_WRITERS: dict[str, tuple[int, Callable[[pa.Table], bytes]]] = {
    "csv": (30_000, _text("source,target,weight\n", _ROW.replace(" ", ","))),
    "txt": (30_000, _text("", _ROW)),
    "matrix.txt": (30_000, _binary(lambda file, table: np.savetxt(file, _square(table), "%g"))),
    "parquet": (50_000, _binary(lambda file, table: parquet.write_table(table, file))),
    "xlsx": (2_000, _binary(lambda file, table: table.to_pandas().to_excel(file, index=False))),
    "npy": (50_000, _binary(lambda file, table: np.save(file, _square(table)))),
    "npz": (50_000, _binary(lambda file, table: sparse.save_npz(file, _matrix(table)))),
    "mat": (50_000, _binary(lambda file, table: savemat(file, {"A": _matrix(table)}, do_compression=True))),
    "mtx": (20_000, _text("%%%%MatrixMarket matrix coordinate real general\n%(n)d %(n)d %(m)d\n", _ROW)),
    "tntp": (20_000, _text("<NUMBER OF NODES> %(n)d\n<NUMBER OF LINKS> %(m)d\n", _ROW)),
    "gr": (20_000, _text("p sp %(n)d %(m)d\n", "a " + _ROW)),
    "konect": (20_000, _text("%% asym posweighted\n", _ROW)),
    "net": (20_000, _text("*Vertices %(n)d\n*Arcs\n", _ROW)),
    "crawl": (20_000, _text("%(n)d %(m)d\n", _PAIR + "\n", vertex="%(k)d page\n")),
    "graphml": (2_000, _text("<graphml><graph>", _EDGE + "/>\n", "</graph></graphml>", _NODE)),
    "gexf": (2_000, _text("<gexf><graph>", _EDGE + ' weight="%(weight)s"/>\n', "</graph></gexf>", _NODE)),
    "gml": (1_000, _text("graph [\n", "edge [ source %(source)d target %(target)d ]\n", "]", "node [ id %(k)d ]\n")),
    "dot": (1_000, _text("digraph {\n", "%(source)d -> %(target)d [weight=%(weight)s]\n", "}")),
    "json": (2_000, lambda table: json.dumps({"links": table.to_pylist()}).encode()),
    "edgelist": (2_000, _text("", _PAIR + " {'weight': %(weight)s}\n")),
    "adjlist": (2_000, _text("", _PAIR + "\n")),
    "lgl": (2_000, _text("", "# %(source)d\n%(target)d %(weight)s\n")),
    "fasta": (30_000, _genome),
}
