import json
import shlex
from dataclasses import dataclass

import pytest

from ruinsym._cli import run
from ruinsym._files.starters import starter


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds classical.toml and two-class-erlang.toml."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RUINSYM_TRACEBACK", raising=False)
    for name in ("classical", "two-class-erlang"):
        (tmp_path / f"{name}.toml").write_text(starter(name))

    def finished(line):
        status = run(shlex.split(line))
        return Finished(status, *capsys.readouterr())

    return finished
