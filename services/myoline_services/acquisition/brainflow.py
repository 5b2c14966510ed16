"""`brainflow:BOARD[?param=value&...]`: a board through BrainFlow."""

import time
from importlib import resources
from types import ModuleType
from typing import Any
from urllib.parse import unquote

from myoline.errors import MyolineError, import_extra
from myoline.io.contents import Column, Role
from myoline.timeline.counter import Counter
from myoline_services.acquisition.channels import choose_channels, described_table
from myoline_services.acquisition.device import device_source
from myoline_services.acquisition.pump import Delivery, PumpedDevice
from myoline_services.acquisition.source import Source
from myoline_services.device_libraries import loading
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings

_POLL_S = 0.004
_COUNTER_STEPS = {"SYNTHETIC_BOARD": 1, "CYTON_BOARD": 1, "CYTON_WIFI_BOARD": 1, "CYTON_DAISY_BOARD": 2}
"""Boards whose packet number counts samples modulo 256. Others use it in ways of their own."""
_UNITS = {"ANT_NEURO": "V", "GFORCE": "counts"}
"""By the start of a board's name. BrainFlow gives microvolts for the others."""
_CYTON_MODE = (
    "BrainFlow has reset it to measure each channel against SRB2, as for EEG. For a pair of electrodes on each "
    "muscle, add config=x1060100X for channel 1, config=x2060100X for channel 2, and so on."
)


def check(target: str, settings: Settings) -> None:
    board = _Board(board_shim(), target)
    choose_channels(described_table(board.columns), settings, board.name)


def open_source(target: str, settings: Settings) -> Source:
    return device_source(BrainflowDevice(target, settings), settings)


class _Board:
    """What is known of a board before it is connected."""

    def __init__(self, shim: ModuleType, target: str) -> None:
        self.asked, _, query = target.partition("?")
        self.id = _board(shim, self.asked)
        self.params, self.commands = _params(shim, query)
        self.replays = self.id.name in ("PLAYBACK_FILE_BOARD", "STREAMING_BOARD")
        if self.replays and self.params.master_board == shim.BoardIds.NO_BOARD:
            raise MyolineError(f"brainflow:{self.asked} must be told whose data it has. Add master_board=cyton, say.")
        layout = shim.BoardIds(self.params.master_board) if self.replays else self.id
        self.layout: str = layout.name
        self.name = self.layout.lower().removesuffix("_board")
        try:
            self.described = shim.BoardShim.get_board_descr(layout.value)
        except shim.BrainFlowError as error:
            raise self.refusal(error) from error
        self.rows, self.columns = _columns(self.described, self.layout)

    def refusal(self, error: Exception) -> MyolineError:
        return MyolineError(
            f"Cannot open brainflow:{self.asked} ({error}). Check that the board is on and not in use, "
            "and its parameters, such as ?serial_port=/dev/ttyUSB0."
        )


class BrainflowDevice(PumpedDevice):
    def __init__(self, target: str, settings: Settings) -> None:
        self._shim = board_shim()
        board = _Board(self._shim, target)
        self.name, self._board_id, self._params, self._commands = board.name, board.id, board.params, board.commands
        try:
            self._connect()
        except self._shim.BrainFlowError as error:
            raise board.refusal(error) from error
        described, self._signal_rows = board.described, board.rows
        self.fs = settings.fs or float(described["sampling_rate"])
        self._stamp_row, self._counter_row = described["timestamp_channel"], described.get("package_num_channel", 0)
        self.counter = Counter(_COUNTER_STEPS[board.layout], 256) if board.layout in _COUNTER_STEPS else None
        if board.layout.startswith("CYTON") and not (board.replays or self._commands):
            log.warning("%s: %s", self.name, _CYTON_MODE)
        try:
            self._start(described_table(board.columns), settings)
        except MyolineError:
            self._disconnect()
            raise

    def _connect(self) -> None:
        if self._board_id.name == "PLAYBACK_FILE_BOARD" and hasattr(self, "_board"):
            raise MyolineError("the playback file has ended")  # to open it again would play it again
        self._board = self._shim.BoardShim(self._board_id.value, self._params)
        self._board.prepare_session()
        for command in self._commands:  # BrainFlow resets some boards as it connects
            try:
                self._board.config_board(command)
            except self._shim.BrainFlowError as error:
                self._disconnect()
                raise MyolineError(
                    f"The board refused config={command} ({error}). Check it in the board's manual"
                ) from error
        self._board.start_stream()

    def _pull(self) -> Delivery | None:
        time.sleep(_POLL_S)
        data = self._board.get_board_data()
        if not data.shape[1]:
            return None
        return Delivery(
            data[self._signal_rows], data[self._stamp_row], data[self._counter_row] if self.counter else None
        )

    def _disconnect(self) -> None:
        if self._board.is_prepared():
            self._board.release_session()


def _columns(described: dict[str, Any], board: str) -> tuple[list[int], list[Column]]:
    """The board's EMG rows, or else its EXG or EEG rows. Any other row can be named, as `ecg1` or `analog2`."""
    kinds = [key.removesuffix("_channels") for key in described if key.endswith("_channels")]
    main = next((kind for kind in ("emg", "exg", "eeg") if kind in kinds), None)
    unit = next((unit for family, unit in _UNITS.items() if board.startswith(family)), "uV")
    rows = list(described[f"{main}_channels"]) if main else []
    columns = [Column(f"ch{number}", unit, Role.EMG) for number in range(1, len(rows) + 1)]
    for kind in kinds:
        for number, row in enumerate(described[f"{kind}_channels"], 1):
            if row not in rows:
                rows.append(row)
                columns.append(Column(f"{kind}{number}", unit if kind in ("ecg", "eeg", "eog") else "", Role.OTHER))
    return rows, columns


def board_shim() -> ModuleType:
    purpose = "A brainflow: source"
    with loading(
        "BrainFlow", purpose, "Build BrainFlow from its source code here, or use a computer that it supports."
    ):
        shim: Any = import_extra("brainflow.board_shim", "brainflow", purpose)
        # BrainFlow looks for its library with files(<a module>), which Python 3.11 refuses, and then turns to
        # pkg_resources, which setuptools no longer has. Asking for the package works everywhere.
        shim.files = lambda _: resources.files("brainflow")
        shim.BoardShim.disable_board_logger()  # the first call loads the compiled library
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


def _params(shim: ModuleType, query: str) -> tuple[Any, list[str]]:
    """BrainFlow's parameters, and the commands for the board."""
    params, commands = shim.BrainFlowInputParams(), []
    defaults = dict(vars(params))
    for pair in filter(None, query.split("&")):
        key, _, text = pair.partition("=")
        if key in ("config", "config_board"):
            commands.append(unquote(text))
            continue
        if key not in defaults:
            raise MyolineError(f"BrainFlow has no parameter {key!r}. Choose from: config, {', '.join(defaults)}.")
        try:
            value = _board(shim, text).value if key == "master_board" else type(defaults[key])(unquote(text))
        except ValueError as error:
            raise MyolineError(f"BrainFlow's {key} is a whole number, not {text!r}.") from error
        setattr(params, key, value)
    return params, commands
