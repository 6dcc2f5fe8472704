"""`ruinsym solve`."""

from ruinsym._analysis.sweep import sweep
from ruinsym._cli.lists import read_capitals, read_horizons
from ruinsym._cli.options import Capitals, Effort, Horizons, MethodName, ModelInput, Output, Plot, check_plot


def solve(
    *,
    source: ModelInput,
    capital: Capitals = None,
    horizon: Horizons = None,
    method: MethodName = None,
    plot: Plot = None,
    effort: Effort,
    output: Output,
) -> None:
    """The closed form, if there is one, and values with their errors."""
    check_plot(plot)
    capitals, horizons = read_capitals(capital, source.model), read_horizons(horizon)
    with effort.options() as options:
        report = sweep(source.model, source.settings, capitals, horizons, method, options)
    output.emit(report, plot)
