"""Timing and memory for the benchmarks, which report ratios within one run."""

import subprocess
import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, which is the one least disturbed by other processes."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(program: str) -> float:
    """The peak resident memory of a fresh Python that runs `program`. Needs Linux."""
    # VmHWM starts anew at exec; getrusage would include this process's own peak.
    footer = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    run = subprocess.run([sys.executable, "-c", program + footer], capture_output=True, text=True, check=True)
    return int(run.stdout.split()[-1]) / 1024


def report(
    what: str, measured: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print one figure beside its target."""
    if at_least is not None:
        target, met = f"at least {at_least:g}", measured >= at_least
    else:
        assert at_most is not None
        target, met = f"at most {at_most:g}", measured <= at_most
    print(f"{what}: {measured:.3g} (target: {target}; {'met' if met else 'MISSED'})", flush=True)
