"""Models from the papers, and comparisons at full precision, for tests to share."""

import mpmath
import sympy

import ruinsym as rs

EXPONENTIAL = "Exponential(rate=1)"


def two_class(start="fresh", first="Exponential(rate=1)", second="Exponential(rate=0.5)", **others):
    """The example of the paper on two classes with an Erlang common shock."""
    return rs.Portfolio(
        lines={"motor": {"claims": first}, "property": {"claims": second}},
        sources=[
            {"lines": ["motor"], "rate": 0.25},
            {"lines": ["property"], "rate": 0.75},
            {"lines": ["motor", "property"], "wait": "Hypoexponential(rates=[0.5, 1.5])", "start": start},
        ],
        **{"premium": 4, **others},
    )


def three_class(rates):
    """The three exponential lines of Iwanicka's multi-class model."""
    return rs.Portfolio(
        loading=0.05,
        lines={
            name: {"claims": rs.Exponential(rate=rate)} for name, rate in zip("abc", (0.5, 2, 3), strict=True)
        },
        sources=[
            {"lines": list(hit), "rate": rate}
            for hit, rate in zip(("a", "b", "c", "ab", "bc"), rates, strict=True)
        ],
    )


def digits_of(estimate, reference, *, survival=False):
    """The estimate, rounded to as many digits as the reference has, beside the reference."""
    count = len(reference.split("e")[0].replace(".", "").lstrip("-0"))
    with mpmath.workdps(count + 20):
        value = 1 - estimate.value if survival else estimate.value
        assert estimate.error < abs(value) / 10 ** (count + 1)
        return mpmath.nstr(value, count), mpmath.nstr(mpmath.mpf(reference), count)


def covers(estimate, truth, digits):
    """Whether the error holds a truth that is good to 60 digits, and is small enough for `digits`."""
    with mpmath.workdps(80):
        truth = mpmath.mpf(sympy.N(truth, 70)) if isinstance(truth, sympy.Basic) else mpmath.mpf(truth)
        is_near = abs(estimate.value - truth) <= estimate.error + abs(truth) / mpmath.mpf(10) ** 58
        return is_near and estimate.error <= abs(truth) / mpmath.mpf(10) ** digits
