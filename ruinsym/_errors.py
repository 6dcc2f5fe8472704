"""The one error that users see, and helpers that word it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy.

    >>> import ruinsym as rs
    >>> try:
    ...     rs.Exponential(rate=-1)
    ... except rs.InputError as error:
    ...     print(error)
    Exponential: rate must be positive, but is -1. Give a number above 0.
    """


class OutOfReach(InputError):
    """A method found, only while working, that it cannot answer. `solve` then tries the next one."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def shorten(text: object, width: int = 60) -> str:
    """Users' text as it may stand in a one-line message."""
    plain = "".join(char if char.isprintable() else " " for char in str(text)[: width + 1])
    return plain if len(plain) <= width else plain[: width - 3] + "..."


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    choices = {choice.lower(): choice for choice in known}
    shown = shorten(name)
    nearest = difflib.get_close_matches(shown.lower(), choices, n=1)
    if nearest:
        remedy = f"Did you mean '{choices[nearest[0]]}'?"
    elif choices:
        remedy = f"Choose from: {shorten(', '.join(choices.values()), 400)}."
    else:
        remedy = "There are none here, so leave it out."
    return InputError(f"unknown {what} '{shown}'. {remedy}")


def check_keys(given: Iterable[object], known: Iterable[str], what: str = "key") -> None:
    """Refuse the first of `given` that is not known."""
    allowed = list(known)
    for key in given:
        if key not in allowed:
            raise unknown(what, key, allowed)
