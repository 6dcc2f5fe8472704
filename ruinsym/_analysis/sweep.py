"""Results over parameters, horizons and capitals."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy

from ruinsym._algebra.formula import Formula
from ruinsym._algebra.numbers import show
from ruinsym._analysis import parallel
from ruinsym._errors import InputError, OutOfReach, located, shorten
from ruinsym._estimate import Estimate
from ruinsym._limits import MAX_POINTS
from ruinsym._methods.method import Capital, Method
from ruinsym._models.model import Model
from ruinsym._options import Options
from ruinsym._present.default_capitals import table_capitals
from ruinsym._present.report import Report, Row, quantity_of
from ruinsym._solution import Solution, bound_model

Settings = Mapping[str, Sequence[sympy.Expr]]


def check_size(settings: Settings, *axes: Sequence[object] | None) -> None:
    """Refuse a sweep whose product with the other axes is past the limit."""
    count = math.prod(len(axis) for axis in (*settings.values(), *axes) if axis)
    if count > MAX_POINTS:
        raise InputError(f"that makes {count:,} points, past the limit of {MAX_POINTS:,}. Ask for fewer.")


def cases(model: Model, settings: Settings) -> Iterator[tuple[dict[str, sympy.Expr], Model]]:
    """Each combination of the settings, the last varying fastest, and the model with it (not yet bound)."""
    for combination in itertools.product(*settings.values()):
        parameters = dict(zip(settings, combination, strict=True))
        yield parameters, model._with(parameters)


def first_case(model: Model, settings: Settings) -> Model:
    """The bound model of a sweep's first case, which has a value for every parameter."""
    bound = next(cases(model, settings))[1]._bound
    bound._require_numbers()
    return bound


def was_interrupted(estimate: Estimate) -> bool:
    """A simulation answers Ctrl-C with its estimate so far, and what called it must then stop too."""
    return "Interrupted after" in estimate.note


@dataclass(frozen=True)
class Question:
    """What is asked of each case of a sweep."""

    capitals: Sequence[Capital]
    horizons: Sequence[sympy.Expr | None]
    method: str | None
    options: Options


def sweep(
    model: Model,
    settings: Settings,
    capitals: Sequence[Capital] | None,
    horizons: Sequence[sympy.Expr] | None,
    method: str | None,
    options: Options,
) -> Report:
    """ψ at every point, with the formula if one holds for them all. Capitals default to the model's scale."""
    check_size(settings, capitals, horizons)
    capitals = capitals or table_capitals(first_case(model, settings))
    check_size(settings, capitals, horizons)
    question = Question(list(capitals), horizons or [None], method, options)
    if all(len(choices) == 1 for choices in settings.values()):
        return _case_report(*next(cases(model, settings)), question, is_alone=True)
    reports = list(_case_reports(model, settings, question))
    rows = [_without_note(row) for report in reports for row in report.rows]
    return replace(
        reports[0],
        formula=_shared_formula(model, settings, question),
        rows=rows,
        notes=_notes_by_case(reports),
    )


def _without_note(row: Row) -> Row:
    return replace(row, estimate=replace(row.estimate, note="")) if row.estimate.note else row


def _notes_by_case(reports: list[Report]) -> list[str]:
    """A note that is not for every case says which it is for."""
    owners: dict[str, list[Report]] = {}
    for report in reports:
        for note in dict.fromkeys([*report.notes, *(row.estimate.note for row in report.rows)]):
            owners.setdefault(note, []).append(report)
    notes = []
    for note, (first, *others) in owners.items():
        if note and first.rows and 1 + len(others) < len(reports):
            more = f" and in {len(others):,} more case{'s' * (len(others) > 1)}" if others else ""
            note = f"With {_place(first.rows[0].parameters)}{more}: {note}"
        notes.append(note)
    return notes


def _place(parameters: Mapping[str, sympy.Expr]) -> str:
    return shorten(", ".join(f"{name} = {show(value)}" for name, value in parameters.items()), 100)


def symbolic_sweep(
    model: Model,
    settings: Settings,
    capitals: Sequence[Capital] | None,
    horizons: Sequence[sympy.Expr] | None,
    method: str | None,
    options: Options,
) -> Report:
    """The formula in the parameters that `settings` do not fix, and values where capitals are given."""
    if horizons and len(horizons) > 1:
        raise InputError("--symbolic gives the formula for one horizon. Give one, or leave out --symbolic.")
    fixed = {name: choices[0] for name, choices in settings.items() if len(choices) == 1}
    in_symbols = bound_model(model._with(fixed), symbolic=True, settled=list(fixed))
    solution = Solution(in_symbols, horizons and horizons[0], method, replace(options, symbolic=True))
    # A life model may have premiums and reserves in symbols, even where ψ has no formula.
    if solution._formula is None and not in_symbols._symbols:
        raise InputError(
            f"there is no formula for this model: its method, {solution._method.name}, gives numbers only. "
            "Leave out --symbolic."
        )
    report = _with_details(
        replace(solution._empty_report, notes=solution._method.notes(solution._horizon)), [solution]
    )
    if capitals is None:
        return report
    if unset := next(cases(model, settings))[1]._bound._symbols:
        note = f"There are no values, since '{shorten(min(map(str, unset)))}' has none. Give it with --set."
        return replace(report, notes=[*report.notes, note])
    values = sweep(model, settings, capitals, horizons, method, options)
    return replace(report, rows=values.rows, notes=[*report.notes, *values.notes])


