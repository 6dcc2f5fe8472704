"""`ruinsym solve` on the two-class example, against the time that importing SymPy takes."""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import report, seconds


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


with tempfile.TemporaryDirectory() as folder:
    model = str(Path(folder, "model.toml"))
    python("-m", "ruinsym", "example", "two-class-erlang", "--output", model)
    solving = seconds(lambda: python("-m", "ruinsym", "solve", model), repeats=7)
    importing = seconds(lambda: python("-c", "import sympy"), repeats=7)

print(f"ruinsym solve: {solving:.2f} s; import sympy: {importing:.2f} s")
report("solve, over import sympy", solving / importing, at_most=3)
