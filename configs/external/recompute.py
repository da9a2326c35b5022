"""An external backend in the standard library alone: recompute the components when asked.

It follows docs/reference/protocol.md. It is no rival to the online structures, which are
ready for a query after every single update. Reads /proc, so it needs Linux.
"""

import struct
import sys
from pathlib import Path
from time import perf_counter

BUFFER_ROWS = 65536
INSERT, DELETE, QUERY = 0, 1, 2


def memory(field):
    status = Path("/proc/self/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024


def report(event, **values):
    print("cfbench", event, *(f"{name}={value}" for name, value in values.items()), flush=True)


def chunks(file, rows, columns):
    for start in range(0, rows, BUFFER_ROWS):
        data = file.read(4 * columns * min(BUFFER_ROWS, rows - start))
        yield struct.iter_unpack(f"<{columns}i", data)


def component_labels(vertices, edges):
    parent = list(range(vertices))

    def find(v):
        while parent[v] != v:
            parent[v] = parent[parent[v]]
            v = parent[v]
        return v

    for u, v in edges:
        parent[find(u)] = find(v)
    return [find(v) for v in range(vertices)]


def run_staged(workload, answers, vertices, edges):
    """One stage of a file of version 1: updates of one kind, and then queries."""
    deleting, updates, queries = struct.unpack("<3Q", workload.read(24))
    update_s = query_s = 0.0
    for pairs in chunks(workload, updates, 2):
        start = perf_counter()
        (edges.difference_update if deleting else edges.update)(pairs)
        update_s += perf_counter() - start
    start = perf_counter()
    label = component_labels(vertices, edges)
    update_s += perf_counter() - start
    for pairs in chunks(workload, queries, 2):
        start = perf_counter()
        connected = bytes(label[u] == label[v] for u, v in pairs)
        query_s += perf_counter() - start
        answers.write(connected)
    return {"update_s": update_s, "query_s": query_s}


def run_mixed(workload, answers, vertices, edges):
    """One stage of a file of version 2: rows of (op, u, v), with either end of an edge first."""
    _kind, updates, queries = struct.unpack("<3Q", workload.read(24))
    seconds, label = 0.0, None
    for rows in chunks(workload, updates + queries, 3):
        start, connected = perf_counter(), bytearray()
        for op, u, v in rows:
            if op == QUERY:
                label = label or component_labels(vertices, edges)
                connected.append(label[u] == label[v])
            else:
                (edges.add if op == INSERT else edges.remove)((min(u, v), max(u, v)))
                label = None
        seconds += perf_counter() - start
        answers.write(connected)
    return {"seconds": seconds}


def main(workload, answers):
    _magic, version, vertices, _edges, stages = struct.unpack("<8s4Q", workload.read(40))
    run_stage = {1: run_staged, 2: run_mixed}[version]
    report("ready", baseline_rss=memory("VmRSS"))
    start = perf_counter()
    edges = set()
    report("built", construct_s=perf_counter() - start, peak_rss=memory("VmHWM"))
    for _ in range(stages):
        times = run_stage(workload, answers, vertices, edges)
        answers.flush()
        report("stage", **times, peak_rss=memory("VmHWM"))


if __name__ == "__main__":
    with Path(sys.argv[-2]).open("rb") as workload, Path(sys.argv[-1]).open("wb") as answers:
        main(workload, answers)
