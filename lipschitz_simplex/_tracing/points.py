"""Points of a domain at which to call a function. They are the same in every run."""

import functools
import math

import numpy as np

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Domain

SCATTERED = 3
_FAR = 100.0  # stands in for the length of a side that has no end
_INWARD = 1e-9  # keeps rounding from moving a point off a simplex


def scattered_points(domain: Domain) -> Floats:
    """Points inside the domain, irregular enough to meet no symmetry of the function."""
    count = len(domain.lower) if domain.simplices is None else domain.simplices.shape[1]
    steps = np.arange(1, SCATTERED * count + 1).reshape(SCATTERED, count)
    return _placed(domain, 0.01 + 0.98 * (steps * math.sqrt(2) % 1), 1)


def rounded(points: Floats, domain: Domain, integral: Flags) -> Floats:
    """The points with whole numbers for the integer variables."""
    if not integral.any():
        return points
    whole = np.clip(np.rint(points), np.ceil(domain.lower), np.floor(domain.upper))
    return np.where(integral, np.clip(whole, domain.lower, domain.upper), points)


def probing_points(domain: Domain, count: int) -> Floats:
    """Corners, points near the boundary and inner points in turn, so any first few are mixed."""
    if domain.simplices is None:
        return _placed(domain, _weights(count, len(domain.lower)), 1)
    weights = _weights(count, domain.simplices.shape[1]).copy()
    vertices = np.arange(len(weights[::3])) % weights.shape[1]
    weights[::3] = np.eye(weights.shape[1])[vertices]
    return _placed(domain, weights + _INWARD, len(domain.simplices))


@functools.lru_cache(64)
def _weights(count: int, size: int) -> Floats:
    generator = np.random.default_rng(0)
    weights, ends = generator.random((count, size)), generator.random((count, size)) < 0.5
    depths = 10 ** (-0.5 - 5 * generator.random((count, size)) ** 2)
    is_near = generator.random((count, size)) < 0.7
    weights[1::3] = np.where(is_near, abs(ends - depths), weights)[1::3]
    corners = weights[::3][: 2 ** min(size, 30)]
    if len(corners) == 2**size:
        corners[:] = np.arange(len(corners))[:, np.newaxis] >> np.arange(size) & 1
    else:
        corners[:] = ends[::3]
        corners[:2] = np.arange(len(corners[:2]))[:, np.newaxis]
    return weights


def _placed(domain: Domain, weights: Floats, tiles: int) -> Floats:
    if domain.simplices is None:
        low, high = domain.lower, domain.upper
        if not math.isfinite(sum(low.tolist()) + sum(high.tolist())):
            low = np.where(low > -np.inf, low, np.minimum(high, 0) - _FAR)
            high = np.where(high < np.inf, high, np.maximum(low, 0) + _FAR)
        points = (1 - weights) * low + weights * high
    elif tiles == 1:
        points = weights / weights.sum(axis=1, keepdims=True) @ domain.simplices[0]
    else:
        chosen = domain.simplices[np.arange(len(weights)) * tiles // len(weights)]
        points = np.einsum("pv,pvx->px", weights / weights.sum(axis=1, keepdims=True), chosen)
    return np.minimum(np.maximum(points, domain.lower), domain.upper)
