"""From bytes, cut anywhere, to whole lines."""

import codecs
import re

from myoline.io.text.serial_log import without_stamp

LONGEST_LINE = 1 << 15  # room for the most channels, in the longest numbers
UNREADABLE = "\ufffd"
_ENDS = re.compile(r"[\r\n]+")


class Splitter:
    """Blank lines are left out. A line past the limit is cut short and marked, so that memory stays bounded."""

    def __init__(self, encoding: str = "utf-8-sig") -> None:
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        self.rest = ""
        """The line that has not ended yet."""

    def add(self, data: bytes) -> list[str]:
        return self._lines(self._decoder.decode(data))

    def finish(self) -> list[str]:
        """The last line, if it has no end."""
        return self._lines("\n")

    def _lines(self, text: str) -> list[str]:
        *lines, self.rest = (
            line if len(line) <= LONGEST_LINE else line[:LONGEST_LINE] + UNREADABLE
            for line in _ENDS.split(self.rest + text)
        )
        return [_bare(without_stamp(line).strip(" ")) for line in lines if line.strip(" ")]


def _bare(line: str) -> str:
    """Python prints a list or a tuple in brackets."""
    return line[1:-1] if line[:1] + line[-1:] in ("[]", "()") else line
