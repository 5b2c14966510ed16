import numpy as np
import pytest

from myoline.methods.cancellers.optimisers.search import OPTIMISERS, minimise

CENTRES = np.array([[0.0, 0.0], [0.4, -0.3], [3.0, 0.0]])


def bowls(centres):
    return lambda x: np.sum((x - centres[:, None]) ** 2, axis=2)


@pytest.mark.parametrize("name", OPTIMISERS)
def test_finds_the_minimum_within_the_box_and_the_budget(name):
    calls = []

    def cost(x):
        calls.append(x.shape[1])
        return bowls(CENTRES)(x)

    found = minimise(name, cost, CENTRES.shape, agents=20, iterations=60, seed=[0])
    np.testing.assert_allclose(found.position, np.clip(CENTRES, -1, 1), atol=0.06)
    np.testing.assert_allclose(found.curve[:, -1], bowls(CENTRES)(found.position[:, None])[:, 0])
    assert (np.diff(found.curve) <= 0).all()
    assert sum(calls) == 20 * 61


@pytest.mark.parametrize("name", OPTIMISERS)
def test_a_problem_does_not_depend_on_its_neighbours(name):
    together, alone = (
        minimise(name, bowls(centres), centres.shape, agents=6, iterations=20, seed=[1])
        for centres in (CENTRES, CENTRES[1:2])
    )
    np.testing.assert_array_equal(together.position[1], alone.position[0])
