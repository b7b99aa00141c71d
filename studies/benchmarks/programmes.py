"""How long test programmes take, against the panel's run."""

from benchmarks.real_parts import cold
from benchmarks.timing import in_new_process


def measure():
    panel = in_new_process("-m", "redesign_opt", "run")[0]
    one_retest = cold("retests", 1)[0]
    for title, study, against, most in [
        ("`run` of the rod with two tests, against the panel's", ["programmes"], panel, 4),
        (
            "`compare` of the rod's five programmes, against the panel's `run`",
            ["programmes", "--compare"],
            panel,
            10,
        ),
        ("`run` of the rod with ten retests, against one", ["retests", 10], one_retest, 10),
    ]:
        seconds, memory = cold(*study)
        yield (
            f"A cold {title}",
            f"at most {most} times",
            f"{seconds / against:.1f} times ({seconds:.0f} s against {against:.1f}), "
            f"{memory:.0f} MB",
            seconds <= most * against,
        )
