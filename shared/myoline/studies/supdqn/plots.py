"""The supDQN study's plots."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoline.methods.supdqn.segments import ACTIONS, SEGMENT_S
from myoline.reward.features import ACTION_FEATURES
from myoline.signals import Signal
from myoline.studies.output import report_figure
from myoline.training.reward.classifiers import Chosen
from myoline.training.supdqn.episodes import NOISES, Episodes

Actions = NDArray[np.integer]


def episode(path: Path, episodes: Episodes, cleaned: Signal, actions: Actions, snr_db: int) -> None:
    """The first test episode: the actions against the right ones, and the signal before and after."""
    with report_figure(path) as figure:
        upper, lower = figure.subplots(2, sharex=True)
        edges_s = np.arange(actions.shape[1] + 1) * SEGMENT_S
        upper.stairs(episodes.desired[0], edges_s, baseline=None, linewidth=4, alpha=0.5, label="right")
        upper.stairs(actions[0], edges_s, baseline=None, linewidth=1.2, label="taken")
        upper.set(title=f"First episode of ND2 at {snr_db:+d} dB", yticks=range(3), yticklabels=ACTIONS)
        time_s = np.arange(cleaned.shape[1]) / episodes.fs
        lower.plot(time_s, episodes.noisy[0] - episodes.clean[0], linewidth=0.4, label="noise before")
        lower.plot(time_s, cleaned[0] - episodes.clean[0], linewidth=0.4, label="error after")
        lower.plot(time_s, episodes.noisy[0], color="0.8", linewidth=0.4, zorder=0, label="noisy signal")
        lower.set(xlabel="Time (s)", ylabel="Amplitude (EMG RMS = 1)")
        for axes in (upper, lower):
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def confusions(path: Path, cases: dict[str, tuple[Actions, Actions]]) -> None:
    """Two rows of matrices, from each case's right and taken actions."""
    with report_figure(path, max(4, 1.5 * len(cases)), 5.5) as figure:
        grid = figure.subplots(2, len(cases) // 2, sharex=True, sharey=True, squeeze=False)
        for axes, (title, (desired, taken)) in zip(grid.flat, cases.items(), strict=True):
            counts = np.bincount((3 * desired + taken).ravel(), minlength=9).reshape(3, 3)
            axes.imshow(counts, cmap="Blues")
            for (row, column), count in np.ndenumerate(counts):
                colour = "white" if count > counts.max() / 2 else "black"
                axes.text(column, row, str(count), ha="center", va="center", color=colour)
            axes.set(xticks=range(3), xticklabels=ACTIONS, yticks=range(3), yticklabels=NOISES)
            axes.set_title(title, fontsize=10)
        figure.supxlabel("Action taken")
        figure.supylabel("Noise")


def training(path: Path, returns: dict[int, Signal]) -> None:
    with report_figure(path, 7, 4) as figure:
        axes = figure.subplots()
        for snr_db, earned in returns.items():
            axes.plot(np.convolve(earned, np.ones(10) / 10, "valid"), linewidth=0.8, label=f"{snr_db:+d} dB")
        axes.set(xlabel="Episode", ylabel="Reward, mean of 10 episodes (at most 128)", title="Training, exploring")
        axes.legend()


def influence(path: Path, chosen: dict[int, dict[str, Chosen]]) -> None:
    with report_figure(path, 9, 1 + 1.7 * len(chosen)) as figure:
        grid = figure.subplots(len(chosen), len(ACTIONS), sharey=True, squeeze=False)
        for row, (snr_db, by_action) in zip(grid, chosen.items(), strict=True):
            for axes, (action, one) in zip(row, by_action.items(), strict=True):
                colours = ["C0" if name in one.features else "0.75" for name in ACTION_FEATURES]
                axes.barh(ACTION_FEATURES, list(one.influence.values()), color=colours)
                axes.set_title(f"{action}, {snr_db:+d} dB: {one.name}", fontsize=10)
        figure.supxlabel("Mean absolute LIME weight; a grey feature is dropped")


def recovery(path: Path, right: dict[str, Signal], change_s: float, promotions_s: list[float]) -> None:
    """Each agent's share of right actions, segment by segment."""
    with report_figure(path, 8, 3.5) as figure:
        axes, window = figure.subplots(), 16
        for name, shares in right.items():
            time_s = np.arange(window, len(shares) + 1) * SEGMENT_S
            axes.plot(time_s, 100 * np.convolve(shares, np.ones(window) / window, "valid"), label=name)
        axes.axvline(change_s, color="black", linestyle="--", label="the noise changes")
        axes.plot(promotions_s, np.full(len(promotions_s), 103), "v", color="C2", label="promotion")
        axes.set(xlabel="Time (s)", ylabel="Right actions in the last 8 s (%)", ylim=(0, 107))
        axes.legend(loc="lower right")
