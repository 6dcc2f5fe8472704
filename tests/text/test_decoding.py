import pytest

from ruinsym._errors import InputError
from ruinsym._text.decoding import decode, read_text

TEXT = 'name = "Zürich €"\nrate = 1\n'
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", [*ENCODINGS, "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_a_named_code_page_is_used_unless_the_file_is_marked():
    assert decode("Łódź".encode("cp1250"), "cp1250") == "Łódź"
    assert decode("Łódź".encode("utf-8-sig"), "cp1250") == "Łódź"


def test_one_stray_byte_does_not_spoil_utf8():
    assert decode("Größe ".encode() + "é".encode("cp1252")) == "Größe é"


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        (b"x" * 11, {"most_bytes": 10}, "past the limit"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02\x03\x04\x05", {}, "not a text file|not valid"),
        (b"a\n\xff", {"encoding": "utf-8"}, "line 2 is not valid utf-8"),
        (b"a", {"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_bad_files(tmp_path, content, keywords, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "file", **keywords)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
