import numpy as np
import pytest

from myoline.brake.pedal import spans
from myoline.brake.simulator import SimulatedDriver


def test_chunking_changes_nothing_and_the_seed_does():
    signal, pedal = SimulatedDriver(3).read(25_000)
    driver = SimulatedDriver(3)
    parts = [driver.read(n) for n in (0, 1, 10, 9000, 0, 15_989)]
    np.testing.assert_array_equal(np.hstack([part[0] for part in parts]), signal)
    np.testing.assert_array_equal(np.hstack([part[1] for part in parts]), pedal)
    assert not np.array_equal(SimulatedDriver(4).read(100)[0], signal[:, :100])


@pytest.mark.parametrize("seed", [0, 1])
def test_it_brakes_on_schedule_after_a_burst_and_at_its_nominal_level(seed):
    driver = SimulatedDriver(seed)
    signal, pedal = driver.read(120_000)
    starts = np.array(spans(pedal))[:, 0]
    assert starts[0] < 8000
    assert np.all((np.diff(starts) >= 8000) & (np.diff(starts) <= 15_000))
    for start in starts:
        assert signal[0, start - 150 : start - 50].std() > 4 * signal[0, start - 900 : start - 400].std()
    np.testing.assert_allclose(signal.std(axis=1), driver.rms, rtol=0.2)
