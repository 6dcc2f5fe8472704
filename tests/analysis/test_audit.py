import json
import math
import shlex
import shutil
import subprocess

import mpmath
import openpyxl
import pytest

import ruinsym as rs
from ruinsym._cli import run

pytestmark = pytest.mark.filterwarnings("ignore::ruinsym._text.tables.DataNote")

MODEL = 'claims = "Exponential(rate=1)"\nrate = 1\nloading = "theta"\n[parameters]\ntheta = 0.25\n'
TWO_LINES = """
ruin = "any"
loading = 0.25
lines.a.claims = "Exponential(mean=1)"
lines.b.claims = "Exponential(mean=2)"
sources = [{ lines = ["a"], rate = 1 }, { lines = ["b"], rate = 1 }]
"""


def psi(u, theta=0.25):
    return math.exp(-theta * u / (1 + theta)) / (1 + theta)


@pytest.fixture
def audit(tmp_path):
    def audited(table, model=MODEL, **keywords):
        (tmp_path / "model.toml").write_text(model)
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        return rs.audit(rs.load(tmp_path / "model.toml"), tmp_path / "table.csv", **keywords)

    return audited


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    def finished(table, options=""):
        (tmp_path / "model.toml").write_text(MODEL)
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        return run(shlex.split(f"audit model.toml table.csv {options}")), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return finished


def verdicts(result):
    return [cell.verdict for cell in result.cells]


@pytest.mark.parametrize("planted", [None, 0, 7, 14])
@pytest.mark.parametrize("step", [-1, 1])
def test_one_wrong_digit_is_flagged_alone(command, planted, step):
    points = [(theta, u) for theta in (0.1, 0.25, 1) for u in (0, 1, 2, 5, 10)]
    values = [round(psi(u, theta), 5) + step * 1e-5 * (i == planted) for i, (theta, u) in enumerate(points)]
    lines = (f"{theta},{u},{value:.5f}\n" for (theta, u), value in zip(points, values, strict=True))
    status, out, _ = command("theta,u,ruin\n" + "".join(lines), "--format json")
    found = json.loads(out)["values"]
    assert [row["verdict"] for row in found] == ["disagrees" if i == planted else "agrees" for i in range(15)]
    assert [row["printed"] for row in found] == [f"{value:.5f}" for value in values]
    assert [row["corrected"] for row in found] == [f"{psi(u, theta):.5f}" for theta, u in points]
    assert status == (planted is not None)


@pytest.mark.parametrize(
    ("table", "keywords"),
    [
        ("u,theta,ruin\n0,0.25,0.8000\n5,0.25,0.2943\n0,1,0.5000\n5,1,0.0410\n", {}),
        ("Table 1\n\nΘ;U;Survival\n0,25;0;0,2000\n;5;0,7057\n1;0;0,5000\n;5;0,9590\n", {}),
        ("theta,0,5\n1/4,0.8000,0.2943\n1,0.5000,0.0410\n", {}),
        ("theta\\u;0;5\n0,25;80,00%;29,43%\n1;50,00%;4,10%\n", {}),
        (",u=0,u = 5\ntheta=0.25,0.8000,0.2943\ntheta=1,0.5000,4.10e-2\n", {}),
        ("theta,ψ(0),ψ(5)\n0.25,0.8000,0.2943\n1,0.5000,4.10·10⁻²\n", {}),
        ("u,theta=0.25,θ=1\n0,0.8000,0.5000\n5,0.2943,0.0410\n", {}),
        ("u\\theta,0.25,1\n0,0.8000,0.5000\n5,0.2943,0.0410\n", {}),
        ("u,0.25,1\n0,0.2000,0.5000\n5,0.7057,0.9590\n", {"across": "theta", "survival": True}),
        ("u,0,5\nruin,0.8000,0.2943\nsurvival,0.2000,0.7057\n", {}),
        ("u,ruin,survival,source,page\n0,0.8000,0.2000,a,1\n5,0.2943,0.7057,b,2\n", {"ignore": ["page"]}),
        ("u=0,u=5,u=100,u=∞\n0.8000,0.2943,<0.0001,0.0000\n", {}),
        (",0,5\nruin,0.8000,0.2943\nsurvival,0.2000,0.7057\n", {}),
        (",theta=0.25,,theta=1,\nu,ruin,survival,ruin,survival\n5,0.2943,0.7057,0.0410,0.9590\n", {}),
        (";0;5\ntheta=0,25\nruin;0,8000;0,2943\ntheta=1\nruin;0,5000;0,0410\n", {}),
        ("theta,0.25,1\nψ(0),0.8000,0.5000\nψ(5),0.2943,0.0410\n", {}),
        ("# A credit\ntheta,ruin,survival\n0.25,0.2943,0.7057\n1,0.0410,0.9590\n", {"u": 5}),
        ("theta = 1\nu,ruin,survival\n0,0.5000,0.5000\n5,0.0410,0.9590\n", {}),
    ],
)
def test_layouts(audit, table, keywords):
    assert verdicts(audit(table, **keywords)) == ["agrees"] * 4


