import pytest
from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from ruinsym._algebra.balls import TooCoarse, precision, refine
from ruinsym._algebra.roots import isolate, roots_by_flint, roots_by_mpmath

S = fmpq_poly([0, 1])
CLOSE = (S + 1) * (S + 1 + fmpq(1, 10**30)) * (S**2 + S + 1)


@pytest.mark.parametrize("polynomial", [fmpq_poly([-36, -323, -496, 816, 2048, 1024]), CLOSE])
def test_mpmath_and_flint_find_the_same_roots(polynomial):
    with precision(600):
        first, second = (find(acb_poly(polynomial)) for find in (roots_by_mpmath, roots_by_flint))
        assert len(first) == len(second) == polynomial.degree()
        for ours, theirs in ((first, second), (second, first)):
            assert all(any(abs(a - b) < arb(10) ** -80 for b in theirs) for a in ours)


@pytest.mark.parametrize(
    "polynomial",
    [
        CLOSE,
        CLOSE * (S**9 + 7),
        (6 * S - 5) * (S + 40) ** 40 + 5 * 40**40 + 1,
        (S + 10**9) * ((S + 1) ** 20 - fmpq(1, 2)) * (S + fmpq(1, 10**12)),
        S**3 + 10**1200,
    ],
)
def test_enclosures_match_flints_own_isolation(polynomial):
    def attempt(_bits):
        ours = isolate(acb_poly(polynomial), real=True)
        theirs = [root for root, _ in polynomial.complex_roots() if root.imag.is_zero() or root.imag > 0]
        assert sum(root.imag.is_zero() for root in ours) == sum(root.imag.is_zero() for root in theirs)
        return [sum(a.overlaps(b) for a in ours) for b in theirs], len(ours)

    matches, count = refine(attempt, 400)
    assert matches == [1] * count


def test_a_repeated_root_is_never_certified():
    with precision(200), pytest.raises(TooCoarse):
        isolate(acb_poly.from_roots([1, 1, acb(2, 1)]), real=False)
