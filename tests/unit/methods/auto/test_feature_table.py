import numpy as np
import pytest

from myoline.methods.auto.feature_table import FeatureTable

TABLE = FeatureTable(ratios={"powers": 2}, values={"shape": 3, "rate": 1})


def test_parts_land_in_their_declared_columns_and_ratios_become_logarithms():
    features = TABLE.join(1, 1, rate=7, shape=[1, 2, 3], powers=[np.e**4, 1e9])
    np.testing.assert_allclose(features[0, 0], [1, np.log(1e6) / 4, 1, 2, 3, 7], rtol=1e-6)


def test_a_part_that_is_missing_or_too_wide_is_refused():
    with pytest.raises(KeyError, match="rate"):
        TABLE.join(1, 1, shape=[1, 2, 3], powers=[1, 1])
    with pytest.raises(ValueError, match="broadcast"):
        TABLE.join(1, 1, rate=7, shape=[1, 2, 3, 4], powers=[1, 1])
