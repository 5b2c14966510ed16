import numpy as np
import pytest

from myoline.brake.pedal import pressed, spans

FS = 1000
PRESSES = [(2000, 4000), (7000, 7600)]


def switch():
    pedal = np.zeros(10_000)
    for start, end in PRESSES:
        pedal[start:end] = 5.0
    return pedal


def test_a_bouncing_switch_is_one_press_from_first_contact_to_last():
    pedal = switch()
    pedal[2019:2030] = pedal[3780:3970] = 0
    pedal[5500:5503] = 5.0
    assert spans(pressed(pedal, FS)) == PRESSES


@pytest.mark.parametrize("wire", [lambda v: 5 - v, lambda v: v > 0, lambda v: 1e-4 * v - 3, lambda v: v.astype("u1")])
def test_polarity_offset_and_type_do_not_matter(wire):
    assert spans(pressed(wire(switch()), FS)) == PRESSES


def test_a_noisy_analogue_pedal_is_down_from_a_tenth_of_its_travel():
    pedal = np.interp(np.arange(10_000), [2000, 2500, 3500, 4000, 7000, 7100, 7500, 7600], [0, 80, 80, 0, 0, 30, 30, 0])
    pedal += 12 + np.random.default_rng(0).normal(0, 0.5, len(pedal))
    pedal[100], pedal[3000:3010] = 900, np.nan
    np.testing.assert_allclose(spans(pressed(pedal, FS)), [(2050, 3975), (7027, 7587)], atol=15)


def test_a_pedal_held_for_most_of_the_recording_keeps_its_polarity():
    assert spans(pressed(np.r_[np.zeros(1000), np.ones(8000), np.zeros(1000)], FS)) == [(1000, 9000)]


@pytest.mark.parametrize(
    "pedal", [[], [1.0], np.full(500, np.nan), np.full(500, 5.0), np.random.default_rng(1).normal(size=60_000)]
)
def test_no_press_is_made_up(pedal):
    down = pressed(pedal, FS)
    assert down.shape == (len(pedal),)
    assert not down.any()
