import numpy as np
import pytest

import myoline
from myoline.brake.simulator import SimulatedDriver
from myoline.models.cache import ModelCache
from myoline.reward.judge import Judge
from myoline.streaming.base import Decision, Setup


def judge(fs, n_channels, method="auto", first_sample=0):
    return Judge(Setup(fs, n_channels, ModelCache()), method, first_sample)


def mean_rewards(verdicts):
    return np.mean([verdict.rewards for verdict in verdicts], axis=0)


@pytest.mark.parametrize(("action", "method"), list(enumerate(["highpass", "notch", "lowpass"])))
def test_only_the_right_filter_is_rewarded(emg, noise, action, method):
    noisy = emg(2000, 10, 3) + [noise(kind, 2000, 20_000) for kind in range(3)]
    decision = Decision(0, 1000, np.full(3, action), np.zeros(3, int))
    verdicts = judge(2000, 3, "supdqn").process(myoline.clean(noisy, 2000, method), [decision], noisy)
    assert mean_rewards(verdicts) == pytest.approx(2 * np.eye(3)[action], abs=0.3)
    assert {reward for verdict in verdicts for reward in verdict.rewards} == {0, 2}
    assert verdicts[-1].actions.tolist() == [action] * 3


@pytest.mark.parametrize("fs", [1000, 2048, 4000])
def test_the_general_classifier_tells_clean_from_noisy(emg, noise, fs):
    x = emg(fs, 10, 4)
    x[1:] += [noise(kind, fs, x.shape[1]) for kind in range(3)]
    verdicts = judge(fs, 4).process(1e-5 * x)
    assert mean_rewards(verdicts) == pytest.approx([2, 0, 0, 0], abs=0.3)
    assert verdicts[0].actions.size == 0


@pytest.mark.parametrize("fs", [200, 500, 48_000])
def test_clean_emg_is_clean_at_the_ends_of_the_range_of_rates(emg, fs):
    assert mean_rewards(judge(fs, 1).process(emg(fs, 5))) > 1.7


def test_a_driver_who_mostly_rests_is_clean():
    assert mean_rewards(judge(1000, 5).process(SimulatedDriver().read(20_000)[0])).min() > 1.7


@pytest.mark.parametrize("method", ["auto", "supdqn"])
def test_verdicts_fall_on_the_absolute_grid_for_any_chunks(emg, method):
    x = emg(1000, 2.2, 3).astype(np.float32)
    x[1], x[2, 700:1000] = 7, np.nan
    decisions = [
        Decision(1000, 1500, np.array([1, 1, 1]), np.zeros(3)),
        Decision(2500, 3000, np.full(3, 2), np.zeros(3)),
    ]

    def verdicts(size):
        streaming, noisy = judge(1000, 3, method, 1400), x + 0.3 * emg(1000, 2.2, 3, seed=1)
        for i in range(0, 2200, size):
            given = noisy[:, i : i + size] if streaming.reads_input else None
            yield from streaming.process(x[:, i : i + size], [] if i else decisions, given)

    whole, parts = list(verdicts(2200)), list(verdicts(37))
    assert [(v.sample, v.actions[0]) for v in parts] == [(1000, 1), (1500, 1), (2000, 1), (2500, 2), (3000, 2)]
    probability = np.array([v.clean_probability for v in parts])
    assert np.array_equal(probability, [v.clean_probability for v in whole], equal_nan=True)
    assert np.isnan(probability).T.tolist() == [[1, 0, 0, 0, 0], [1] * 5, [1, 0, 1, 0, 0]]
    assert not np.array([v.rewards for v in parts])[np.isnan(probability)].any()
