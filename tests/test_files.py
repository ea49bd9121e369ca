import pytest

from ambient_net.errors import InputError, InputWarning
from ambient_net.runtime.files import read_text, require_file
from ambient_net.runtime.writing import replacing


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes("8 µs\r\n30°\r".encode(encoding))
    assert read_text(tmp_path / "a") == "8 µs\n30°\n"


def test_one_windows_letter_leaves_the_rest_of_utf8_as_it_is(tmp_path):
    (tmp_path / "a").write_bytes("x,Loë,".encode("cp1252") + "Räsänen".encode())
    with pytest.warns(InputWarning, match='gives "Loë"'):
        assert read_text(tmp_path / "a") == "x,Loë,Räsänen"


@pytest.mark.parametrize("data", [b"some text and a \0", b"\x81\x8d", "cut".encode("utf-16")[:-1]])
def test_what_is_not_text_is_refused(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "a")


def test_missing_empty_and_large_files_are_refused(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "large").write_bytes(bytes(1_000_001))
    causes = {"missing": "no such file", "a\0": "no such file", "": "not a file", "empty": "empty", "large": "Cut it"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            require_file(tmp_path / name, 1, "Cut it.")


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    file = tmp_path / "out" / "a.txt"
    with replacing(file) as draft:
        draft.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(file) as draft:
        draft.write_text("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in file.parent.iterdir()] == ["old"]
