"""The definitions, written as plainly as numpy allows."""

import numpy as np
from scipy import signal


def band_noise(n, seed=0):
    sos = signal.butter(4, (20, 200), "bandpass", fs=1000, output="sos")
    return signal.sosfilt(sos, np.random.default_rng(seed).standard_normal(n + 500))[500:]


def templates(x, length, count):
    return np.array([x[i : i + length] for i in range(count)], dtype=float)


def chebyshev(vectors):
    return np.max([np.abs(column[:, None] - column) for column in vectors.T], axis=0)


def fuzzy_entropy(x, m=2, r=0.3, n=2, sd=None):
    z = (x - np.mean(x)) / (sd or np.std(x))
    sums = []
    for length in (m, m + 1):
        vectors = templates(z, length, len(z) - m)
        similarity = np.exp(-(chebyshev(vectors - vectors.mean(axis=1, keepdims=True)) ** n) / r)
        np.fill_diagonal(similarity, 0)
        sums.append(similarity.sum())
    return np.log(sums[0]) - np.log(sums[1])


def sample_entropy(x, m=2, r=0.2, sd=None):
    count, tolerance = len(x) - m, r * (sd or np.std(x))
    b, a = ((chebyshev(templates(x, k, count)) <= tolerance).sum() - count for k in (m, m + 1))
    return np.log(b / a) if a else np.nan


def approximate_entropy(x, m=2, r=0.2, sd=None):
    def phi(k):
        return np.log(
            (chebyshev(templates(x, k, len(x) - k + 1)) <= r * (sd or np.std(x))).mean(axis=1)
        ).mean()

    return phi(m) - phi(m + 1)


def squared_distances(x, m, delay):
    x, count = np.asarray(x, dtype=float), len(x) - (m - 1) * delay
    return sum((x[k * delay :][:count, None] - x[k * delay :][:count]) ** 2 for k in range(m))


def eligible(count, theiler):
    return np.abs(np.arange(count)[:, None] - np.arange(count)) > theiler


def neighbor_matrix(x, m, delay, neighbors, theiler=0):
    squares = squared_distances(x, m, delay)
    squares[~eligible(len(squares), theiler)] = np.inf
    matrix = np.zeros(squares.shape, bool)
    np.put_along_axis(matrix, np.argsort(squares, axis=1, kind="stable")[:, :neighbors], True, axis=1)
    return matrix


def run_lengths(lines):
    edges = np.flatnonzero(np.diff(np.concatenate([np.r_[0, line, 0] for line in lines])))
    return edges[1::2] - edges[::2]


def diagonal_lengths(matrix):
    return run_lengths(np.diagonal(matrix, k) for k in range(1 - len(matrix), len(matrix)))


def determinism(x, m=9, delay=4, neighbors=50):
    lengths = diagonal_lengths(neighbor_matrix(x, m, delay, neighbors))
    return lengths[lengths >= 2].sum() / lengths.sum()


def conditioned(x, factor, notch=0):
    y = x - x[0]
    if factor > 1:
        taps = signal.firwin(12 * factor + 1, 490, window=("kaiser", 4.0), fs=1000 * factor)
        y = signal.lfilter(taps, 1, y, axis=0)[factor - 1 :: factor]
    y = signal.lfilter(*signal.butter(4, 20, "highpass", fs=1000), y, axis=0)
    return signal.lfilter(*signal.iirnotch(notch, 30, fs=1000), y, axis=0) if notch else y
