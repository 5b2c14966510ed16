"""`--loop`."""

from itertools import takewhile

import numpy as np
import pytest
from tests.support.samples import emg, table
from tests.support.sources import chunks_played, signal_of

from myoline.io.run.timeline import Timelines
from myoline.wire.samples import is_loss
from myoline_services.acquisition.files import open_file
from myoline_services.acquisition.loop import looped
from myoline_services.settings import Settings


@pytest.mark.parametrize("start_s", [0, 7])
def test_each_pass_is_a_trial_whose_times_and_events_follow_the_last(tmp_path, start_s):
    index, x = np.arange(205), emg(1, 205).round(3)
    path = table(tmp_path / "a.csv", time_s=start_s + index / 1000, EMG=x[0], trigger=5 * (index == 50))
    source = looped(open_file(path, Settings()))
    chunks = list(takewhile(lambda chunk: chunk.first_sample < 3 * 205, chunks_played(source)))
    np.testing.assert_array_equal(signal_of(chunks, 1), np.tile(x.astype(np.float32), 3))
    assert [c.first_sample + event.offset for c in chunks for event in c.events] == pytest.approx([50, 255, 460])
    assert not any(map(is_loss, chunks))
    timelines = Timelines()
    for chunk in chunks:
        chunk.stream.CopyFrom(source.stream)
        timelines.place(chunk)
    clock = timelines.clock("a")
    assert list(clock.trial_starts)[-2:] == [205, 410]
    assert [clock.time_of(at) - start_s for at in (0, 204, 205, 600)] == pytest.approx([0, 0.204, 0.205, 0.6])
    assert (source.resumes, source.stream.total_samples) == (False, 0)
