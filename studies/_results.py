"""What the studies share: where results go, and how they are set beside a paper's values."""

import csv
from pathlib import Path

import redesign_opt as ro

ROOT = Path(__file__).resolve().parent.parent
COLUMNS = ["quantity", "paper", "ours", "tolerance", "status", "reason"]


class Results:
    """One paper's folder under results/."""

    def __init__(self, name):
        self.name = name
        self.folder = ROOT / "results" / name
        self.folder.mkdir(parents=True, exist_ok=True)
        self.rows = []

    def table(self, name, header, rows):
        """Write NAME.csv."""
        with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(header)
            writer.writerows([_text(cell, 6) for cell in row] for row in rows)

    def figure(self, name, figure, header, rows):
        """Write NAME.png, and its data as NAME.csv."""
        ro.save_figure(figure, self.folder / f"{name}.png")
        self.table(name, header, rows)

    def compare(self, quantity, paper, ours, *, within=None, share=None, factor=None, reason=""):
        """Compare two numbers by one tolerance: a difference, a share of the paper's, or a factor.

        `reason` is shown only if they differ, and is then required.
        """
        if within is not None:
            tolerance, agrees = f"{within:g}", abs(ours - paper) <= within
        elif share is not None:
            tolerance, agrees = f"{share:.0%}", abs(ours - paper) <= share * abs(paper)
        else:
            tolerance, agrees = f"factor of {factor:g}", paper / factor <= ours <= paper * factor
        self.claim(quantity, paper, ours, tolerance, agrees, reason)

    def claim(self, quantity, paper, ours, tolerance, agrees, reason=""):
        """Record a comparison that the study has judged itself, such as a range or a trend."""
        if not agrees and not reason:
            raise ValueError(f"{quantity}: {ours} differs from {paper}, and no reason is given")
        status = ["agrees", ""] if agrees else ["differs", reason]
        self.rows.append([quantity, _text(paper, 5), _text(ours, 5), tolerance, *status])

    def finish(self):
        """Write comparison.csv, and the same rows between this paper's marks in the docs."""
        self.table("comparison", COLUMNS, self.rows)
        lines = [COLUMNS, ["---"] * len(COLUMNS), *self.rows]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        replace_in_page("validation.md", self.name, table)
        agreeing = sum(row[4] == "agrees" for row in self.rows)
        print(f"results/{self.name}: {agreeing} of {len(self.rows)} quantities agree")


def replace_in_page(page, mark, text):
    """Put `text` between <!-- MARK --> and <!-- /MARK --> in a page of the docs."""
    path = ROOT / "docs" / page
    start, end = f"<!-- {mark} -->", f"<!-- /{mark} -->"
    before, rest = path.read_text(encoding="utf-8").split(start)
    after = rest.split(end)[1]
    path.write_text(f"{before}{start}\n{text}\n{end}{after}", encoding="utf-8", newline="\n")


def _text(value, digits):
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