@pytest.mark.parametrize(
    "table",
    [
        "u,horizon,ruin\n1,1,0.2459378\n1,inf,1.0000000\n",
        "T,1\n1,0.2459378\n∞,1.0000000\n",
        "u,T=1,T=inf\n1,0.2459378,1.0000000\n",
        "u,psi(u,1),psi(u)\n1,0.2459378,1.0000000\n",
    ],
)
def test_horizons(audit, table):
    assert verdicts(audit(table, MODEL.replace("0.25", "0"))) == ["agrees"] * 2


@pytest.mark.parametrize(
    "table",
    [
        'T,"(5,0)","(10,5)"\ninf,{0},{1}\n',
        "T,(5,0),(10,5)\ninf,{0},{1}\n",
        "u;ruin\n(5, 0);{0}\n(10, 5);{1}\n",
        ";(5,0);(10,5)\nT=inf;{0};{1}\n",
        "u1,u_b,ruin\n5,0,{0}\n10,5,{1}\n",
    ],
)
def test_separate_lines(audit, table):
    values = (f"{1 - (1 - psi(first)) * (1 - psi(second / 2)):.5f}" for first, second in [(5, 0), (10, 5)])
    assert verdicts(audit(table.format(*values), TWO_LINES)) == ["agrees"] * 2


def test_the_digits_are_those_typed(audit):
    """ψ(5) = 0.294304 and ψ(50) = 3.632e-5."""
    result = audit(
        "u,ruin\n5,0.3\n5,0.30\n5,0.2943\n5,0.294300\n50,3.6e-5\n50,3.60e-5\n50,0.0000\n50,9.1e-4\n"
    )
    assert verdicts(result) == ["agrees", "disagrees"] * 4
    assert [cell.corrected for cell in result.cells[1::2]] == ["0.29", "0.294304", "3.63e-5", "3.6e-5"]


def test_a_tie_may_be_rounded_either_way(audit):
    """ψ(0) = 0.05, which no binary number equals."""
    assert verdicts(audit("theta,u,ruin\n19,0,0.1\n19,0,0.0\n19,0,0.2\n")) == [
        "agrees",
        "agrees",
        "disagrees",
    ]


def test_precision_rises_to_the_digits_printed(audit):
    with mpmath.workdps(80):
        right = mpmath.nstr(mpmath.exp(-1) * 4 / 5, 60)
    wrong = right[:-1] + str((int(right[-1]) + 1) % 10)
    assert verdicts(audit(f"u,ruin\n5,{right}\n5,{wrong}\n", digits=5)) == ["agrees", "disagrees"]


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, "disagrees disagrees"),
        ({"tolerance": 0.006}, "agrees disagrees"),
        ({"tolerance": "10%"}, "agrees agrees"),
        # The standard deviation is 0.0046: the cells are off by 1.2 and 5.6 of it.
        ({"printed_paths": 10_000}, "agrees disagrees"),
    ],
)
def test_allowances(audit, keywords, expected):
    assert verdicts(audit("u,ruin\n5,0.3000\n5,0.3200\n", **keywords)) == expected.split()


def test_a_large_simulated_table_may_have_a_cell_three_deviations_off(audit):
    assert audit("u,ruin\n5,0.3080\n", printed_paths=10_000).verdict == "disagrees"
    assert audit("u,ruin\n5,0.3080\n" + "0,0.8000\n" * 50, printed_paths=10_000).verdict == "agrees"


