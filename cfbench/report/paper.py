"""The paper's published tables, in the shape of measured groups but with no records."""

import csv
import functools

from cfbench.config import read_toml
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.records import GraphInfo
from cfbench.paths import CONFIGS
from cfbench.report.model import METRICS, PEAK, Group, Row, Sample, Series

CITATION = "De Man et al., Towards Scalable and Practical Batch-Dynamic Connectivity"

GIGABYTE = 1e9  # the paper's 26 bytes for each of Orkut's 117.19M edges are its 3.02 GB


@functools.cache
def published() -> tuple[Group, ...]:
    groups: dict[str, Group] = {}
    sizes = read_toml(CONFIGS / "catalogue.toml")["catalogue"]
    with (CONFIGS / "paper-results.csv").open(encoding="utf-8", newline="") as file:
        for line in csv.DictReader(file):
            name, backend = line["graph"], line["backend"]
            values = {metric: float(line[metric.key]) for metric in METRICS if line.get(metric.key)}
            values[PEAK] = float(line["peak_gb"]) * GIGABYTE
            samples = {metric: Sample.of([value]) for metric, value in values.items()}
            series = Series(backend, name=BACKENDS[backend].label)
            graph = GraphInfo(name, "", sizes[name]["vertices"], sizes[name]["edges"], paper=name)
            group = groups.setdefault(name, Group(graph, name, {}))
            group.rows[series] = Row(series, line["status"], samples)
    return tuple(groups.values())
