"""Sparse Gaussian elimination over any exact field."""

from collections.abc import Mapping, Sequence
from typing import Any


def solve_sparse(rows: Sequence[Mapping[int, Any]], size: int) -> list[dict[int, Any]]:
    """Solve for the unknowns in columns 0 … size − 1; later columns are right-hand sides.

    Row j of the result maps each right-hand column to the value of unknown j, with zeros left out. Rows
    beyond `size` must be consistent with the rest. A singular system raises ZeroDivisionError.
    """
    pending = [{column: entry for column, entry in row.items() if entry} for row in rows]
    pivots = []
    for column in range(size):
        holders = [index for index, row in enumerate(pending) if column in row]
        if not holders:
            raise ZeroDivisionError
        # The shortest row makes the least fill-in.
        chosen = pending.pop(min(holders, key=lambda index: len(pending[index])))
        inverse = 1 / chosen.pop(column)
        pivot = {other: entry * inverse for other, entry in chosen.items()}
        for row in pending:
            _eliminate(row, column, pivot)
        pivots.append(pivot)
    for column in reversed(range(size)):
        for row in pivots[:column]:
            _eliminate(row, column, pivots[column])
    return pivots


def _eliminate(row: dict[int, Any], column: int, pivot: Mapping[int, Any]) -> None:
    if column not in row:
        return
    factor = -row.pop(column)
    for other, entry in pivot.items():
        row[other] = row[other] + factor * entry if other in row else factor * entry
        if not row[other]:
            del row[other]
