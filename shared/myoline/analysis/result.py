"""What every analysis returns: something that gives a tidy table, a CSV and a plot."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from myoline.atomic import atomic_path
from myoline.errors import MyolineError, import_extra
from myoline.io.paths import as_path
from myoline.io.quoting import as_text
from myoline.io.recording import Recording
from myoline.io.traces import Channels, draw_panels, new_figure
from myoline.io.writer import check_not_input

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Columns = dict[str, np.ndarray]
_ROWS_AT_ONCE = 10_000


class Result:
    """What `bursts`, `features`, `epochs`, `cycles`, `fatigue` and `evoked` return has all of these."""

    _recording: Recording
    """What was analysed."""
    _is_wide = True
    """Whether its plot runs along the whole recording."""

    @property
    def channels(self) -> list[str]:
        """The channels' names. Those of an array are `channel 0`, `channel 1`..."""
        return self._recording.channels

    def table(self) -> Columns:
        """Return the result as a table with one observation a row: a dict of columns by their names."""
        raise NotImplementedError

    def to_pandas(self) -> Any:
        """Return `table()` as a DataFrame. It needs the extra `pandas`."""
        return import_extra("pandas", "pandas", "A DataFrame").DataFrame(self.table())

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write `table()`, whole or not at all. A value that is not finite is an empty cell."""
        check_csv_target(target := as_path(path), [self._recording.source] if self._recording.source else [])
        write_csv(target, self.table())

    def plot(self, channels: Channels = None, figure: "Figure | None" = None) -> "Figure":
        """Draw `channels` (names or indices; by default the first 16) on an empty or new figure, and return it."""
        figure = figure or new_figure()
        draw_panels(figure, self.channels, channels, self._draw, self._is_wide)
        return figure

    def _draw(self, axes: "Axes", channel: int) -> None:
        raise NotImplementedError


def tidy(shape: Sequence[int], **columns: ArrayLike) -> Columns:
    """Broadcast each column to `shape`, and give each of its cells a row."""
    return {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}


def check_csv_target(target: Path, inputs: Sequence[Path]) -> None:
    check_not_input(target, inputs)
    if target.suffix.lower() != ".csv":
        raise MyolineError(f"Cannot write {target.name}: this table goes to a CSV. End its name with .csv.")


def write_csv(target: Path, columns: Mapping[str, np.ndarray]) -> None:
    with atomic_path(target) as draft, draft.open("w", encoding="utf-8", newline="") as text:
        text.writelines(csv_lines(columns))


def csv_lines(columns: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Times, whose names end in `_s`, are written to the microsecond."""
    yield ",".join(map(as_text, columns)) + "\n"
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        cells = [_cells(name, np.asarray(values[start : start + _ROWS_AT_ONCE])) for name, values in columns.items()]
        yield from (",".join(row) + "\n" for row in zip(*cells, strict=True))


def _cells(name: str, values: np.ndarray) -> list[str]:
    if values.dtype.kind == "f":
        form = "%.6f" if name.endswith("_s") and not name.endswith("_per_s") else "%.9g"
        return [form % x if ok else "" for x, ok in zip(values.tolist(), np.isfinite(values).tolist(), strict=True)]
    if values.dtype.kind in "biu":
        return [str(value) for value in values.astype(int).tolist()]
    safe = {text: as_text(str(text)) for text in set(values.tolist())}
    return [safe[text] for text in values.tolist()]
