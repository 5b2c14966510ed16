"""Adding up what the agent found on each channel, and what it did."""

import numpy as np
from numpy.typing import NDArray

from myoline.cleaning.job import Finding, Options
from myoline.denoiser import RecordingDenoiser
from myoline.methods.input_checks import Concern
from myoline.methods.spans import Spans
from myoline.methods.table import PASS_THROUGH, find_method
from myoline.noise.kinds import Contaminant, describe
from myoline.streaming.base import Decision
from myoline.timeline.timeline import Piece, Timeline

_WORTH_NAMING = 0.05  # of the decisions


class WatchedDenoiser(RecordingDenoiser):
    def __init__(self, fs: float, channels: list[str], options: Options, n_references: int, spans: Spans) -> None:
        n_channels, method, given = len(channels), options.method, options.settings
        super().__init__(fs, n_channels, method, model=options.models, n_references=n_references, options=given)
        self.names, self.spans, self.models = channels, spans, self._setup.models
        self.method, self.is_exact = method, method == PASS_THROUGH
        self._concerns = {concern: np.zeros(n_channels, bool) for concern in (Concern.PULSES, Concern.DROPOUTS)}
        self._action_names = find_method(options.method).actions
        self._own_findings = self._filter_driver.filter.findings
        self._n_decisions = 0
        self._found = np.zeros((n_channels, len(Contaminant)))
        self._chosen = np.zeros((n_channels, len(self._action_names)))

    def _begin_piece(self, timeline: Timeline, piece: Piece) -> None:
        super()._begin_piece(timeline, piece)
        self._filter_driver.filter.findings = self._own_findings

    def _decided(self, decisions: list[Decision]) -> None:
        if decisions:
            self._n_decisions += len(decisions)
            found = np.array([decision.found for decision in decisions], int)[:, :, None]
            actions = np.array([decision.actions for decision in decisions])[:, :, None]
            self._found += np.count_nonzero(found & np.array(list(Contaminant), int), axis=0)
            self._chosen += np.count_nonzero(actions == np.arange(len(self._action_names)), axis=0)

    def _concerned(self, concern: Concern, channels: NDArray[np.bool_]) -> None:
        if concern in self._concerns:  # the survey has looked for envelopes, in the whole file
            self._concerns[concern] |= channels

    def notes(self) -> list[str]:
        return [concern.about(where, self.names) for concern, where in self._concerns.items() if where.any()]

    def findings(self) -> list[Finding]:
        """Decisions fall on a fixed grid, so a share of them is a share of the time."""
        if self._own_findings:
            return [Finding(text) for text in self._own_findings.describe()]
        if not self._n_decisions:
            return [Finding()] * len(self._found)
        kinds = [describe(flag) for flag in Contaminant]
        return [
            Finding(self._shares(kinds, found) or describe(0), self._shares(list(self._action_names), chosen))
            for found, chosen in zip(self._found, self._chosen, strict=True)
        ]

    def _shares(self, names: list[str], counts: np.ndarray) -> str:
        shares = sorted(zip(counts / self._n_decisions, names, strict=True), reverse=True)
        return ", ".join(f"{name} ({share:.0%} of the time)" for share, name in shares if share >= _WORTH_NAMING)
