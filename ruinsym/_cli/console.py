"""Standard output, standard error and output files."""

import os
import shutil
import sys
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from ruinsym._errors import InputError

_SPELT_OUT = {"±": "+/-", "≈": "~", "−": "-", "≥": ">=", "≤": "<=", "∞": "inf", "×": "x", "∂": "d"}
_QUIET_SECONDS = 0.5


def tell(message: str) -> None:
    """One line on standard error."""
    line = "".join(char if char.isprintable() else " " for char in message)
    with suppress(OSError, AttributeError):
        sys.stderr.write(_encodable(line, sys.stderr) + "\n")
        sys.stderr.flush()


def write(text: str, path: Path | None = None) -> None:
    """The result, to a file or else to standard output."""
    if path is not None and str(path) != "-":
        write_file(path, text.encode("utf-8", "replace"))
        return
    if sys.stdout is None:
        raise InputError("standard output is closed. Name a file with --output.")
    try:
        sys.stdout.write(_encodable(text, sys.stdout))
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(f"standard output: {error.strerror}. Name a file with --output.") from None


def _encodable(text: str, stream: TextIO) -> str:
    """The text, with ψ as psi and so on where the stream's encoding lacks them."""
    missing = {ord(c): _spelt_out(c) for c in set(text) if not c.encode(stream.encoding or "utf-8", "ignore")}
    return text.translate(missing) if missing else text


def _spelt_out(char: str) -> str:
    name = unicodedata.name(char, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1].lower().replace("lamda", "lambda")
        return letter.capitalize() if char.isupper() else letter
    unaccented = unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
    return _SPELT_OUT.get(char) or unaccented or "?"


def check_writable(path: Path | None) -> None:
    """Refuse before the work what would fail after it."""
    if path is None or str(path) == "-":
        return
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}. Create it first.")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission is denied. Name another file.")


def write_file(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a failure leaves it as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".ruinsym-{os.getpid()}.tmp")
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a device or a pipe, which must not be replaced
            return
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Name another file.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """A callback for (done, total) that draws a bar once the work has taken a while; None off a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    start = time.monotonic()
    bar: Any = None

    def advance(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - start > _QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task("working")
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()
