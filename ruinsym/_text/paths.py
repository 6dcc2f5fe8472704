"""Where the files that a model names are looked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ruinsym._errors import InputError, shorten

_FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """While a model file is read, its paths start from its own folder."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def resolve(name: Any) -> Path:
    """The absolute path of a file that a user named."""
    if not isinstance(name, str | Path) or "\0" in str(name):
        raise InputError(
            f"'{shorten(name)}' is not a file name. Put it in quotes, as in file=\"claims.csv\"."
        )
    return ((_FOLDER.get() or Path()) / name).absolute()
