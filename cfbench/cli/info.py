"""`cfbench info`: a graph's counts."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import click

from cfbench.cli.graph_options import graph_options
from cfbench.cli.options import data_dir_option
from cfbench.errors import CfbenchError


@click.command()
@click.argument("graph")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--config", metavar="SUITE|PATH", help="Use this config's catalogue entries.")
@graph_options
@data_dir_option
def info(
    graph: str, as_json: bool, config: str | None, read_options: dict[str, Any], data_dir: Path
) -> None:
    """Count the vertices, edges and components of GRAPH: a name, a file or a generator.

    For a file, it also says how that was read.

    \b
    Examples:
      cfbench info my-edges.csv --json
      cfbench info points.txt --knn 5 --columns 3-9
      cfbench info rmat:scale=16
    """
    from cfbench.experiment.suite import load_suite
    from cfbench.graphs.components import count_components
    from cfbench.graphs.load import load_graph

    suite = load_suite(config, [graph], read_options)
    loaded = load_graph(suite.graphs[0], data_dir, suite.catalogue, quiet=True)
    try:
        components, largest = count_components(loaded.n, loaded.edges)
    except MemoryError:
        raise CfbenchError(
            f"Memory ran out while counting the components of {loaded.name}; use a machine with "
            f"at least 4 bytes for each of its {loaded.n:,} vertices."
        ) from None
    facts = {
        "name": loaded.name,
        **({"read_as": str(loaded.reading)} if loaded.reading else {}),
        "vertices": loaded.n,
        "edges": loaded.m,
        "components": components,
        "largest_component": largest,
        **{f"dropped_{what}": count for what, count in loaded.dropped.items()},
        "rebuild": loaded.rebuild,
        "fingerprint": loaded.fingerprint,
    }
    if as_json:
        reading = loaded.reading and dataclasses.asdict(loaded.reading)
        click.echo(json.dumps(facts | {"reading": reading}, indent=2))
        return
    for key, value in facts.items():
        click.echo(f"{key}: {json.dumps(value) if isinstance(value, bool) else value}")