def test_no_ruined_path_is_what_a_small_probability_gives(audit):
    assert verdicts(audit("u,ruin\n40,0.0000\n10,0.0000\n", printed_paths=1000)) == ["agrees", "disagrees"]


def test_a_simulation_says_when_it_cannot_decide(audit):
    result = audit("u,ruin\n5,0.294304\n5,0.400000\n5,0.3\n", method="simulation", paths=10_000)
    assert verdicts(result) == ["undecided", "disagrees", "agrees"]
    assert "±" in result.cells[1].corrected


def test_a_workbook_is_read_as_it_shows_its_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [("u", "ruin"), (5, 0.3), (5, 0.3)]:
        book.active.append(row)
    book.active["B3"].number_format = "0.000"
    book.save(tmp_path / "table.xlsx")
    result = rs.audit(
        rs.classical(claims="Exponential(rate=1)", rate=1, loading=0.25), tmp_path / "table.xlsx"
    )
    assert verdicts(result) == ["agrees", "disagrees"]


def test_solves_own_csv_agrees(command, capsys):
    command("u,ruin\n0,0.8\n")
    run(shlex.split("solve model.toml -u 0,1,50 --set theta=0.1,3 --digits 6 --format csv"))
    status, out, _ = command(capsys.readouterr().out)
    assert (status, "cells that agree: 12," in out) == (0, True)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("u,thta,ruin\n0,1,0.5\n", "", "'thta' means nothing"),
        ("u,beta=1\n0,0.5\n", "", "'beta' means nothing"),
        ("u,1,2\n0,0.5,0.3\n", "", "--across"),
        ("0,0.8\n5,0.29\n", "", "no header"),
        ("u,theta\n0,1\n", "", "no column holds printed values"),
        ("theta,ruin\n1,0.5\n", "", "row 2.*capital"),
        ("u,ruin\n0,0.8\n-1,0.5\n", "", "row 3.*at least 0"),
        ("u,ruin\n0,0.8\n1,O.6\n", "", "row 3.*not a number"),
        ("u,theta,ruin\n0,1,0.5\n", "--set theta=2", "both as 2 and as 1"),
        ("u,ruin\n0,0.8\n", "--tolerance -1", "must not be negative"),
        ("u,ruin\n0,0.8\n", "--printed-paths 0", "printed paths"),
    ],
)
def test_bad_input(command, monkeypatch, table, options, message):
    monkeypatch.setenv("RUINSYM_TRACEBACK", "1")
    with pytest.raises(rs.InputError, match=message):
        command(table, options)


def test_survival_values_in_a_wide_table_are_recognised(command):
    status, _, err = command("theta,0,5\n0.25,0.2000,0.7057\n")
    assert (status, "--survival" in err) == (1, True)


def test_the_corrected_table_keeps_the_printed_layout(command, tmp_path):
    table = "theta\\u;0;5;remark\n0,25;0,8000;0,2934;\\input{x} & 5%\n"
    assert "0,25     0,8000  0,2943*" in command(table)[1]
    latex = command(table, "--format latex")[1]
    assert r"\mathbf{0{,}2943}" in latex
    assert r"\input" not in latex
    if shutil.which("pdflatex"):
        document = (
            rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{latex}\end{{document}}"
        )
        (tmp_path / "table.tex").write_text(document, encoding="utf-8")
        subprocess.run(["pdflatex", "-halt-on-error", "table.tex"], check=True, capture_output=True)


def test_a_slow_method_is_pressed_only_for_the_cells_that_its_usual_effort_leaves_open(audit, monkeypatch):
    method, asked = (
        type(
            rs.solve(
                rs.classical(claims="Exponential(rate=1)", rate=1, loading=1), method="recursion"
            )._method
        ),
        [],
    )

    def estimates(self, capitals, horizons, digits):
        asked.append(self.options.digits)
        return [[rs.Estimate(psi(5), 1e-14 if self.options.digits else 1e-3, "estimated", "recursion")]]

    monkeypatch.setattr(method, "estimates", estimates)
    table = f"u,ruin\n5,{psi(5):.10f}\n"
    assert audit(table, method="recursion", tolerance=0.003).verdict == "agrees"
    assert asked == [None]
    assert audit(table, method="recursion").verdict == "agrees"
