import pytest

from myoline_services.runtime.patience import Patience


def after(turn_s):
    patience = Patience()
    for _ in range(100):
        patience.worked(turn_s)
    return patience


@pytest.mark.parametrize(
    ("turn_s", "n_streams", "downstream_ms", "expected_ms"),
    [(0.5, 1, 100, 0), (0.5, 5, 0, 0), (0.005, 32, 0, 0), (0.005, 32, 40, 40), (0.0201, 32, 0, 30), (9, 64, 900, 80)],
)
def test_only_many_streams_and_a_busy_stage_add_a_bounded_wait(turn_s, n_streams, downstream_ms, expected_ms):
    assert after(turn_s).ms(n_streams, downstream_ms) == expected_ms


def test_one_stall_is_soon_forgotten():
    patience = after(0.002)
    patience.worked(20)
    for _ in range(10):
        patience.worked(0.002)
    assert patience.ms(32, 0) == 0
