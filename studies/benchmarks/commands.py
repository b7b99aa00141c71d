"""How the command line starts and scales."""

from benchmarks.timing import in_new_process


def measure():
    help_time, smt_time = (
        in_new_process(*arguments, repeats=5)[0]
        for arguments in (["-m", "redesign_opt", "--help"], ["-c", "import smt.surrogate_models"])
    )
    rows = [
        (
            "`--help` against importing smt",
            "at most a third",
            f"{help_time / smt_time:.2f} ({help_time:.2f} s against {smt_time:.2f} s)",
            help_time <= smt_time / 3,
        )
    ]
    (few, _), (many, memory) = (
        in_new_process("-m", "redesign_opt", "run", "--futures", str(count), repeats=1)
        for count in (100_000, 1_000_000)
    )
    return [
        *rows,
        (
            "`run` with 1,000,000 futures, the limit, against 100,000",
            "at most 12 times, under 1 GB",
            f"{many / few:.1f} times ({many:.0f} s against {few:.1f} s), {memory:.0f} MB",
            many <= 12 * few and memory < 1000,
        ),
    ]
