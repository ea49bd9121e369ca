"""Changes whole words, numbers and lines. Most changes to single bytes only break a text format's syntax."""

import random
import re
from collections.abc import Sequence

_TOKEN = re.compile(rb"(-?\d+\.?\d*(?:e-?\d+)?|[A-Za-z_][\w:.-]*)")
_VALUE = re.compile(rb'("[^"\n]*"|\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*/>)')
_LINE = re.compile(rb"([^\n]*\n)")
_NUMBERS = b"0 -0.0 1 -1 2 3 0.5 0.001 90 -90 180 360 255 65536 1e4 1e6 1e9 -1e9 1e-9 1e30 1e-30 1e200 1e308".split()
_NUMBERS += b"-1e308 1e-300 5e-324 1e999 nan inf -inf NaN Infinity 2147483648 9223372036854775808".split()
_NUMBERS += [b"9" * 400, b"9" * 4400, "²".encode(), "٣".encode()]
_VALUES = [b"", b'""', b'" "', b"[]", b"{}", b"[[]]", b"[0]", b"[0, 0]", b"true", b"null", b"1", b'"x"', b"\0"]
_VALUES += [b'"\\u0000"', b'"\\ud800"', b'"' + b"x" * 300 + b'"', "İ墙".encode()]


def mutated(text: bytes, dictionary: Sequence[bytes], rng: random.Random) -> bytes:
    """The text with one word, value or line replaced, removed or repeated."""
    parts = rng.choice((_TOKEN, _TOKEN, _VALUE, _LINE)).split(text)
    if len(parts) == 1:
        return text + rng.choice(dictionary)
    index = rng.randrange(1, len(parts), 2)
    old = parts[index]
    if old.endswith(b"\n"):
        choices = [b"", old + old, old + rng.choice(parts[1::2]), old + rng.choice(dictionary) + b"\n"]
    elif old[-1:].isdigit() and rng.random() < 0.8:
        choices = _NUMBERS
    else:
        choices = rng.choice((_VALUES, dictionary, parts[1::2]))
    parts[index] = rng.choice(choices)
    return b"".join(parts)
