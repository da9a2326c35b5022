"""`cfbench report`: one HTML page that needs no other file and no network."""

import base64
from collections import Counter
from collections.abc import Iterable
from importlib.resources import files
from string import Template

from cfbench.report.beside_paper import (
    ablation_table,
    datasets_table,
    side_by_side_table,
)
from cfbench.report.causes import explanations
from cfbench.report.cells import BLANK, count_cell, status_text
from cfbench.report.export import cautions
from cfbench.report.findings import (
    STYLES,
    Judgements,
    claims_table,
    judge_all,
    ratios_table,
    scope,
    trends_table,
)
from cfbench.report.grouping import machine_names
from cfbench.report.markup import Cell, Table, as_html, html_text
from cfbench.report.model import Group, bucket, mixed, staged, workload_label
from cfbench.report.outputs import usual_pictures
from cfbench.report.paper import CITATION
from cfbench.report.style import Appearance, Picture, saved
from cfbench.report.tables import (
    counters_table,
    hardness_table,
    latency_table,
    raw_table,
    relative_table,
    results_table,
)
from cfbench.units import format_bytes


def page(groups: list[Group], subset: str = "") -> str:
    """subset is the flags that chose the groups, if they are not all of their folder."""
    judgements = judge_all(groups)
    sections = {
        "Claims": _tables(claims_table(groups, judgements), trends_table(groups)),
        "Causes": _causes(groups, judgements),
        "Figures": _pictures(usual_pictures(groups)),
        "Streams": _tables(results_table(mixed(groups), sizes=True), latency_table(groups)),
        "Graphs": _tables(
            datasets_table(groups), hardness_table(groups), side_by_side_table(groups)
        ),
        "Ablation": _tables(ablation_table(groups)),
        "Tables": _tables(
            results_table(staged(groups), sizes=True),
            ratios_table(groups),
            raw_table(groups),
            relative_table(groups),
            counters_table(groups),
        ),
        "Setup": _tables(_machines_table(groups), _workloads_table(groups), _code_table(groups)),
    }
    sections = {name: body for name, body in sections.items() if body}
    tally = Counter(judgement.direction for judgement in judgements.values())
    notes = [f"This page shows only the runs chosen by {subset}."] if subset else []
    notes += cautions(groups)
    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return template.substitute(
        citation=html_text(CITATION),
        scope=html_text(scope(groups)),
        runs=_runs(groups),
        tally="".join(
            f'<li><b>{tally[name]}</b> <span class="{style}">{name}</span></li>'
            for name, style in STYLES.items()
        ),
        cautions="".join(f'<p class="caution">{html_text(note)}</p>' for note in notes),
        links="".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections),
        sections="\n".join(
            f'<section id="{name.lower()}">\n<h2>{name}</h2>\n{body}</section>'
            for name, body in sections.items()
        ),
    )


def _causes(groups: list[Group], judgements: Judgements) -> str:
    return "".join(
        f"<h3>{html_text(cause.title)}</h3>\n<p>{html_text(cause.text)}</p>\n"
        f'<p class="note">Bears on: {html_text("; ".join(claim.text for claim in claims))}.</p>\n'
        for cause, claims in explanations(groups, judgements)
    )


def _runs(groups: list[Group]) -> str:
    records = [record for group in groups for record in group.records]
    statuses = Counter(record.status for record in records)
    days = sorted(record.started[:10] for record in records)
    counts = ", ".join(f"{count} {status_text(status)}" for status, count in statuses.most_common())
    return html_text(f"Runs: {counts}. Measured {' to '.join(dict.fromkeys([days[0], days[-1]]))}.")


def _tables(*tables: Table) -> str:
    return "".join(as_html(table) for table in tables if table.rows)


def _pictures(pictures: Iterable[Picture]) -> str:
    appearance, parts = Appearance(), []
    for picture in pictures:
        figure = picture.figure(appearance)
        png = base64.b64encode(saved(figure, "png", appearance)).decode()
        parts.append(
            f'<img alt="{html_text(picture.name)}" width="{figure.get_figwidth() * 110:.0f}" '
            f'src="data:image/png;base64,{png}">\n'
            f'<p class="note">{html_text(picture.caption)} {html_text(picture.remark)}</p>\n'
        )
    return "".join(parts)


def _machines_table(groups: list[Group]) -> Table:
    records = [record for group in groups for record in group.records]
    machines, names = dict.fromkeys(record.machine for record in records), machine_names(records)
    rows = [
        [
            *map(Cell, (names[machine.id], machine.cpu, machine.system, machine.huge_pages)),
            count_cell(machine.cores),
            Cell(format_bytes(machine.memory_bytes), machine.memory_bytes),
        ]
        for machine in machines
    ]
    return Table("Machine", ["Name", "Processor", "System", "Huge pages", "Cores", "Memory"], rows)


def _workloads_table(groups: list[Group]) -> Table:
    machines = machine_names(record for group in groups for record in group.records)
    rows = []
    for group in groups:
        record = group.records[0]
        run = record.parameters
        names = (group.label, group.graph.fingerprint[:12], machines[record.machine.id])
        counts = [BLANK] * 2 if group.mixed else map(count_cell, (run.stages, run.queries))
        workload = Cell(workload_label(run.workload))
        rows.append([*map(Cell, names), workload, *counts, Cell(str(run.seed), run.seed)])
    columns = ["Graph", "Fingerprint", "Machine", "Workload", "Stages", "Queries a stage", "Seed"]
    return Table("Workloads", columns, rows)


def _code_table(groups: list[Group]) -> Table:
    records = [(s.name, r) for g in groups for s, row in g.rows.items() for r in row.records]
    rows = []
    for (label, backend), found in bucket(records, lambda item: (item[0], item[1].backend)).items():
        runs = [record for _, record in found]
        versions = sorted({f"{name} {v}" for run in runs for name, v in run.versions.items()})
        packages = "external" if backend.external else ", ".join(versions)
        rows.append([*map(Cell, (label, backend.code_version[:12], packages))])
    return Table("Code", ["Backend", "Code version", "Packages"], rows)
