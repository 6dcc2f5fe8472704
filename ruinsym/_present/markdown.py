"""Blocks as Markdown, with mathematics between dollar signs as notebooks and GitHub read it."""

import re

from ruinsym._present.document import Block, Equation, Heading, Inline, Paragraph
from ruinsym._present.inline import alignment, equation_rows, mathematics, with_meanings
from ruinsym._present.latex_text import escaped

_ROOM = 42.0  # ems


def markdown_document(title: str, blocks: list[Block], digits: int) -> str:
    return "\n\n".join([f"# {_text(title)}", *(_block(b, digits) for b in with_meanings(blocks))]) + "\n"


def display_math(equation: Equation, digits: int = 15) -> str:
    """An equation and what its symbols stand for, as one display."""
    rows = []
    for block in with_meanings([equation]):
        if isinstance(block, Equation):
            rows += equation_rows(block, digits, _ROOM)
        elif isinstance(block, Paragraph):
            rows.append(("", " ".join(_within_mathematics(part, digits) for part in block.parts)))
    return f"$${_aligned(rows)}$$"


def _within_mathematics(part: Inline, digits: int) -> str:
    return rf"\text{{{escaped(part)}}}" if isinstance(part, str) else mathematics(part, digits)


def _block(block: Block, digits: int) -> str:
    if isinstance(block, Heading):
        return f"## {_text(block.text)}"
    if isinstance(block, Paragraph):
        return "".join(_inline(part, digits) for part in block.parts)
    if isinstance(block, Equation):
        tag = rf" \tag{{{escaped(block.tag)}}}" if block.tag else ""
        return f"$$\n{_aligned(equation_rows(block, digits, _ROOM))}{tag}\n$$"
    rows = [[_cell(cell, digits) for cell in row] for row in (block.header, *block.rows)]
    rows.insert(1, ["---"] * len(block.header))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _aligned(rows: list[tuple[str, str]]) -> str:
    return f"\\begin{{aligned}}\n{alignment(rows)}\n\\end{{aligned}}" if len(rows) > 1 else alignment(rows)


def _text(text: str) -> str:
    printable = "".join(char if char.isprintable() else " " for char in text)
    return re.sub(r"[\\`*_\[\]<>|$~#]|&(?=#?\w+;)", r"\\\g<0>", printable)


def _inline(part: Inline, digits: int) -> str:
    return _text(part) if isinstance(part, str) else f"${mathematics(part, digits).strip()}$"


def _cell(cell: Inline, digits: int) -> str:
    """A bar would end the cell, even inside mathematics."""
    text = _inline(cell, digits)
    return text if isinstance(cell, str) else text.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}")
