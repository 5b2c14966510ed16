"""The `myoline_replay` fixture (docs/swapping.md). pytest loads this module wherever Myoline is installed."""

from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from myoline_services.harness.replay import Replay


@pytest.fixture
def myoline_replay(tmp_path: Path) -> "Replay":
    """Feeds a recorded run to one service (`.service`) or to all (`.platform`)."""
    from myoline_services.harness.replay import Replay

    return Replay(tmp_path)
