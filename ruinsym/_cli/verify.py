"""`ruinsym verify`."""

from ruinsym._analysis.verify import verification
from ruinsym._cli.lists import read_capitals, read_horizons
from ruinsym._cli.options import Capitals, Effort, Horizons, ModelInput, Output


def verify(
    *, source: ModelInput, capital: Capitals = None, horizon: Horizons = None, effort: Effort, output: Output
) -> int:
    """Compare every method that fits, and give a verdict.

    Values must agree within their errors and respect every bound; approximations are shown but not judged.
    The exit status is 1 if they disagree.
    """
    capitals, horizons = read_capitals(capital, source.model), read_horizons(horizon)
    with effort.options() as options:
        result = verification(source.model, source.settings, capitals, horizons, options)
    output.emit(result._report)
    return int(result.verdict == "disagrees")
