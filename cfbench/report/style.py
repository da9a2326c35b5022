"""What the figures share: fonts, a look for each backend, legends, and saving."""

import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from PIL import Image

from cfbench.report.markup import broken
from cfbench.report.model import Sample, Series

# Colour-blind readers tell these apart: six of Okabe and Ito's, three of Paul Tol's, and a grey.
_OWN_COLOURS = {
    "cf-lca": "#0072B2",
    "cf-root": "#56B4E9",
    "hdt": "#D55E00",
    "dtree": "#F0C030",
    "cf-blocked": "#009E73",
    "cf-batch": "#CC79A7",
    "auto": "#882255",
    "static": "#999933",
    "offline": "#663300",
    "cf-lca-unflattened": "#332288",
    "cf-lca-untracked": "#666666",
}
_HATCHES = ("/////", "xxxxx", "-----", "\\\\\\\\\\", "+++++", "|||||")
MARKERS = "os^DvPX*<>"

REPEATS_NOTE = "Medians, with error bars over the range of the repeats."

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e4e4e4",
    "hatch.linewidth": 0.7,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.usetex": False,
}
_DPI = 160
_CHARACTERS_PER_INCH = 14  # at the size of a label


@dataclass(frozen=True)
class Look:
    colour: str
    hatch: str
    marker: str


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    figure: Figure

    def png(self) -> bytes:
        """With a palette, which takes a fraction of the space of true colour."""
        image = Image.open(io.BytesIO(self._save("png"))).convert("RGB")
        out = io.BytesIO()
        palette = image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        palette.save(out, "png", optimize=True)
        return out.getvalue()

    def pdf(self) -> bytes:
        """Without a date, so that the same records give the same bytes."""
        return self._save("pdf", CreationDate=None)

    def _save(self, kind: str, **metadata: None) -> bytes:
        out = io.BytesIO()
        with styled(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            self.figure.savefig(out, format=kind, dpi=_DPI, metadata=metadata)
        return out.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):  # type: ignore[arg-type]
        yield


def looks(series: Sequence[Series]) -> dict[Series, Look]:
    """A built-in backend has one solid colour in every figure; all else is hatched.

    An external backend named after a built-in one (cpp-hdt, or hdt itself) takes that one's colour.
    """
    own, colours = _OWN_COLOURS, list(reversed(_OWN_COLOURS.values()))
    namesakes = [_namesake(one.backend) for one in series]
    taken = {own[name] for name in namesakes if name}
    spare = itertools.cycle([colour for colour in colours if colour not in taken] or colours)
    result: dict[Series, Look] = {}
    for one, name, marker in zip(series, namesakes, itertools.cycle(MARKERS)):
        colour = own[name] if name else next(spare)
        hatches = ("", *_HATCHES) if one.built_in else _HATCHES
        earlier = [look.hatch for look in result.values() if look.colour == colour or not name]
        hatch = min(hatches, key=earlier.count)
        result[one] = Look(colour, hatch, marker)
    return result


def _namesake(backend: str) -> str | None:
    text = backend.lower()
    matches = (name for name in _OWN_COLOURS if re.search(rf"(^|\W|_){name}($|\W|_)", text))
    return max(matches, key=len, default=None)


def wrapped(text: str, inches: float) -> str:
    lines = broken(text, max(8, int(inches * _CHARACTERS_PER_INCH)))
    return "\n".join(line.strip() for line in lines)


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers, as many as its range has room for."""
    limits = axes.get_ylim()
    span = limits[1] / limits[0]
    steps = (1, 1.5, 2, 3, 5, 7) if span < 10 else (1, 2, 5) if span < 150 else (1, 3)
    axes.yaxis.set_major_locator(LogLocator(subs=steps if span < 5000 else (1,), numticks=20))
    plain_ticks(axes.yaxis)


def plain_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def draw_line(axes: Axes, xs: Iterable[float], samples: Sequence[Sample], look: Look) -> Artist:
    """Medians joined by a line, with error bars over the range of the repeats."""
    xs = list(xs)
    lows, highs = [s.low for s in samples], [s.high for s in samples]
    axes.vlines(xs, lows, highs, color=look.colour, linewidth=0.8)
    (line,) = axes.plot(
        xs,
        [sample.median for sample in samples],
        color=look.colour,
        linestyle="--" if look.hatch else "-",
        linewidth=1.3,
        marker=look.marker,
        markersize=4.5,
        markerfacecolor="white" if look.hatch else look.colour,
    )
    return line


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Above the axes, in as few rows of even length as fit. The figure grows to make room."""
    width, height = figure.get_size_inches()
    labels = [wrapped(label, width - 1) for _, label in entries]
    column = 0.6 + max(map(len, labels)) / _CHARACTERS_PER_INCH
    rows = -(-len(labels) // max(1, int(width / column)))
    figure.legend(
        [handle for handle, _ in entries],
        # Matplotlib leaves out a label that starts with an underscore.
        [" " + label if label.startswith("_") else label for label in labels],
        loc="outside upper center",
        ncols=-(-len(labels) // rows),
        columnspacing=1.4,
        handleheight=1.0,
    )
    figure.set_size_inches(width, height + 0.2 * rows)


def add_caption(figure: Figure, sentences: Iterable[str]) -> None:
    width, height = figure.get_size_inches()
    text = wrapped(" ".join(sentences), width * 1.25)
    figure.supxlabel(text, fontsize=7.5, color="#444444")
    figure.set_size_inches(width, height + 0.13 * (1 + text.count("\n")))
