"""k-means with k chosen by the silhouette. It is here because scikit-learn is too heavy for a denoiser process."""

import numpy as np
from numpy.typing import NDArray

from myoline.signals import Signal

Labels = NDArray[np.intp]

_MAX_ITERATIONS = 20


def k_means(points: Signal, weights: Signal, k: int) -> Labels:
    """Weighted k-means. Each seed is the point that adds most to the cost so far, so nothing is random."""
    seeds = [int(weights.argmax())]
    while len(seeds) < k:
        seeds.append(int(np.argmax(weights * _squared_distances(points, points[seeds]).min(axis=1))))
    labels = _squared_distances(points, points[seeds]).argmin(axis=1)
    for _ in range(_MAX_ITERATIONS):
        members = _membership(labels, weights)
        centres = members.T @ points / members.sum(axis=0)[:, None]
        labels, previous = _squared_distances(points, centres).argmin(axis=1), labels
        if np.array_equal(labels, previous):
            break
    return labels


def best_clustering(points: Signal, weights: Signal, counts: range) -> Labels:
    """The k-means result, among these numbers of clusters, with the highest weighted mean silhouette."""
    distances = np.sqrt(_squared_distances(points, points))
    return max(
        (k_means(points, weights, k) for k in counts), key=lambda labels: weights @ silhouette(distances, labels)
    )


def silhouette(distances: Signal, labels: Labels) -> Signal:
    """For each point, from -1 to 1: how much nearer it is to its own cluster than to the next. A loner scores 0."""
    own = labels[:, None] == np.unique(labels)
    sizes = own.sum(axis=0)
    if len(sizes) == 1:
        return np.zeros(len(labels))
    means = distances @ own / np.maximum(sizes - own, 1)
    inside, outside = means[own], np.where(own, np.inf, means).min(axis=1)
    return (own @ sizes > 1) * (outside - inside) / np.maximum(np.maximum(inside, outside), np.finfo(float).tiny)


def _membership(labels: Labels, weights: Signal) -> Signal:
    return (labels[:, None] == np.unique(labels)) * np.maximum(weights, np.finfo(float).eps)[:, None]


def _squared_distances(a: Signal, b: Signal) -> Signal:
    return np.maximum(np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1) - 2 * a @ b.T, 0)
