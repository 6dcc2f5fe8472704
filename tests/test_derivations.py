"""Keeps derivations/ from going stale. `python -m derivations` mends what fails here."""

import csv
import importlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import ruinsym as rs
from derivations import PAPERS
from derivations.paper import filled
from derivations.tables import PrintedTable

ROOT = Path(__file__).parent.parent / "derivations"
DECIMAL = re.compile(r"(\d+\.\d+)")


def paper(name):
    return importlib.import_module(f"derivations.{name}.build").PAPER


def files(pattern):
    return pytest.mark.parametrize(
        "path", sorted(ROOT.glob(pattern)), ids=lambda path: path.relative_to(ROOT).as_posix()
    )


def records(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("name", PAPERS)
def test_the_derivations_are_those_generated_today(name):
    for file, text in paper(name).derived().items():
        kept, fresh = DECIMAL.split((ROOT / name / file).read_text(encoding="utf-8")), DECIMAL.split(text)
        assert kept[::2] == fresh[::2], file
        for old, new in zip(kept[1::2], fresh[1::2], strict=True):
            # Work in doubles may move a last digit from one machine to the next.
            last_digit = 10.0 ** -len(old.partition(".")[2])
            assert float(new) == pytest.approx(float(old), rel=1e-9, abs=2 * last_digit), file


@files("*/*.audit.csv")
def test_an_audit_is_of_the_printed_table(path):
    rows = PrintedTable(paper(path.parent.name), path.name.partition(".")[0]).rows
    for record in records(path):
        assert record["printed"] == rows[int(record["row"]) - 1][record["column"]]


@files("*/*.audit.csv")
def test_audited_values_are_those_computed_today(path):
    cells = [record for record in records(path) if record["error"]]
    quick = [cell for cell in cells if cell["horizon"] in (cells[0]["horizon"], "oo")]
    for cell in quick[1], quick[-2]:
        parameters = dict(item.split("=") for item in cell["parameters"].split())
        model = paper(path.parent.name).model(cell["model"], **parameters)
        capitals = cell["u"].replace("oo", "inf").split()
        solution = rs.solve(model, horizon=cell["horizon"].replace("oo", "inf"), digits=4)
        estimate = solution.estimate(capitals if len(capitals) > 1 else capitals[0])
        assert abs(estimate.value - float(cell["ruin"])) <= estimate.error + float(cell["error"])


@files("**/README.template")
def test_a_page_follows_its_template_and_its_links_lead_somewhere(path):
    page = path.with_suffix(".md").read_text(encoding="utf-8")
    position = 0
    for prose in re.split(r"\{\{\w+\}\}", path.read_text(encoding="utf-8")):
        position = page.index(prose, position) + len(prose)
    assert page.endswith(prose)
    assert [link for link in re.findall(r"\]\(([^)#]+)", page) if not (path.parent / link).exists()] == []


def test_a_verdict_that_is_no_longer_true_stops_the_page(tmp_path):
    template = tmp_path / "README.template"
    template.write_text("The gap is {{gap}}.\nThe table is right.{{agrees}}\n")
    assert filled(template, {"gap": "0", "agrees": True}) == "The gap is 0.\nThe table is right.\n"
    with pytest.raises(SystemExit, match=r"template:2: no longer true: The table is right"):
        filled(template, {"gap": "0.1", "agrees": False})


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@files("*/*.tex")
def test_a_derivation_compiles_within_its_margins(path, tmp_path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", str(path)]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
