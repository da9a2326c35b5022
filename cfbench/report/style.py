"""What the figures share: their size and fonts, a look for each backend, legends, and saving."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from PIL import Image

from cfbench.errors import CfbenchError
from cfbench.report.markup import broken
from cfbench.report.model import Series

# Colour-blind readers can distinguish these. Most are Okabe and Ito's or Paul Tol's.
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
_USER_COLOURS = ("#117733", "#EE3377", "#8844CC", "#44BBAA", "#AA7744", "#99CC44", "#CC2222")
_MARKERS = "os^DvP<>*hd"
_HATCHES = ("", "/////", "xxxxx", "-----", "\\\\\\\\\\", "+++++", "|||||")
_DASHES = ("-", "--", ":", "-.")

_DEFAULTS = {  # a user's style may change them
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#88888838",
    "hatch.linewidth": 0.7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_FIXED = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",  # the width is exact
    "svg.hashsalt": "cfbench",  # the same records give the same bytes
}
_NO_DATE: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_CHARACTER_EMS = 0.58
_SCREEN_DPI, _PRINT_DPI = 160, 300


class Look(NamedTuple):
    colour: str
    marker: str
    variant: int  # 0, or which other way to run a backend of this colour it is

    @property
    def hatch(self) -> str:
        return _HATCHES[self.variant % len(_HATCHES)]

    def line(self, *, markers: bool = True, joined: bool = True) -> dict[str, Any]:
        return {
            "color": self.colour,
            "marker": self.marker if markers else "",
            "linestyle": _DASHES[self.variant % len(_DASHES)] if joined else "",
            "markerfacecolor": "none" if self.variant else self.colour,
        }


@dataclass
class Appearance:
    """The user's choices, and the colours that all figures of a folder share."""

    width: float | None = None  # in inches
    styles: Sequence[str] = ()  # matplotlib's, by name or file
    labels: dict[str, str] = field(default_factory=dict)  # for axes and the titles of panels
    user_backends: list[str] = field(default_factory=list)  # in the order of their colours

    def __post_init__(self) -> None:
        with self.applied():  # refuses a bad style before anything is written
            pass

    @contextmanager
    def applied(self) -> Iterator[None]:
        size = {"font.size": 8 if self.width else 9}
        with matplotlib.rc_context(_DEFAULTS | size), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            for style in self.styles:
                try:
                    matplotlib.style.use(style)
                except (OSError, UnicodeError):
                    names = ", ".join(n for n in matplotlib.style.available if n[0] != "_")
                    raise CfbenchError(
                        f"'{style}' is not a matplotlib style; give a style file or one of {names}."
                    ) from None
            matplotlib.rcParams.update(_FIXED)  # type: ignore[arg-type]
            yield

    def looks(self, series: Iterable[Series]) -> dict[Series, Look]:
        """Each backend has one colour. A user's that is named after a built-in one, as cpp-hdt
        is, takes that colour and is hatched or dashed, like a further way to run a backend.
        """
        result: dict[Series, Look] = {}
        for one in sorted(set(series), key=Series.order):
            if namesake := _namesake(one.backend):
                place, colour = list(_OWN_COLOURS).index(namesake), _OWN_COLOURS[namesake]
            else:
                self.user_backends += [one.backend] * (one.backend not in self.user_backends)
                place = self.user_backends.index(one.backend)
                place, colour = place + 4, _USER_COLOURS[place % len(_USER_COLOURS)]
            taken = [look.variant for look in result.values() if look.colour == colour]
            least = int(bool(namesake) and not (one.built_in and one.lookahead))
            variant = max([least, *(used + 1 for used in taken)])
            result[one] = Look(colour, _MARKERS[place % len(_MARKERS)], variant)
        return result


def _namesake(backend: str) -> str | None:
    text = backend.lower()
    matches = (name for name in _OWN_COLOURS if re.search(rf"(^|\W|_){name}($|\W|_)", text))
    return max(matches, key=len, default=None)


class Picture(NamedTuple):
    """A figure that is drawn only when it is needed."""

    name: str
    caption: str
    draw: Callable[[Appearance], Figure]
    panels: int = 1  # the time to draw it grows with them
    remark: str = ""  # for the user, if it shows less than there is

    def figure(self, appearance: Appearance) -> Figure:
        """Laid out once, however often it is saved."""
        with appearance.applied():
            figure = self.draw(appearance)
            figure.align_ylabels()
            figure.set_layout_engine("constrained")
            figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
            figure.set_layout_engine(None)
        return figure


def saved(figure: Figure, form: str, appearance: Appearance, *, for_print: bool = False) -> bytes:
    """form is pdf, svg or png. A PNG for the screen has a palette, which takes far less space."""
    out, dpi = io.BytesIO(), _PRINT_DPI if for_print else _SCREEN_DPI
    with appearance.applied():
        figure.savefig(out, format=form, dpi=dpi, metadata=_NO_DATE.get(form))
    if form == "png" and not for_print:
        image, out = Image.open(out).convert("RGB"), io.BytesIO()
        image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(out, "png")
    return out.getvalue()


def em() -> float:
    """The size of the type, in inches."""
    return matplotlib.rcParams["font.size"] / 72


def text_inches(text: str) -> float:
    return max(map(len, text.split("\n"))) * _CHARACTER_EMS * em()


def wrapped(text: str, inches: float) -> str:
    lines = broken(text, max(8, int(inches / text_inches("x"))))
    return "\n".join(line.strip() for line in lines)


def short_number(value: float, _place: object = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.4g}"


def log_ticks(axis: Axis, inches: float) -> None:
    """Plain numbers on a logarithmic axis, as many as it has room for."""
    low, high = axis.get_view_interval()
    room = max(3, int(inches / em() / (3.2 if axis.axis_name == "x" else 2)))  # type: ignore[attr-defined]
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = LogLocator(subs=steps, numticks=99).tick_values(low, high)
        if len(shown := [tick for tick in ticks if low <= tick <= high]) <= room:
            break
    axis.set_ticks(shown[:: max(1, -(-len(shown) // room))])
    axis.set_major_formatter(FuncFormatter(short_number))
    axis.set_minor_locator(NullLocator())


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Above the axes, in as few rows of even length as fit. The figure grows to make room."""
    width, height = figure.get_size_inches()
    labels = [wrapped(label, width - 5 * em()) for _, label in entries]

    def inches(rows: int) -> float:
        """The widest columns that so many rows can have."""
        widest = sorted(map(text_inches, labels), reverse=True)[: -(-len(labels) // rows)]
        return sum(widest) + 3.2 * em() * len(widest)

    rows = next((n for n in range(1, len(labels)) if inches(n) <= width), len(labels))
    figure.legend(
        [handle for handle, _ in entries],
        # Matplotlib leaves out a label that starts with an underscore.
        [" " + label if label.startswith("_") else label for label in labels],
        loc="outside upper center",
        ncols=-(-len(labels) // rows),
        columnspacing=1,
        handlelength=1.8,
        handletextpad=0.4,
        labelspacing=0.3,
        borderpad=0,
    )
    figure.set_size_inches(width, height + 1.4 * em() * (rows + "".join(labels).count("\n")))


def ink() -> str:
    return matplotlib.rcParams["text.color"]


def background() -> str:
    return matplotlib.rcParams["axes.facecolor"]