def _case_reports(model: Model, settings: Settings, question: Question) -> Iterator[Report]:
    """Simulated cases take turns, each spreading its own batches. Other cases are spread themselves."""
    options, count = question.options, math.prod(map(len, settings.values()))
    first = Solution(first_case(model, settings), question.horizons[0], question.method, options)
    each, done = replace(options, progress=None), 0

    def advance(cases_done: float) -> None:
        if options.progress:
            options.progress(int(100 * cases_done), 100 * count)

    if first._method.role == "simulation":
        options = replace(options, executor=None, workers=1)
        each = replace(each, progress=lambda paths, goal: advance(done + paths / goal))
    else:
        each = replace(each, executor=None)
    jobs = (partial(_case_report, *case, replace(question, options=each)) for case in cases(model, settings))
    for done, report in enumerate(parallel.results(jobs, count, options), 1):
        yield report
        if any(was_interrupted(row.estimate) for row in report.rows):
            yield Report([], notes=[f"The sweep stopped after {done:,} of {count:,} cases."])
            return
        advance(done)


def _case_report(
    parameters: dict[str, sympy.Expr], model: Model, question: Question, is_alone: bool = False
) -> Report:
    bound = model._bound
    bound._require_numbers()
    with nullcontext() if is_alone else located(f"with {_place(parameters)}"):
        solutions = [Solution(bound, T, question.method, question.options) for T in question.horizons]
        answers = dict(_by_horizon(solutions, question.capitals))
    rows, notes = [], []
    for solution in solutions:
        if solution._horizon in answers:
            method, estimates = answers[solution._horizon]
            digits = question.options.digits or method.default_digits
            points = zip(question.capitals, estimates, strict=True)
            rows += [
                Row(u, solution._horizon, e, digits, parameters, quantity=quantity_of(bound))
                for u, e in points
            ]
            notes += method.notes(solution._horizon)
    report = replace(solutions[0]._empty_report, rows=rows, notes=list(dict.fromkeys(notes)))
    return _with_details(report, solutions) if is_alone else report


def _by_horizon(
    solutions: list[Solution], capitals: Sequence[Capital]
) -> Iterator[tuple[sympy.Expr, tuple[Method[Any], list[Estimate]]]]:
    """The finite horizons that one method serves go to it in one call, so that they share its work."""
    groups: dict[object, dict[sympy.Expr, Solution]] = {}
    for solution in solutions:
        key = type(solution._method), solution._horizon is sympy.oo
        groups.setdefault(key, {}).setdefault(solution._horizon, solution)
    for group in groups.values():
        for horizon, answer in _together(group, capitals) or _one_by_one(group, capitals):
            yield horizon, answer
        if was_interrupted(answer[1][0]):
            return


Answers = list[tuple[sympy.Expr, tuple[Method[Any], list[Estimate]]]]


def _together(group: dict[sympy.Expr, Solution], capitals: Sequence[Capital]) -> Answers:
    """Nothing, if there is one horizon or the method cannot serve them all."""
    first, *others = group.values()
    try:
        table = first._method.estimates(capitals, list(group), first._digits) if others else []
    except OutOfReach:
        return []
    return [(horizon, (first._method, row)) for horizon, row in zip(group, table, strict=False)]


def _one_by_one(group: dict[sympy.Expr, Solution], capitals: Sequence[Capital]) -> Answers:
    answers = []
    for horizon, solution in group.items():
        answers.append((horizon, solution._answered_by(capitals)))
        if was_interrupted(answers[-1][1][1][0]):
            break
    return answers


def _with_details(report: Report, solutions: list[Solution]) -> Report:
    """The report with the formula, facts and schedules of the first solution's method."""
    first = solutions[0]
    digits = first._fact_digits
    if any(row.estimate.method != first._method.name for row in report.rows[:1]):
        return report
    try:
        formula = _formula(first) if len({solution._horizon for solution in solutions}) == 1 else None
        facts, schedules = first._method.facts(digits), first._method.schedules(digits)
    except OutOfReach as error:
        if not report.rows:
            raise
        return replace(report, notes=[*report.notes, f"Only values are given: {error}"])
    return replace(report, formula=formula, facts=facts, schedules=schedules, digits=digits)


def _formula(solution: Solution) -> Formula | None:
    return solution._method.formula(solution._horizon, solution._digits)


def _shared_formula(model: Model, settings: Settings, question: Question) -> Formula | None:
    """The formula, if every case has the same. The second case mostly settles that."""
    if len(question.horizons) > 1:
        return None
    shared = None
    for _, case in cases(model, settings):
        try:
            formula = _formula(Solution(case._bound, question.horizons[0], question.method, question.options))
        except OutOfReach:
            return None
        if formula is None or shared not in (None, formula):
            return None
        shared = formula
    return shared
