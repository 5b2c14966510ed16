"""`brainflow:BOARD[?param=value&...]`: a board through BrainFlow."""

import time
from importlib import resources
from types import ModuleType
from typing import Any
from urllib.parse import unquote

import numpy as np

from myoline.errors import MyolineError, import_extra
from myoline.io.contents import Column, Role
from myoline_services.acquisition.pump import Delivery, PumpedDevice
from myoline_services.settings import Settings

_POLL_S = 0.004
_COUNTER_STEPS = {"SYNTHETIC_BOARD": 1, "CYTON_BOARD": 1, "CYTON_WIFI_BOARD": 1, "CYTON_DAISY_BOARD": 2}
"""Boards whose packet number counts samples modulo 256. Others use it in ways of their own."""


class BrainflowDevice(PumpedDevice):
    def __init__(self, target: str, settings: Settings) -> None:
        self._shim = shim = board_shim()
        board_name, _, query = target.partition("?")
        self._board_id = _board(shim, board_name)
        self._params = _params(shim, query)
        replays = self._board_id.name in ("PLAYBACK_FILE_BOARD", "STREAMING_BOARD")
        if replays and self._params.master_board == shim.BoardIds.NO_BOARD:
            raise MyolineError(f"brainflow:{board_name} must be told whose data it has. Add master_board=cyton, say.")
        layout = shim.BoardIds(self._params.master_board) if replays else self._board_id
        self.name = layout.name.lower().removesuffix("_board")
        try:
            described = shim.BoardShim.get_board_descr(layout.value)
            self._connect()
        except shim.BrainFlowError as error:
            raise MyolineError(
                f"Cannot open brainflow:{board_name} ({error}). Check that the board is on and not in use, "
                "and its parameters, such as ?serial_port=/dev/ttyUSB0."
            ) from error
        self.fs = settings.fs or float(described["sampling_rate"])
        self._signal_rows: list[int] = next(
            (described[key] for key in ("emg_channels", "exg_channels", "eeg_channels") if key in described), []
        )
        self._stamp_row, self._counter_row = described["timestamp_channel"], described.get("package_num_channel", 0)
        self._counter_step = _COUNTER_STEPS.get(layout.name)
        try:
            self._start(
                [Column(f"ch{i + 1}", "uV", Role.EMG) for i in range(len(self._signal_rows))], settings.channels
            )
        except MyolineError:
            self._disconnect()
            raise

    def _connect(self) -> None:
        if self._board_id.name == "PLAYBACK_FILE_BOARD" and hasattr(self, "_board"):
            raise MyolineError("the playback file has ended")  # to open it again would play it again
        self._board = self._shim.BoardShim(self._board_id.value, self._params)
        self._count: float | None = None
        self._board.prepare_session()
        self._board.start_stream()

    def _pull(self) -> Delivery | None:
        time.sleep(_POLL_S)
        data = self._board.get_board_data()
        if not data.shape[1]:
            return None
        skipped = None
        if step := self._counter_step:
            counts = data[self._counter_row]
            advance = np.diff(counts, prepend=counts[0] if self._count is None else self._count) % 256
            skipped, self._count = np.maximum(advance // step - 1, 0), counts[-1]
        return Delivery(data[self._signal_rows], data[self._stamp_row], skipped)

    def _disconnect(self) -> None:
        if self._board.is_prepared():
            self._board.release_session()


def board_shim() -> ModuleType:
    shim: Any = import_extra("brainflow.board_shim", "brainflow", "A brainflow: source")
    # BrainFlow looks for its library with files(<a module>), which Python 3.11 refuses, and then turns to
    # pkg_resources, which setuptools no longer has. Asking for the package works everywhere.
    shim.files = lambda _: resources.files("brainflow")
    shim.BoardShim.disable_board_logger()
    return shim


def _board(shim: ModuleType, name: str) -> Any:
    """By BrainFlow's name, with or without `_BOARD`, or by its number."""
    boards = {board.name.lower().removesuffix("_board"): board for board in shim.BoardIds if board.name != "NO_BOARD"}
    wanted = name.lower().replace("-", "_").removesuffix("_board")
    numbered = {str(board.value): board for board in boards.values()}
    board = (boards | {"playback": boards["playback_file"]}).get(wanted, numbered.get(name))
    if board is None:
        raise MyolineError(f"BrainFlow has no board {name!r}. Choose one of: {', '.join(sorted(boards))}.")
    return board


def _params(shim: ModuleType, query: str) -> Any:
    params = shim.BrainFlowInputParams()
    defaults = dict(vars(params))
    for pair in filter(None, query.split("&")):
        key, _, text = pair.partition("=")
        if key not in defaults:
            raise MyolineError(f"BrainFlow has no parameter {key!r}. Choose from: {', '.join(defaults)}.")
        try:
            value = _board(shim, text).value if key == "master_board" else type(defaults[key])(unquote(text))
        except ValueError as error:
            raise MyolineError(f"BrainFlow's {key} is a whole number, not {text!r}.") from error
        setattr(params, key, value)
    return params
