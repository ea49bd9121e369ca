import pytest

import ambient_net as an

RADIO = {"name": "r", "kind": "reader", "position": [0, 0, 1], "frequency": "915 MHz"}


def tag_names(folder, text):
    (folder / "tags.csv").write_text(text, "utf-8")
    tables = {"radios": [RADIO], "links": [{"scheme": "monostatic", "source": "r"}], "tags": str(folder / "tags.csv")}
    return [tag.name for tag in an.load(tables).tags]


@pytest.mark.filterwarnings("error::ambient_net.errors.InputWarning")
@pytest.mark.parametrize("title", ["ID", "Asset No.", "EquipmentID", "Serial number", "Item #", "EPC", "OBJECTID"])
def test_an_id_column_names_the_rows(tmp_path, title):
    assert tag_names(tmp_path, f"x,y,z,{title}\n1,1,1,0071\n2,1,1,B-2\n") == ["0071", "B-2"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Room No,x,y,z\n1,1,1,1\n2,2,1,1\n", ["tag1", "tag2"]),
        ("Batch ID,Item ID,x,y,z\n7,a,1,1,1\n7,b,2,1,1\n", ["a", "b"]),
        ("Item ID,name,x,y,z\n7,a,1,1,1\n8,b,2,1,1\n", ["a", "b"]),
    ],
)
def test_other_numbers_do_not(tmp_path, text, names):
    with pytest.warns(an.InputWarning, match="ignored"):
        assert tag_names(tmp_path, text) == names
