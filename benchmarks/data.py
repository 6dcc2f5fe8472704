"""Ten times the rows of claims (1e5 to 1e6) should cost at most 15 times the time and the memory."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import peak_megabytes, report, seconds

import ruinsym as rs
from ruinsym._text.tables import read_table

SIZES = (100_000, 1_000_000)


def write_claims(path: Path, size: int) -> Path:
    generator = np.random.default_rng(size)
    days = np.datetime64("2015-01-01") + np.sort(generator.integers(3653, size=size))
    amounts = generator.lognormal(0.8, 1, size)
    rows = (f"{day},north,{amount:.6f}\n" for day, amount in zip(days.astype(str), amounts, strict=True))
    path.write_text("Date,Region,Total\n" + "".join(rows))
    return path


def read(path: Path) -> object:
    table = read_table(path, ["Total", "Date"])
    return table.numbers("Total"), table.dates("Date")


def fit(path: Path) -> object:
    return rs.fit(path, column="Total", date_column="Date")


def solve_empirical(path: Path) -> object:
    model = rs.classical(claims=rs.Empirical(file=path, column="Total"), rate=1, loading=0.2)
    return rs.solve(model, digits=6).ruin([0, 10, 100])


def main() -> None:
    # Memory is that of a fresh process less its imports, which would flatter the ratio.
    here = str(Path(__file__).parent)
    imports = f"import sys; sys.path.insert(0, {here!r}); import data, ruinsym._analysis.fit"
    base = peak_megabytes(imports)
    with tempfile.TemporaryDirectory() as folder:
        first, *paths = (write_claims(Path(folder, f"{size}.csv"), size) for size in (100, *SIZES))
        for name, job in (("reading", read), ("fit", fit), ("solving the empirical law", solve_empirical)):
            job(first)
            small, large = (seconds(partial(job, path), repeats=1) for path in paths)
            report(f"{name}, time ({small:.2f} s, {large:.2f} s)", large / small, at_most=15)
            programs = (f"{imports}; data.{job.__name__}({str(path)!r})" for path in paths)
            small, large = (peak_megabytes(program) - base for program in programs)
            report(f"{name}, memory ({small:.0f} MB, {large:.0f} MB)", large / small, at_most=15)


if __name__ == "__main__":
    main()
