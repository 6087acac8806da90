"""The one style of every figure. Importing this module sets it, and `applied` sets it again for a while.

Text is never read as mathtext, so a user's `$` shows as typed: write β, φ and ² as those characters.
"""

import importlib
import io
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, LogFormatter, LogFormatterMathtext
from PIL import Image

from phigamma.report.wording import superscript

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#8C8C8C"]
AFTER, BEFORE = PALETTE[:2]
INK, MUTED = "#22272E", "#68707A"
MARKERS = "osD^vPX*"
WIDTH = 7.0  # inches: the printed page's text
DPI = 150
_GAP = 9  # pixels around a panel
_FONT = "DejaVu Sans"  # comes with Matplotlib; a reader of the SVG may have only the others
_SVG_FONTS = "font-family: 'DejaVu Sans', Arial, sans-serif"
_EAST_ASIAN = ("Noto Sans CJK KR", "Noto Sans KR", "Malgun Gothic", "Apple SD Gothic Neo", "AppleGothic", "NanumGothic")
_INDIAN = ("Noto Sans Devanagari", "Nirmala UI", "Kohinoor Devanagari")


def _import_seaborn() -> Any:
    """Seaborn without its optional SciPy parts (clustering, cumulative densities), which take over a second to load."""
    skipped = [name for name in ("scipy.stats", "scipy.cluster") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(skipped))  # type: ignore[arg-type]
    try:
        return importlib.import_module("seaborn")
    finally:
        for name in skipped:
            del sys.modules[name]


def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    found = (next((name for name in names if name in installed), None) for names in (_EAST_ASIAN, _INDIAN))
    return [_FONT, *filter(None, found)]


seaborn = _import_seaborn()
mpl.rcdefaults()  # a user's matplotlibrc must not change a report
seaborn.set_theme(
    context="paper",
    style="whitegrid",
    palette=PALETTE,
    rc={
        **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize", "legend.title_fontsize"), 8),
        **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "figure.labelsize"), 9),
        "font.family": [_FONT],
        "axes.edgecolor": "#AEB4BB",
        "axes.formatter.limits": (-4, 7),
        "axes.formatter.useoffset": False,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # spares a search for the title's place at every draw
        "figure.titlesize": 10,
        "grid.color": "#E6E8EB",
        "grid.linewidth": 0.6,
        "legend.frameon": False,
        "lines.linewidth": 1.5,
        "lines.markersize": 4.5,
        "svg.fonttype": "none",
        "svg.hashsalt": "phigamma",
        "text.parse_math": False,
    },
)
SETTINGS = mpl.rcParams.copy()


def applied() -> AbstractContextManager[None]:
    """The style for the length of a block, whatever a notebook or a supplement has set since it was imported."""
    return mpl.rc_context({key: SETTINGS[key] for key in SETTINGS if key not in ("backend", "interactive")})


def figure(rows: int = 1, columns: int = 1, *, height: float | None = None, width: float = WIDTH, **grid: Any) -> Any:
    """A figure as wide as the page, and its axes as `Figure.subplots` gives them, which also takes `grid`."""
    height = height or min(3.3 if rows == 1 else 0.6 + 2.0 * rows, 9.0)
    made = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(made)
    return made, made.subplots(rows, columns, **grid)


def target_line(ax: Axes, beta: float, *, vertical: bool = False, label: str | None = "target") -> Line2D:
    """The target beta, dashed, with an entry for the legend."""
    draw = ax.axvline if vertical else ax.axhline
    return draw(beta, color=INK, linestyle=(0, (5, 3)), linewidth=1.0, label=label, zorder=1.8)


def line_style(index: int) -> dict[str, Any]:
    """Colour, marker and dashes of a series, which tell it from the others in grey print too."""
    turn, at = divmod(index, len(PALETTE))
    return {
        "color": PALETTE[at],
        "marker": MARKERS[(at + turn) % len(MARKERS)],
        "linestyle": ("-", "--", ":")[turn % 3],
    }


