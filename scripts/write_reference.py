"""Write docs/reference/commands.md from the commands' help and the config's fields."""

import dataclasses
import inspect
import json
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from cfbench.cli.main import main
from cfbench.experiment.suite import Settings, shipped_suites

PAGE = Path(__file__).parents[1] / "docs/reference/commands.md"

OPENING = """# Commands and config keys

`scripts/write_reference.py` makes this page from the code. `cfbench COMMAND --help` adds examples.
Data goes to stdout and warnings go to stderr. Progress is shown only on a terminal."""

CONFIG = """## Config keys

A config is a TOML file for `cfbench run --config`. Its paths count from its own folder, and a flag
wins over its key. A key whose flag may be repeated takes a list. A graph may also be a table of
`source`, `name` and the options for reading it, as in `{ source = "points.csv", knn = 5 }`.
`[external.NAME]` adds [a program](protocol.md), and `[catalogue.NAME]` adds
[a graph](../guides/your-data.md)."""

Row = tuple[str, ...]


def table(heading: Row, rows: Iterable[Row]) -> str:
    lines = [heading, ("---",) * len(heading), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def options(command: click.Command) -> Iterator[Row]:
    for option in command.params:
        if record := isinstance(option, click.Option) and option.get_help_record(_context(command)):
            yield f"`{record[0]}`", " ".join(record[1].split())


def _context(command: click.Command) -> click.Context:
    return click.Context(command, info_name=f"cfbench {command.name}")


def command_sections() -> Iterator[str]:
    """An option that several commands have is listed once."""
    commands = dict(sorted(main.commands.items()))
    users: dict[Row, list[str]] = defaultdict(list)
    for name, command in commands.items():
        for row in options(command):
            users[row].append(name)
    groups: dict[Row, list[Row]] = defaultdict(list)
    for row, names in users.items():
        groups[tuple(names)].append(row)
    for name, command in commands.items():
        arguments = command.collect_usage_pieces(_context(command))[1:]
        yield f"## cfbench {' '.join([name, *arguments])}"
        yield inspect.cleandoc(command.help or "").partition("\b")[0].strip()
        if own := groups.pop((name,), None):
            yield table(("option", "meaning"), own)
    yield "## Shared options"
    for group, rows in groups.items():
        yield table((f"option of {', '.join(group)}", "meaning"), rows)


def config_rows() -> Iterator[Row]:
    flags = {option.name: option for option in main.commands["run"].params}
    for field in dataclasses.fields(Settings):
        option = flags.get(field.name) or flags.get(f"no_{field.name}")
        default: Any = None if field.default is dataclasses.MISSING else field.default
        shown = "" if default in (None, "", ()) else f"`{json.dumps(default)}`"
        if option:
            yield f"`{field.name}`", f"`{' / '.join(option.opts + option.secondary_opts)}`", shown
        else:
            yield f"`{field.name}`", "", shown


def suite_rows() -> Iterator[Row]:
    for name, path in sorted(shipped_suites().items()):
        yield f"`{name}`", tomllib.loads(path.read_text("utf-8"))["description"]


def reference() -> str:
    suites = "## Suites\n\nThese configs ship with cfbench, and are run by name."
    parts = [OPENING, *command_sections(), CONFIG, table(("key", "flag", "default"), config_rows())]
    return "\n\n".join([*parts, suites, table(("suite", "what it runs"), suite_rows())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
