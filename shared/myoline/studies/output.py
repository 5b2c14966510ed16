"""How a study shows and stores its results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

from myoline.atomic import atomic_path


def report_table(path: Path, title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table and write it to `path`. Floats get two decimals; pass text for any other form."""
    cells = [list(header), *([f"{v:.2f}" if isinstance(v, float) else str(v) for v in row] for row in rows)]
    widths = [max(3, *(len(row[i]) for row in cells)) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)) + " |" for row in cells]
    text = f"### {title}\n\n" + "\n".join(lines) + "\n"
    print(text, flush=True)
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def report_figure(path: Path, width_in: float = 9.0, height_in: float = 5.0) -> Iterator[Figure]:
    """Yield a figure to draw on, and save it."""
    figure = Figure(figsize=(width_in, height_in), dpi=100, layout="constrained")
    yield figure
    with atomic_path(path) as draft:
        figure.savefig(draft)
