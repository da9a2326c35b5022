"""Options that several commands share, and the ways in which any command takes its flags."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import click

_FOLDER = click.Path(file_okay=False, path_type=Path)

data_dir_option = click.option(
    "--data-dir",
    type=_FOLDER,
    default="datasets",
    show_default=True,
    help="Folder of downloads and converted graphs.",
)

results_dir_option = click.option(
    "--results-dir",
    type=_FOLDER,
    default="results",
    show_default=True,
    help="Folder of result records, tables and figures.",
)


def comma_separated(_ctx: click.Context, _option: object, values: Iterable[str]) -> tuple[str, ...]:
    """A callback for a repeatable option, with which `a,b` stands for a and b."""
    return tuple(part.strip() for value in values for part in value.split(","))


class GraphsCommand(click.Command):
    """A flag that may be repeated takes every word up to the next flag.

    That is what a shell makes of *.mtx and {1,2,4}. In a command that has arguments of its own,
    only --graph does.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        flags = {flag for option in self.params if option.multiple for flag in option.opts}
        if any(isinstance(parameter, click.Argument) for parameter in self.params):
            flags = {"--graph"}
        spread: list[str] = []
        for word in args:
            flag = _last_flag(spread)
            spread += [flag, word] if flag in flags and word[:1] != "-" else [word]
        return super().parse_args(ctx, spread)


def _last_flag(words: list[str]) -> str:
    """The flag whose value is the last word."""
    if words and words[-1].startswith("--"):
        return words[-1].partition("=")[0] if "=" in words[-1] else ""
    return words[-2] if len(words) > 1 else ""


def warn_of_repeats(command: click.Command) -> click.Command:
    """Have command say so when it keeps only the last value of a repeated flag.

    It is no error, since scripts override a flag by appending it again.
    """
    parse = command.parse_args

    def parse_and_warn(ctx: click.Context, args: list[str]) -> list[str]:
        values, _, given = command.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
            if count > 1 and takes_one:
                from cfbench import progress  # too slow an import for --help

                progress.warn(
                    f"{max(option.opts, key=len)} takes one value, but was given {count} times; "
                    f"using the last, {values[option.name or '']}."
                )
        return parse(ctx, args)

    command.parse_args = parse_and_warn  # type: ignore[method-assign]
    return command
