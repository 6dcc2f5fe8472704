"""The closed form beside R's actuar: build the model, and evaluate 1,000 capitals to 12 digits."""

import shutil
import subprocess

import numpy as np
import sympy
from measure import peak_megabytes, report, seconds

import ruinsym as rs

TARGETS = {10: 3, 20: 20, 50: 50}
CAPITALS = np.linspace(0, 50, 1000)
ACTUAR = """
suppressMessages(library(actuar))
k <- {shape}; u <- seq(0, 50, length.out = 1000); best <- Inf
for (i in 1:{repeats}) {{
  start <- Sys.time()
  psi <- ruin(claims = "Erlang", par.claims = list(shape = k, rate = k),
              wait = "exponential", par.wait = list(rate = 1), premium.rate = 1.2)
  values <- psi(u)
  best <- min(best, as.numeric(Sys.time() - start, units = "secs"))
}}
cat(sprintf("%.17g", c(best, values)))
"""
LARGE = """
import numpy, ruinsym as rs
model = rs.classical(claims=rs.Erlang(shape=200, rate=200), rate=1, premium=1.2)
rs.solve(model).ruin(numpy.linspace(0, 50, 1000))
"""


def ours(shape):
    # Nothing may be remembered from the run before.
    sympy.core.cache.clear_cache()
    model = rs.classical(claims=rs.Erlang(shape=shape, rate=shape), rate=1, premium=1.2)
    return rs.solve(model, digits=12).ruin(CAPITALS)


def theirs(shape):
    """actuar's best time and its values; None where R or actuar is missing."""
    if shutil.which("Rscript") is None:
        return None
    program = ACTUAR.format(shape=shape, repeats=2 if shape > 20 else 7)
    run = subprocess.run(["Rscript", "-"], input=program, capture_output=True, text=True, check=False)
    if run.returncode:
        return None
    time, *values = map(float, run.stdout.split())
    return time, np.array(values)


def beside_actuar():
    for shape, target in TARGETS.items():
        peer = theirs(shape)
        if peer is None:
            print("The comparison is skipped: it needs R with actuar (Debian: r-cran-actuar).")
            return
        time = seconds(lambda shape=shape: ours(shape), repeats=15)
        gap = np.abs(ours(shape) / peer[1] - 1).max()
        print(f"Erlang({shape}): {time * 1e3:.1f} ms against {peer[0] * 1e3:.0f} ms; they agree to {gap:.0e}")
        report(f"  times as fast as actuar at k = {shape}", peer[0] / time, at_least=target)


def two_hundred_phases():
    from scipy.linalg import expm

    generator = 200 * (np.eye(200, k=1) - np.eye(200))
    ladder = np.full(200, 1 / 240)
    flow = generator - np.outer(generator.sum(axis=1), ladder)
    truth = np.array([(ladder @ expm(flow * u)).sum() for u in CAPITALS[::111]])
    print(f"Erlang(200): {seconds(lambda: ours(200), repeats=2):.2f} s")
    report(
        "  relative gap to the matrix exponential", np.abs(ours(200)[::111] / truth - 1).max(), at_most=1e-9
    )
    report("  peak megabytes", peak_megabytes(LARGE), at_most=1000)


if __name__ == "__main__":
    beside_actuar()
    two_hundred_phases()
