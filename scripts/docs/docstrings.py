"""A Griffe extension that fits the package's docstrings to the Python reference."""

import re
from typing import Any

import griffe


class ExamplesAsSessions(griffe.Extension):
    """Griffe shows `>>>` lines as code only under the title "Examples", and the package writes "Example"."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
