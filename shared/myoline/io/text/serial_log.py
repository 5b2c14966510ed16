"""Lines as the Arduino serial monitor and plotter have them: `12:00:01.250 -> raw:512,env:40`."""

import re
from collections.abc import Callable, Sequence

_STAMP = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")
_PAIR = re.compile(r"([A-Za-z_][\w ]{0,40}?) ?[:=] ?([+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\d:.])")
_BETWEEN = re.compile(r"[,;\s]+")


def without_stamp(line: str) -> str:
    """The serial monitor's stamp is the time at which the computer showed the line."""
    return line[stamp.end() :] if (stamp := _STAMP.match(line)) else line


def pairs_of(body: str) -> tuple[list[tuple[str, str]], str]:
    """Each `label:value` of a line, and whatever else it holds but separators."""
    return [(label.strip(), value) for label, value in _PAIR.findall(body)], _BETWEEN.sub("", _PAIR.sub("", body))


def cells_of(body: str) -> list[str]:
    """The plotter takes any mix of commas, tabs and spaces between numbers."""
    return _BETWEEN.split(body.strip())


def rewriter(sample: Sequence[str]) -> tuple[list[str], Callable[[str], str]] | None:
    """If the sample's lines are such, return their labels and a function that makes a line a row with tabs."""
    sample = [line for line in sample if len(line) < 2000]
    stamped = sum(bool(_STAMP.match(line)) for line in sample) > len(sample) / 2
    paired = [pairs for pairs, rest in map(pairs_of, map(without_stamp, sample)) if pairs and not rest]
    labels = list(dict.fromkeys(label for pairs in paired for label, _ in pairs))
    if len(paired) <= max(2, len(sample) / 2) or len(labels) > 2 * len(paired[-1]):
        labels = []
    if not stamped and not labels:
        return None

    def rewrite(line: str) -> str:
        stamp, body = _STAMP.match(line), without_stamp(line)
        if labels:
            values = {label.strip(): value for label, value in _PAIR.findall(body)}
            cells = [values.get(label, "") for label in labels]
        else:
            cells = cells_of(body)
        if not any(cell[-1:].isdigit() for cell in cells):
            return f"# {body}"  # the sketch's own messages
        return "\t".join([stamp[1] if stamp else ""] * stamped + cells)

    return ["time"] * stamped + labels if labels else [], rewrite
