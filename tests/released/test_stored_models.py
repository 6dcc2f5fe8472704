"""Model files as users stored them with a release. They are never edited, and must keep their meaning."""

import math
from pathlib import Path

import pytest

import ruinsym as rs

FORMAT_1 = Path(__file__).parent / "format-1"
# The capital, the horizon, and ψ from a reference computation or by hand, with its tolerance.
MEANINGS = {
    "one-line": (10, None, 0.0506805818564793, 1e-14),
    "several-lines": (10, None, 1 - 0.792050060411761072, 1e-14),
    "volatility-and-environment": (5, None, 0.39961583065442598, 1e-14),
    "separate-lines": ((5, 5), 20, 0.5912590565, 1e-6),
    "copula": (6, None, math.exp(-1) / 1.2, 1e-7),
    "dependent-claims": (20, None, 0.1254, 2e-4),
    "empirical": (20, None, 0.00015684363070137101, 1e-11),
    "discrete": (10, None, 0.310941074175, 1e-12),
    "life": (0.9, None, 0.0013709503239, 1e-13),
}


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.toml")), ids=lambda path: path.stem)
def test_a_stored_file_keeps_its_meaning(path):
    capital, horizon, ruin, tolerance = MEANINGS[path.stem]
    assert rs.solve(rs.load(path), horizon=horizon).ruin(capital) == pytest.approx(ruin, abs=tolerance, rel=0)
