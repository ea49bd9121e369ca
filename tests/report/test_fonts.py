import warnings

import pytest

from ambient_net import InputWarning
from ambient_net.plot import fonts
from ambient_net.plot.canvas import drawing


def test_a_letter_that_the_usual_font_lacks_is_drawn_in_another(tmp_path):
    """Matplotlib ships STIX, which has this Hiragana letter, and DejaVu Sans, which has not."""
    with drawing(tmp_path / "name.png", 2, 1) as figure:
        figure.suptitle("dock の")
    with warnings.catch_warnings(action="error"):  # Matplotlib warns of each letter that it draws as a box
        figure.savefig(tmp_path / "again.png")


def test_a_letter_that_no_font_has_gives_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: None)
    with pytest.warns(InputWarning, match="No installed font"), drawing(tmp_path / "name.png", 2, 1) as figure:
        figure.suptitle("倉庫")
