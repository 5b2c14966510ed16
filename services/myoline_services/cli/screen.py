"""Printing lines that hold a file's own text."""

import sys


def say(text: str, warning: bool = False) -> None:
    """Control characters cannot steer the terminal, and a letter that its encoding lacks is escaped."""
    stream = sys.stderr if warning else sys.stdout
    shown = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
