import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal as sps
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score, silhouette_samples

import myoline
from myoline.dsp.singular_spectrum import SingularSpectrum
from myoline.methods.ssa.clustering import best_clustering, silhouette
from myoline.methods.ssa.filter import keep_closest


def by_the_book(series, length):
    """Embedding, SVD and diagonal averaging, with every matrix built."""
    u, s, vt = np.linalg.svd(sliding_window_view(series, length).T, full_matrices=False)
    diagonals = np.add.outer(np.arange(length), np.arange(vt.shape[1])).ravel()
    weights = np.bincount(diagonals)
    parts = [np.bincount(diagonals, s[k] * np.outer(u[:, k], vt[k]).ravel()) / weights for k in range(length)]
    return s**2, np.array(parts), weights


def muscle(fs, seconds=5):
    emg = sps.sosfilt(sps.butter(4, (70, 200), "band", fs=fs, output="sos"), noise(seconds * fs, 0))
    return emg / emg.std()


def noise(n, seed):
    return np.random.default_rng(seed).standard_normal(n)


@pytest.mark.parametrize(("n", "length"), [(300, 20), (39, 20), (4, 2)])
def test_equals_the_svd_of_the_trajectory_matrix(n, length):
    series = 2 + np.cumsum(noise(n, 0))
    eigenvalues, parts, _ = by_the_book(series, length)
    spectrum = SingularSpectrum(series, length)
    np.testing.assert_allclose(spectrum.eigenvalues, eigenvalues, atol=1e-7)
    np.testing.assert_allclose([spectrum.reconstruct([k]) for k in range(length)], parts, atol=1e-6)
    np.testing.assert_allclose(spectrum.reconstruct(np.arange(length)), series, atol=1e-9)


def test_w_correlation_follows_its_definition():
    series = noise(4000, 1) + 2 * np.sin(0.4 * np.arange(4000))
    _, parts, weights = by_the_book(series, 24)
    products = (parts * weights) @ parts.T
    expected = np.abs(products) / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    np.testing.assert_allclose(SingularSpectrum(series, 24).w_correlation(), expected, atol=0.03)


@pytest.mark.parametrize("k", [2, 3, 6])
def test_the_number_of_clusters_is_found(k):
    truth = np.repeat(np.arange(k), 12)
    points = np.eye(k)[truth] + 0.05 * noise((len(truth), k), k)
    labels = best_clustering(points, np.ones(len(truth)), range(2, 9))
    assert adjusted_rand_score(truth, labels) == 1
    labels[0] = 99
    np.testing.assert_allclose(silhouette(cdist(points, points), labels), silhouette_samples(points, labels), atol=1e-7)


def test_the_papers_rule_keeps_whatever_is_strongest():
    tone = 4 * np.sin(0.3 * np.arange(3000))
    assert np.std(keep_closest(tone + noise(3000, 2), 60) - tone) < 0.3


@pytest.mark.parametrize("fs", [1000, 4000])
@pytest.mark.parametrize(("kind", "gain_db"), [("hum", 15), ("drift", 15), ("white", 3.5)])
def test_the_method_drops_noise_even_when_it_is_stronger(fs, kind, gain_db):
    emg = muscle(fs)
    t = np.arange(len(emg)) / fs
    added = {"hum": 3 * np.sin(2 * np.pi * 50 * t), "drift": 3 * np.sin(2 * np.pi * 4 * t), "white": noise(len(t), 3)}
    error = (myoline.clean(emg + added[kind], fs, "ssa") - emg)[fs:-fs]
    assert 20 * np.log10(added[kind].std() / error.std()) > gain_db


def test_the_method_leaves_clean_emg_alone():
    emg = muscle(1000)
    assert np.std((myoline.clean(emg, 1000, "ssa") - emg)[500:]) < 0.03
