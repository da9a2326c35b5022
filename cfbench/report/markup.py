"""A table of plain text, and its forms for Markdown, LaTeX, HTML and CSV.

Graph and backend names are users' text. Tables hold it raw, and only this module escapes it.
"""

import csv
import html
import io
import itertools
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

GAP = 2  # characters between two columns
# What LaTeX fits on a page with margins of an inch. It drops the rest of a tabular off the edge.
_PAGE_CHARACTERS, _PAGE_ROWS = 86, 48


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # the bare number, by which HTML sorts and which CSV holds
    style: str = ""  # a class of the page's style sheet
    best: bool = False  # among its rivals; LaTeX makes it bold


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)  # what the values mean
    keys: int = 1  # how many columns, from the left, say what a row is about
    warnings: list[str] = field(default_factory=list)  # and advice; LaTeX leaves them out

    def is_numeric(self, column: int) -> bool:
        return any(row[column].value is not None for row in self.rows)

    def texts(self, escape: Callable[[str], str]) -> list[list[str]]:
        """The header, then the rows."""
        lines = [self.columns, *([cell.text for cell in row] for row in self.rows)]
        return [[escape(printable(text)) for text in line] for line in lines]


def printable(text: str) -> str:
    """text on one line, free of terminal escapes and of what UTF-8 cannot encode."""
    return "".join(char if char.isprintable() else " " for char in text)


def broken(text: str, width: int) -> list[str]:
    """text in lines of at most width, broken after punctuation: generator names have no spaces."""
    lines = [""]
    for part in re.split(r"(?<=[ :,_/-])", printable(text)):
        for piece in textwrap.wrap(part, width, drop_whitespace=False):
            if len((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return lines


def _heading(name: str) -> list[str]:
    """The lines of a column's name. A unit has its own, so that more columns fit on a page."""
    return [line for part in re.split(r"(?<= )(?=\()", name) for line in broken(part, 16)]


def grid(table: Table, columns: Iterable[int], lines: list[list[str]], form: str) -> str:
    """lines, the first of which is the header, in one of tabulate's formats."""
    import tabulate  # too slow an import for --help

    tabulate.MIN_PADDING = 0
    align = ["right" if table.is_numeric(column) else "left" for column in columns]
    return tabulate.tabulate(
        lines[1:], lines[0], form, colalign=align if lines[1:] else None, disable_numparse=True
    )


def column_sets(widths: dict[int, int], keys: int, room: int) -> list[list[int]]:
    """The columns in sets that fit in room. Each repeats those that name a row."""
    names = [column for column in widths if column < keys]
    sets = [names.copy()]
    for column in sorted(widths.keys() - names):
        needed = sum(widths[shown] + GAP for shown in sets[-1]) + widths[column]
        if needed > room and sets[-1] != names:
            sets.append(names.copy())
        sets[-1].append(column)
    return sets


def _markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", text)
    return html.escape(text, quote=False)


def as_markdown(table: Table) -> str:
    rows = grid(table, range(len(table.columns)), table.texts(_markdown), "pipe")
    notes = (_markdown(printable(note)) for note in table.notes + table.warnings)
    return "\n\n".join([rows, *notes]) + "\n"


_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    # After the \\ that ends a row, [ and * would be read as its options.
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "‡": r"$\ddagger$",
    "≈": r"$\approx$",
    "†": r"$\dagger$",
    "\N{MICRO SIGN}": r"$\mu$",
}


def _latex(text: str) -> str:
    # Hyphens in a row would join into a dash.
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")


def _latex_heading(name: str) -> str:
    lines = [_latex(line.strip()) for line in _heading(name)]
    return lines[0] if len(lines) == 1 else r"\shortstack[r]{\strut " + r"\\".join(lines) + "}"


def as_latex(table: Table) -> str:
    """Tabulars that each fit on a page, and the notes, to be \\input. It needs booktabs."""
    widths = {
        i: max(map(len, [*_heading(name), *(row[i].text for row in table.rows)]))
        for i, name in enumerate(table.columns)
        if name != "Status" or any(row[i].text != "ok" for row in table.rows)
    }
    if table.keys > 1 and len(column_sets(widths, table.keys, _PAGE_CHARACTERS)) > 1:
        del widths[0]
    most = _PAGE_ROWS if 0 in widths else _PAGE_ROWS // 2  # each may have a heading
    tabulars = [
        _tabular(table, columns, table.rows[start : start + most])
        for columns in column_sets(widths, table.keys, _PAGE_CHARACTERS)
        for start in range(0, len(table.rows), most)
    ]
    notes = [rf"\noindent{{\footnotesize {_latex(printable(note))}\par}}" for note in table.notes]
    body = "\n\n\\medskip\\noindent\n".join(tabulars)
    return "\n".join([r"\noindent", body, r"\par\smallskip", *notes]) + "\n"


def _latex_cell(cell: Cell) -> str:
    text = _latex(printable(cell.text))
    return rf"\textbf{{{text}}}" if cell.best else text


def _tabular(table: Table, columns: list[int], rows: list[list[Cell]]) -> str:
    """Without column 0, its texts are the headings of sections."""
    lines = [[_latex_heading(table.columns[i]) for i in columns]]
    for name, section in itertools.groupby(rows, lambda row: _latex_cell(row[0])):
        if 0 not in columns:
            lines.append([rf"\rlap{{\emph{{{name}}}}}", *[""] * (len(columns) - 1)])
        lines += [[_latex_cell(row[i]) for i in columns] for row in section]
    text = grid(table, columns, lines, "latex_raw")  # latex_booktabs would escape the bold
    for rule in (r"\toprule", r"\midrule", r"\bottomrule"):
        text = text.replace(r"\hline", rule, 1)
    return text


def html_text(text: str) -> str:
    return html.escape(printable(text))


def as_html(table: Table) -> str:
    align = ["number" if table.is_numeric(i) else "text" for i in range(len(table.columns))]
    header = "".join(
        f'<th scope="col" class="{kind}"><button type="button">'
        f"{'<wbr>'.join(map(html_text, _heading(name)))}</button></th>"
        for name, kind in zip(table.columns, align, strict=True)
    )
    notes = table.notes + table.warnings
    body = "\n".join(f"<tr>{''.join(map(_html_cell, row, align))}</tr>" for row in table.rows)
    return (
        f'<h3>{html_text(table.title)}</h3>\n<div class="scroll"><table>\n'
        f"<thead><tr>{header}</tr></thead>\n<tbody>\n{body}\n</tbody></table></div>\n"
        + "".join(f'<p class="note">{html_text(note)}</p>\n' for note in notes)
    )


def _html_cell(cell: Cell, align: str) -> str:
    value = "" if cell.value is None else f' data-value="{cell.value:.10g}"'
    text = html_text(cell.text)
    if cell.style:
        text = f'<span class="{cell.style}">{text}</span>'
    return f'<td class="{align}"{value}>{text}</td>'


def _spreadsheet(value: object) -> object:
    """value, with an apostrophe before any text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_lines(lines: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_spreadsheet, line) for line in lines)
    return out.getvalue()


def as_csv(table: Table) -> str:
    body = ([c.text if c.value is None else round(c.value, 6) for c in row] for row in table.rows)
    return csv_lines([table.columns, *body])
