import pytest

import ruinsym as rs

CLEAN = 'claims = "Erlang(shape=2, rate=2)"  # it’s “Erlang”\nrate = 1\nloading = -0.1\n'
HEAD = 'claims = "Exponential(rate=1)"\n'
LINES = (
    'premium = 4\n[lines.motor]\nclaims = "Exponential(rate=1)"\n[[sources]]\nlines = ["motor"]\nrate = 1\n'
)


@pytest.fixture
def loaded(tmp_path):
    def load(content, **parameters):
        path = tmp_path / "model.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rs.load(path, **parameters)

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("-", "−"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace('"Erlang', "“Erlang").replace(')"', ")”"),
        CLEAN.replace('"Erlang', "„Erlang").replace(')"', ")“"),
        CLEAN.replace('"Erlang', "‘Erlang").replace(')"', ")’"),
        f"```toml\n{CLEAN}```",
        "format = 1\n" + CLEAN,
    ],
)
def test_files_read_the_same_however_they_are_saved(loaded, content):
    assert loaded(content) == rs.classical(claims=rs.Erlang(shape=2, rate=2), rate=1, loading="-1/10")


def test_typographic_quotes_in_lists_and_around_inner_quotes(loaded, tmp_path):
    (tmp_path / "data.csv").write_text("x\n1\n3\n")
    text = """premium = 4
    lines.a.claims = “Empirical(file=“data.csv”, column=“x”)”
    lines.b.claims = “Erlang(shape=2, rate=2)”
    sources = [{ lines = [“a”, “b”], wait = “Erlang(shape=2, rate=2)”, start = “fresh” }]"""
    assert [line.claims.mean for line in loaded(text)._lines] == [2, 1]


def test_floats_are_exact_to_every_digit(loaded):
    digits = "0.1" + "0" * 40 + "1"
    assert loaded(f"{HEAD}rate = 1\nloading = {digits}")._loading * 10**42 == 10**41 + 1


def test_keywords_set_parameters_whatever_their_names(loaded):
    model = loaded(HEAD + 'rate = 1\nloading = "path"\n[parameters]\npath = 1', path=0.25)
    assert rs.solve(model).ruin(0) == pytest.approx(0.8)
    with pytest.raises(rs.InputError, match="Did you mean 'path'"):
        loaded(HEAD + 'rate = 1\nloading = "path"', pth=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "holds no model"),
        (HEAD + "rate = 1\nloadng = 1", "line 3: unknown key 'loadng'. Did you mean 'loading'?"),
        (HEAD + "rate = -1\nloading = 1", "line 2: rate must not be negative"),
        (HEAD + "rate = 0,5\nloading = 1", "line 2: rate: '0,5' looks like a decimal comma"),
        (HEAD + 'rate = "0,5"\nloading = 1', "line 2: rate: '0,5' looks like a decimal comma"),
        (HEAD + "rate = 1\nloading = 20%", "Write loading = 0.2"),
        (HEAD + "rate = 1/3", 'line 2: rate is not a plain number. Put it in quotes: rate = "1/3"'),
        (HEAD + "rate = 1\nrate = 2", "line 3: 'rate' is given twice"),
        (HEAD + "rate = nan\nloading = 1", "line 2: rate"),
        (HEAD + "rate = 2024-01-01\nloading = 1", "not a number"),
        (HEAD + "rate = 1e99999999999999999999", "limit"),
        (HEAD + "rate = " + "9" * 5000, "limit"),
        (HEAD + "rate = 1\nloading = 1\n[parameters]\nθ = 1", 'Write "θ" = 1'),
        (HEAD + 'rate = 1\n[parameters]\nx = 1\nloading = "x"', "Move it above"),
        ('claims = "Exponentail(rate=1)"', "line 1: claims: unknown law 'Exponentail'"),
        ('claims = "Exponential(rate=1)', "line 1"),
        (LINES + '[[sources]]\nlines = ["motor"]\nrate = -1', "line 9: source 2: rate must not be negative"),
        (LINES.replace('["motor"]', '["moter"]'), "line 5: source 1: unknown line 'moter'"),
        (LINES.replace('["motor"]', "[]"), "names no line"),
        ('kind = "lief"', "Did you mean 'life'"),
        ("format = 2\nnovelty = 1", "Upgrade ruinsym"),
        pytest.param("rate = " + "[" * 5000, "limit of 32", id="brackets"),
        pytest.param("a." * 100_000 + "a = 1", "limit of 32", id="dots"),
        pytest.param("“" * 300_000, "line 1", id="quotes"),
        pytest.param("#" * 1_000_001, "limit of 1 MB", id="size"),
    ],
)
def test_messages_name_the_file_the_place_and_the_cause(loaded, content, words):
    with pytest.raises(rs.InputError) as raised:
        loaded(content)
    assert "model.toml" in str(raised.value)
    assert words in str(raised.value)
