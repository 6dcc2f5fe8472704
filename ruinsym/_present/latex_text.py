"""Text that stays text in LaTeX, in the characters that pdflatex knows."""

import re
import unicodedata

_SPECIALS = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
        "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
        "[": "{[}", "]": "{]}", "*": "{*}",
    }
)  # fmt: skip
GREEK = {
    char: unicodedata.name(char).split()[-1].lower().replace("lamda", "lambda")
    for char in "αβγδεζηθικλμνξπρστυφχψω"
} | {
    char: unicodedata.name(char).split()[-1].capitalize().replace("Lamda", "Lambda") for char in "ΓΔΘΛΞΠΣΥΦΨΩ"
}
_MATHEMATICS = (
    {char: "\\" + name for char, name in GREEK.items()}
    | {char: rf"\mathrm{{{twin}}}" for char, twin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)}
    | {char: f"{{}}_{digit}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {char: f"{{}}^{digit}" for digit, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {
        "ο": "o", "ς": r"\varsigma", "µ": r"\mu", "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot",
        "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∞": r"\infty", "→": r"\to", "∈": r"\in",
        "∂": r"\partial", "√": r"\surd", "∑": r"\sum", "∏": r"\prod", "∫": r"\int", "′": "{}'", "″": "{}''",
    }
)  # fmt: skip
# What the T1 font encoding has beyond ASCII.
_LATIN = {chr(code) for code in range(0xA1, 0x17F)} - set("ĦħĸĿŀŉŦŧ") | set("ȘșȚț–—‘’“”„…€")


def escaped(text: str) -> str:
    r"""Text with LaTeX's special characters disarmed.

    >>> print(escaped(r"a_b & 5% \input{x}"))
    a\_b \& 5\% \textbackslash{}input\{x\}
    """
    printable = "".join(char if char.isprintable() else " " for char in unicodedata.normalize("NFC", text))
    # Ligatures would turn -- into a dash and ,, into a quotation mark.
    return re.sub(r"([-,'])(?=\1)", r"\1{}", printable.translate(_SPECIALS))


def for_pdflatex(source: str) -> str:
    """LaTeX with Greek letters and signs as commands. A letter in no base font shows its code point."""
    return re.sub(r"[^\x00-\x7f]", lambda match: _known(match[0]), source)


def _known(char: str) -> str:
    if char in _MATHEMATICS:
        return rf"\ensuremath{{{_MATHEMATICS[char]}}}"
    if char in _LATIN:
        return char
    base, *accents = list(unicodedata.normalize("NFD", char))
    if accents and (base.isascii() or base in _MATHEMATICS) and all(map(unicodedata.combining, accents)):
        return base if base.isascii() else _known(base)
    return rf"\mbox{{\tiny[U+{ord(char):04X}]}}"


def character_width(char: str) -> float:
    """In ems, on the large side."""
    if not char.isascii():
        return 3.6 if _known(char).startswith(r"\mbox") else 0.85
    if char in "mwMW%@":
        return 1.08 if char.isupper() else 0.88
    if char.isupper() or char in "&#+=<>":
        return 0.86
    return 0.51 if char.isdigit() else 0.4 if char in "iltj.,;:!'()[]| " else 0.58
