"""`ruinsym capital`."""

import re
from typing import Annotated

from typer import Option

from ruinsym._analysis.capital import capital_report, checked_shares, checked_target
from ruinsym._cli.lists import numbers, read_horizons
from ruinsym._cli.options import Effort, Horizons, MethodName, ModelInput, Output
from ruinsym._errors import located


def capital(
    *,
    source: ModelInput,
    target: Annotated[
        str, Option("--target", metavar="LIST", help="The highest ruin probability allowed: 0.005, or 0.5%.")
    ],
    horizon: Horizons = None,
    shares: Annotated[
        str | None,
        Option(
            "--shares",
            metavar="LIST",
            help="For separate lines: the ratio of their capitals. Default: equal.",
        ),
    ] = None,
    method: MethodName = None,
    effort: Effort,
    output: Output,
) -> None:
    """The least capital whose ruin probability is at most the target, rounded up."""
    with located("--target"):
        targets = [checked_target(item) for item in numbers(re.sub(r"\s*%", "/100", target))]
    with located("--shares"):
        split = checked_shares(source.model, None if shares is None else numbers(shares.strip("() ")))
    horizons = read_horizons(horizon)
    with effort.options() as options:
        report = capital_report(source.model, source.settings, targets, horizons, split, method, options)
    output.emit(report)