def legend(made: Figure, handles: Sequence[Any] | None = None, columns: int | None = None) -> None:
    """One legend above all panels, where it hides no data, with each label once. It replaces the panels' own."""
    entries = {}
    for ax in made.axes:
        entries.update({label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)})
        if own := ax.get_legend():
            own.remove()
    if handles is not None:
        entries = {handle.get_label(): handle for handle in handles}
    if entries:
        fitting = int(
            made.get_figwidth() * 15 // (max(len(line) for label in entries for line in label.split("\n")) + 7)
        )
        one_row = sum(len(label) + 7 for label in entries) <= made.get_figwidth() * 15
        columns = columns or (len(entries) if one_row else max(1, min(len(entries), fitting)))
        # A long legend adds to the figure's height, and takes none from the panels.
        lines = -(-len(entries) // columns) * max(label.count("\n") + 1 for label in entries)
        made.set_figheight(made.get_figheight() + 0.15 * max(0, lines - 3))
        made.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


class _PlainPowers(LogFormatter):
    """Labels of a logarithmic axis without mathtext."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        mantissa, exponent = f"{x:.0e}".split("e")
        if abs(int(exponent)) < 4:
            return f"{x:g}"
        return f"{'' if mantissa == '1' else mantissa + '×'}10{superscript(str(int(exponent)))}"


@dataclass(frozen=True)
class Rendered:
    """A figure's files, and the characters that no installed font could draw in the PNG."""

    svg: str
    png: bytes
    missing: str


def render(made: Figure) -> Rendered:
    """Lay the figure out once, and draw it once for each format."""
    for axis in (axis for ax in made.axes for axis in (ax.xaxis, ax.yaxis)):
        if type(locator := axis.get_major_locator()) is AutoLocator:
            locator.set_params(nbins=6)  # ticks are most of what a figure costs
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(_PlainPowers())
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(_PlainPowers(labelOnlyBase=False))
    canvas = made.canvas if isinstance(made.canvas, FigureCanvasAgg) else FigureCanvasAgg(made)
    made.set_dpi(DPI)
    svg, png = io.StringIO(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        missing = _draw(made, canvas)
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        pixels.save(png, "png", compress_level=2, dpi=(DPI, DPI))
        made.set_layout_engine(None)
        made.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    source = re.sub(r"font-family: '[^;\"]*(?=[;\"])", _SVG_FONTS, svg.getvalue())
    # XML has no way to write control characters.
    return Rendered(re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "", source), png.getvalue(), missing)


def _place_row(made: Figure) -> None:
    """Lay out one row of equal panels in a single pass, where Matplotlib's layout, left to the rest, takes two."""
    axes, specs = made.axes, [ax.get_subplotspec() for ax in made.axes]
    for at, (ax, spec) in enumerate(zip(axes, specs, strict=True)):
        if spec is None or spec.get_geometry() != (1, len(axes), at, at) or ax.get_aspect() != "auto":
            return
        if np.ptp(np.asarray(spec.get_gridspec().get_width_ratios())) > 0 or not ax.get_visible():
            return
    if not axes or made.texts or len(made.legends) > 1:
        return
    made.set_layout_engine(None)
    boxes = [(ax.bbox.extents, (ax.get_tightbbox(for_layout_only=True) or ax.bbox).extents) for ax in axes]
    left, bottom, right, top = np.array([np.abs(np.subtract(outer, inner)) for inner, outer in boxes]).T + _GAP
    above = top.max() + sum(made.bbox.height - legend.get_window_extent().y0 for legend in made.legends)
    page_width, page_height = made.bbox.size
    width, height = (page_width - left.sum() - right.sum()) / len(axes), page_height - bottom.max() - above
    starts = np.cumsum(left + width + right) - width - right
    for ax, start in zip(axes, starts, strict=True):
        ax.set_position((start / page_width, bottom.max() / page_height, width / page_width, height / page_height))


def _lacking(letters: set[str], families: Sequence[str]) -> set[str]:
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[name]))) for name in families
    ]
    return {letter for letter in letters if not any(font.get_char_index(ord(letter)) for font in fonts)}


def _draw(made: Figure, canvas: FigureCanvasAgg) -> str:
    """Draw, and return the characters that no font has. Several fonts are slow, so they are used only if needed."""
    _place_row(made)
    canvas.draw()
    texts = made.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    if missing := _lacking(letters, [_FONT]):
        families = _families()
        for text in texts:
            text.set_fontfamily(families)
        _place_row(made)
        canvas.draw()
        missing = _lacking(missing, families)
    return "".join(sorted(missing))
