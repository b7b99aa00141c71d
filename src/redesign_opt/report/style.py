"""The look that all figures share."""

import io
import warnings
from pathlib import Path

from cycler import cycler
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from redesign_opt.files.output import write_files
from redesign_opt.results.number_text import one_line

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
GREY = "#999999"
INK, GRID = "#1B1F24", "#E6E6E6"
# Of an entry in a legend, in inches.
_CHARACTER_WIDTH = 0.075
_HANDLE_WIDTH = 0.7


def new_figure(rows: int = 1, columns: int = 1) -> Figure:
    """Return an empty figure in the package's style.

    Args:
        rows: The number of rows of panels.
        columns: The number of panels in a row.

    Returns:
        The figure. Its panels are `figure.axes`, row by row.
    """
    width = max(4.6 * columns, 6.8)  # inches
    height = 4.6 if rows == columns == 1 else 3.1 * rows + 0.9
    figure = Figure(figsize=(width, height), dpi=150, layout="constrained")
    for axes in figure.subplots(rows, columns, squeeze=False).flat:
        axes.set_prop_cycle(cycler(color=COLOURS))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=GRID, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure as a PNG, with one legend below its panels, where it covers nothing.

    Args:
        figure: The figure, from `new_figure` or a `plot_` function.
        path: The file to write. A failure leaves an earlier file whole.
    """
    write_files({Path(path): png_bytes(figure)})


def png_bytes(figure: Figure) -> bytes:
    """Return the figure as `save_figure` writes it."""
    _put_legend_below(figure)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def _put_legend_below(figure: Figure) -> None:
    handles_by_label: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        handles_by_label.update(zip(labels, handles, strict=True))
    figure.legends.clear()
    if not handles_by_label:
        return
    longest_label = max(len(label) for label in handles_by_label)
    entry_width = _CHARACTER_WIDTH * longest_label + _HANDLE_WIDTH
    columns_that_fit = int(figure.get_figwidth() / entry_width)
    figure.legend(
        handles_by_label.values(),
        handles_by_label.keys(),
        loc="outside lower center",
        ncols=max(1, min(columns_that_fit, len(handles_by_label))),
        frameon=False,
    )


def escape_mathtext(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return one_line(text).replace("$", r"\$")


def axis_label(name: str, unit: str) -> str:
    """Return an axis label from a user's name and unit."""
    return escape_mathtext(f"{name} ({unit})" if unit else name)
