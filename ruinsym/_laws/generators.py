"""Archimedean generators in doubles. Logarithms keep strong dependence from overflowing."""

import numpy as np

from ruinsym._laws.copulas import Archimedean, Clayton, Gumbel
from ruinsym._laws.law import Floats

# Below e^(−40), 1 − e^(−t) and log(1 + t) are t to the last bit.
_NEGLIGIBLE = -40.0


def log_generator(copula: Archimedean, log_levels: Floats) -> Floats:
    """log g(v) from log v, for alpha > 0."""
    alpha, depths = float(copula._alpha), np.abs(np.minimum(log_levels, 0))
    with np.errstate(all="ignore"):
        if isinstance(copula, Clayton):
            return np.asarray(alpha * depths + log_complement(alpha * depths))
        if isinstance(copula, Gumbel):
            return np.asarray(alpha * np.log(depths))
        # g = log(1 + r), where r = e^(−αv) (1 − e^(−α(1 − v)))/(1 − e^(−αv)).
        scaled = np.log(alpha) - depths
        below = np.where(scaled < _NEGLIGIBLE, scaled, log_complement(np.exp(scaled)))
        log_ratio = log_complement(-alpha * np.expm1(-depths)) - np.exp(scaled) - below
        return np.asarray(np.where(log_ratio < _NEGLIGIBLE, log_ratio, np.log(np.logaddexp(0, log_ratio))))


def inverse_generator(copula: Archimedean, log_t: Floats) -> Floats:
    """g⁻¹(t) from log t, for alpha > 0."""
    alpha = float(copula._alpha)
    with np.errstate(all="ignore"):
        if isinstance(copula, Clayton):
            return np.asarray(np.exp(-np.logaddexp(0, log_t) / alpha))
        if isinstance(copula, Gumbel):
            return np.asarray(np.exp(-np.exp(log_t / alpha)))
        # g⁻¹ = −log(1 − e^(−(t + ε)))/α, where e^(−ε) = 1 − e^(−α).
        log_sum = np.logaddexp(log_t, log_frank_decay(alpha))
        levels = np.where(log_sum < _NEGLIGIBLE, -log_sum, -log_complement(np.exp(log_sum))) / alpha
        return np.minimum(levels, 1.0)


def log_frank_decay(alpha: float) -> float:
    """log ε, where Frank's frailty has P(Θ = k) = e^(−εk)/(kα)."""
    return -alpha if -alpha < _NEGLIGIBLE else float(np.log(-log_complement(np.array(alpha))))


def log_complement(t: Floats) -> Floats:
    """log(1 − e^(−t)), accurate at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(t < np.log(2), np.log(-np.expm1(-t)), np.log1p(-np.exp(-t)))
