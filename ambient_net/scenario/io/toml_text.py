"""TOML as people type it, or paste it from a word processor."""

import re
import tomllib
import unicodedata
import warnings
from pathlib import Path
from typing import Any

from ambient_net.errors import InputError, InputWarning, refuse_misspelt
from ambient_net.runtime.files import read_text, require_file
from ambient_net.scenario import limits
from ambient_net.site.formats import is_map, refuse_unread_format
from ambient_net.units import typed

_TOKEN = re.compile(
    r"(?P<kept>#[^\n]*"
    r'|"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"
    r"|'[^'\n]*+'?)"
    r'|(?P<path>"[^"\n\\]*+\\[^"\n]{1,250}\.(?i:csv|tsv|txt|xlsx|xlsm|geojson|json|osm|pbf|dxf|xml|wav)")'
    r'|(?P<text>"(?:[^"\\\n]++|\\[^\n])*+"?)'
    r'|(?P<curly>[“”„«][^“”»"\n]{0,250}+[“”»"]|[‘’‚][^‘’\n]{0,250}+[‘’])'
    r"|(?P<bare>\b(?:True|TRUE|False|FALSE)\b|[^\x00-\x7f\w])",
    re.DOTALL,
)
_START = "`ambient-net init` writes one to start from."
_QUOTE = 'Put text, and numbers with units, in straight quotes: frequency = "782 MHz".'
_DIAGNOSES = (
    (r"=\s*[-+]?\d+,\d", "a number has a comma in it", "Write a decimal point, and no separator of thousands."),
    (r"=\s*\[[^\"'#]*;", "a list has semicolons in it", "Part its values with commas, and write decimal points."),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d)|0\d)", "a number is not written as TOML asks", "Write it like 0.5 or 5."),
    (r'"[^"]*\\', "a backslash in double quotes starts an escape", "Write / in its place, or use single quotes."),
    (r"=\s*(?!true|false)([-+]?[\d.]+\s*)?[^\W\d]", "a value lacks its quotes", _QUOTE),
    (r"^\s*[\w-]+( +[\w-]+)+\s*=", "a key has a space in it", "Join its words with _."),
)


def read_toml(file: Path) -> dict[str, Any]:
    """Parse a scenario file. Curly quotes, typographic dashes and spaces, `True` and Windows paths are accepted."""
    refuse_unread_format(file)
    if is_map(file):
        cure = f"A scenario is a TOML file, which names its map under [site]. {_START}"
        raise InputError("by its name this is a map or other data, not a scenario", cure, file)
    if file.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        cure = f"A scenario is a TOML file, which names a spreadsheet as its tags, radios or targets. {_START}"
        raise InputError("this is a spreadsheet, not a scenario", cure, file)
    refuse_misspelt(file)
    require_file(file, limits.SCENARIO_MB, 'Move long lists to a spreadsheet: tags = "tags.csv".')
    text = strict_toml(read_text(file))
    skeleton = _TOKEN.sub(lambda token: "" if token[0].startswith("#") else "_", text)
    too_deep = InputError("its values are nested too deeply or are too long", "Check that it is a scenario.", file)
    # The parser's time and memory grow with the square of the number of dots in a key.
    if re.search(rf"(?:\.[ \t\w-]*+){{{limits.NESTING}}}", skeleton):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text.split("\n"), file) from None
    except (RecursionError, ValueError):
        raise too_deep from None
    if mixed := re.search(r"\[(?=[^\[\]]{0,80}\d,\d)(?=[^\[\]]{0,80}, )[-\d, ]{1,80}\]", skeleton):
        message = f"{file}: every comma in {mixed[0]} parts two numbers. If one marks decimals, write a point there."
        warnings.warn(message, InputWarning, stacklevel=2)
    return document


def strict_toml(typed_text: str) -> str:
    """The text with all that `read_toml` forgives put right. Its comments and layout stay."""
    return _TOKEN.sub(_normalised_token, re.sub(r"\A\s*+```\w*|```\s*+\Z", "", typed_text))


def _normalised_token(token: re.Match[str]) -> str:
    match token.lastgroup:
        case "path":
            return re.sub(r"\\\\|(\\u[0-9a-fA-F]{4})|\\", lambda escape: escape[1] or r"\\", token[0])
        case "text" if not re.search(r'\.\w+"$', token[0][-12:]):  # a file's name must keep its form
            return unicodedata.normalize("NFC", token[0])
        case "curly":
            return '"' + token[0][1:-1].replace("\\", "\\\\").replace('"', '\\"') + '"'
        case "bare":
            return " " if token[0].isspace() else typed(token[0]).lower()
    return token[0]


def _syntax_error(parser_message: str, lines: list[str], file: Path) -> InputError:
    """Turn the TOML parser's message into an error that shows the line and its likely cause."""
    where = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", parser_message)
    number = int(where[1]) if where and where[1] else len(lines)
    line = lines[number - 1].strip()[:200]
    shown = "".join(c if c.isprintable() else "?" for c in line[:60])
    cause = parser_message[: where.start() if where else None][:100]
    cure = f"Write each line as key = value. {_QUOTE}"
    if re.match("Cannot (overwrite|declare)", cause):
        cause = "a key or a table is given twice"
        cure = "Keep one of them. Lists of tables take [[two]] brackets."
    else:
        cause, cure = next((diagnosis for pattern, *diagnosis in _DIAGNOSES if re.search(pattern, line)), (cause, cure))
    if where and not where[1]:
        cure = f"{cure} Check that the file is not cut short."
    cause = f"{cause[0].lower()}{cause[1:]}"
    return InputError(
        f"this is not valid TOML: {cause}{f' in `{shown}`' if shown else ''}", cure, file, f"line {number}"
    )
