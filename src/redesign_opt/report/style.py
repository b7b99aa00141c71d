"""The look that all figures share."""

import io
import warnings
from pathlib import Path

from cycler import cycler
from matplotlib.figure import Figure

from redesign_opt.files.output import write_files
from redesign_opt.results.numbers import one_line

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


def new_figure(rows: int = 1, columns: int = 1) -> Figure:
    """An empty figure in the package's style. Its panels are `figure.axes`, row by row."""
    width, height = (6.8, 4.6) if rows * columns == 1 else (4.6 * columns, 3.1 * rows + 0.9)
    figure = Figure(figsize=(max(width, 6.8), height), dpi=150, layout="constrained")
    for axes in figure.subplots(rows, columns, squeeze=False).flat:
        axes.set_prop_cycle(cycler(color=COLOURS))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E6E6E6", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure as a PNG, with one legend below its panels, where it covers nothing."""
    write_files({Path(path): png_bytes(figure)})


def png_bytes(figure: Figure) -> bytes:
    """The figure as `save_figure` writes it."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legends.clear()
    if entries:
        fitting = int(figure.get_figwidth() / (0.075 * max(map(len, entries)) + 0.7))
        columns = max(1, min(fitting, len(entries)))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
        )
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return one_line(text).replace("$", r"\$")


def with_unit(name: str, unit: str) -> str:
    """An axis label from a user's name and unit."""
    return plain(f"{name} ({unit})" if unit else name)
