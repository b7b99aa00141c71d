"""What the studies share: where results go, and how they are set beside a paper's values."""

import csv
import sys
from pathlib import Path

import numpy as np

import redesign_opt as ro

ROOT = Path(__file__).resolve().parents[2]
POINTS = ["series", "redesign_probability", "mean_mass"]
BARS = ["panel", "group", "from", "to", "percent_of_futures"]
COLUMNS = ["quantity", "paper", "ours", "tolerance", "status", "reason"]
AGREES, MORE_ACCURATE, DIFFERS, UNEXPLAINED = (
    "agrees",
    "ours is more accurate",
    "differs",
    "unexplained",
)


class Results:
    """A folder under results/. Several scripts share one by numbering their `part`.

    A script run with --figures-only writes its figures and their data, and no table.
    """

    def __init__(self, name, part=1):
        self.name, self.part = name, part
        self.folder = ROOT / "results" / name
        self.folder.mkdir(parents=True, exist_ok=True)
        self.figures_only = "--figures-only" in sys.argv[1:]
        self.rows = []

    def table(self, name, header, rows):
        """Write NAME.csv."""
        if not self.figures_only:
            self._write_csv(name, header, rows)

    def figure(self, name, figure, header, rows):
        """Write NAME.png, and its data as NAME.csv."""
        ro.save_figure(figure, self.folder / f"{name}.png")
        self._write_csv(name, header, rows)

    def compare(
        self,
        quantity,
        paper,
        ours,
        *,
        within=None,
        share=None,
        factor=None,
        reason="",
        otherwise=DIFFERS,
    ):
        """Compare two numbers by one tolerance: a difference, a share of the paper's, or a factor.

        `reason` is shown only if they differ, and is then required. `otherwise` is their status.
        """
        if within is not None:
            tolerance, agrees = f"{within:g}", abs(ours - paper) <= within
        elif share is not None:
            tolerance, agrees = f"{share:.0%}", abs(ours - paper) <= share * abs(paper)
        else:
            tolerance, agrees = f"factor of {factor:g}", paper / factor <= ours <= paper * factor
        self.claim(quantity, paper, ours, tolerance, agrees, reason, otherwise)

    def claim(self, quantity, paper, ours, tolerance, agrees, reason="", otherwise=DIFFERS):
        """Record a comparison that the study has judged itself, such as a range or a trend."""
        if not agrees and not reason:
            raise ValueError(f"{quantity}: {ours} differs from {paper}, and no reason is given")
        status = [AGREES, ""] if agrees else [otherwise, reason]
        self.rows.append([quantity, _text(paper, 5), _text(ours, 5), tolerance, *status])

    def finish(self):
        """Write this script's rows into comparison.csv, and print how many agree."""
        rows = self._other_parts() + [[str(self.part), *row] for row in self.rows]
        rows.sort(key=lambda row: int(row[0]))
        self.table("comparison", ["part", *COLUMNS], rows)
        agreeing = sum(row[4] == AGREES for row in self.rows)
        print(f"results/{self.name}: {agreeing} of {len(self.rows)} quantities agree")

    def _write_csv(self, name, header, rows):
        with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(header)
            writer.writerows([_text(cell, 6) for cell in row] for row in rows)

    def _other_parts(self):
        """The rows that this paper's other scripts have written."""
        path = self.folder / "comparison.csv"
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        return [row for row in csv.reader(lines[1:]) if row[0] != str(self.part)]


def markdown(header, rows):
    """Return a table as Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def mark_inferred(axes, outcomes):
    """Mark what our model gives for policies that the paper implies but does not print."""
    axes.plot(
        [100 * outcome.redesign_probability for outcome in outcomes],
        [outcome.mean_cost for outcome in outcomes],
        "D",
        color="#009E73",
        fillstyle="none",
        markersize=9,
        markeredgewidth=1.5,
        label="Ours, with margins inferred from the paper",
        zorder=6,
    )


def mark_paper(axes, x, y, label="Stated in the paper"):
    """Mark the paper's values on a figure."""
    axes.plot(
        x, y, "X", color="black", markeredgecolor="white", markersize=9, label=label, zorder=5
    )


def points(label, outcomes):
    """Rows of a front's figure: the series, the probability of redesign and the mean cost."""
    return [[label, outcome.redesign_probability, outcome.mean_cost] for outcome in outcomes]


def bars(figure):
    """Rows of a figure of histograms: the panel, the group, the bin's two edges and its height."""
    return [
        [number, group.get_label(), bar.get_x(), bar.get_x() + bar.get_width(), bar.get_height()]
        for number, axes in enumerate(figure.axes, start=1)
        for group in axes.containers
        for bar in group
        if bar.get_height()
    ]


def statistics(values, weights):
    """The mean, the standard deviation, the least and the greatest value over the futures."""
    mean = values @ weights
    return [mean, np.sqrt((values - mean) ** 2 @ weights), values.min(), values.max()]


def _text(value, digits):
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
