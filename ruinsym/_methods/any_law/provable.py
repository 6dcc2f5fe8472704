"""Which laws are known well enough in doubles for a bracket to be called proved."""

from ruinsym._laws import Geometric, Layer, Lognormal, Mixture, Scaled, Weibull
from ruinsym._laws.gamma import GammaFamily
from ruinsym._laws.law import Law
from ruinsym._laws.pareto import PowerTail

# Within this factor of 1, shapes keep tails and stop-losses to a hundredth of `bounds.INPUT_ERROR`.
WIDEST_SHAPE = 100


def is_provable(law: Law) -> bool:
    """Whether its tail and stop-loss are finite sums or special functions, with no quadrature or table.

    That SymPy has a formula for them is not enough: a `Density`, or a layer with a limit, does not use it.
    """
    if isinstance(law, Mixture) and not law._is_signed:
        return all(map(is_provable, law._laws))
    if isinstance(law, Scaled):
        return is_provable(law._law)
    if law._atoms is not None or isinstance(law, Geometric):
        return True
    if isinstance(law, Layer):
        return bool(law._limit.is_infinite) and _is_special_function(law._law)
    return _is_special_function(law)


def _is_special_function(law: Law) -> bool:
    if isinstance(law, Lognormal):
        return bool(law._sigma * WIDEST_SHAPE >= 1)
    if isinstance(law, GammaFamily | Weibull | PowerTail):
        return bool(1 <= law._shape * WIDEST_SHAPE <= WIDEST_SHAPE**2)
    return False
