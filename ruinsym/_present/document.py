"""A derivation as blocks, which one renderer turns into LaTeX and another into Markdown.

Plain strings are always text, and are escaped. Only `Math` and an equation's own strings are LaTeX, so
users' names go into plain strings alone.
"""

from dataclasses import dataclass
from typing import TypeAlias

import sympy

from ruinsym._algebra.formula import Formula
from ruinsym._estimate import Estimate


@dataclass(frozen=True)
class Math:
    """LaTeX written by us, set inside a line of text."""

    latex: str


Inline: TypeAlias = str | Math | sympy.Basic | Estimate


@dataclass(frozen=True)
class Heading:
    text: str


class Paragraph:
    def __init__(self, *parts: Inline) -> None:
        self.parts = parts


def prose(words: str) -> Paragraph:
    """A paragraph of our own words, with LaTeX between dollar signs. Never for users' text."""
    return Paragraph(*(Math(part) if index % 2 else part for index, part in enumerate(words.split("$"))))


@dataclass(frozen=True)
class Equation:
    """`left = right`, displayed. The renderer breaks an expression or a formula to fit the page."""

    left: str
    right: str | sympy.Basic | Formula | Estimate
    relation: str = "="
    tag: str = ""


@dataclass(frozen=True)
class Table:
    header: tuple[Inline, ...]
    rows: tuple[tuple[Inline, ...], ...]


Block = Heading | Paragraph | Equation | Table
