"""Offsets and gains that put a still sensor's readings on the sphere of 1 g."""

import math
from dataclasses import dataclass

import numpy as np

from cpedo._checks import Floats
from cpedo._meaning.calibration import Calibration

_N_ROUNDS = 100
_NOISE_G = 0.003  # errors below this all weigh the same
_OUTLIER_G = 0.05
_LEAST_KEPT = 2 / 3
_REACH_G = 0.3  # each axis must feel this much of gravity, both ways
_POSES_PER_G = 5  # directions closer than a cell of this grid are one pose
_LEAST_GRIP = 0.3  # an error in one pose may move the answer by 1 / this times as much
_GAIN_SPREAD = 1.5  # no working sensor's axes differ by more


@dataclass(frozen=True)
class GravityFit:
    """Errors are mean distances from 1 g, without the outliers. NaN where there is no mean."""

    calibration: Calibration | None  # None if the poses cannot fix the answer
    error_before_g: float  # of the means as they were given, taken to be in g
    error_after_g: float  # without a calibration, the error before
    problem: str | None  # why there is no calibration


def fit_gravity(means: Floats, *, raw: bool = False) -> GravityFit:
    """Fit (n, 3) means of still moments, with offsets of any size.

    They are in g, or if `raw` in any unit. Raw means must each be a pose of its own, or the
    noise of one pose could pass for a tiny sphere.
    """
    means = np.asarray(means, np.float64).reshape(-1, 3)
    means = means[(np.abs(means) < 1e12).all(axis=1)]
    if not len(means):
        return GravityFit(None, math.nan, math.nan, "the sensor was never still")
    before = np.abs(np.linalg.norm(means, axis=1) - 1)
    for start in ((np.zeros(3), np.ones(3)), _sphere(means)):
        zero, per_g = _refine(means, *start)
        calibration = Calibration(tuple(zero.tolist()), tuple(per_g.tolist()))
        in_g = (means - zero) / per_g
        after = np.abs(np.linalg.norm(in_g, axis=1) - 1)
        kept = after < _OUTLIER_G
        if kept.mean() < _LEAST_KEPT or not (raw or calibration.in_g):
            problem: str | None = "no offsets and gains make the still readings 1 g"
        elif not (problem := _unseen(in_g[kept]) or _doubt(in_g[kept], per_g)):
            return GravityFit(
                calibration, float(before[kept].mean()), float(after[kept].mean()), None
            )
    usual = before <= np.median(before) + _OUTLIER_G
    error_g = float(before[usual].mean())
    if error_g < _REACH_G:  # the readings then show the poses better than a loose fit does
        problem = _unseen(means) or problem
    return GravityFit(None, error_g, error_g, problem)


def _weights(errors: Floats, least: float) -> Floats:
    """Square roots of Cauchy's weights, on the scale of the errors themselves."""
    scale = 2 * max(float(np.median(np.abs(errors))), least)
    return np.asarray((1 + (errors / scale) ** 2) ** -0.5)


def _sphere(means: Floats) -> tuple[Floats, Floats]:
    """A start that needs no guess: |p|^2 = 2 p.centre + constant is linear."""
    middle = np.median(means, axis=0)
    size = float(np.abs(means - middle).mean()) or 1.0
    points = (means - middle) / size
    squares = (points**2).sum(axis=1)
    design = np.column_stack([2 * points, np.ones(len(points))])
    weights = 1 / np.maximum(squares / np.quantile(squares, 0.9).clip(1e-9), 1) ** 2
    for _ in range(10):
        centre = np.linalg.lstsq(design * weights[:, None], squares * weights, rcond=1e-6)[0][:3]
        radii = np.linalg.norm(points - centre, axis=1)
        radius = max(float(np.median(radii)), 1e-6)
        weights = _weights(radii / radius - 1, _OUTLIER_G) / np.maximum(radii / radius, 1)
    return middle + size * centre, np.full(3, size * radius)


def _refine(means: Floats, zero: Floats, per_g: Floats) -> tuple[Floats, Floats]:
    """Reweighted Gauss-Newton steps on the distance from the sphere."""
    for _ in range(_N_ROUNDS):
        in_g = (means - zero) / per_g
        sizes = np.linalg.norm(in_g, axis=1).clip(1e-9)
        weights = _weights(sizes - 1, _NOISE_G) / np.maximum(sizes, 1)
        slopes = np.hstack([in_g, in_g**2]) * (weights / sizes)[:, None]
        step = np.linalg.lstsq(slopes, (sizes - 1) * weights, rcond=1e-3)[0]
        largest = float(np.abs(step).max())
        step /= max(largest / 0.2, 1)
        zero, per_g = zero + per_g * step[:3], per_g * np.exp(step[3:])
        if largest < 1e-5:
            break
    return zero, per_g


def _unseen(in_g: Floats) -> str | None:
    unseen = [
        f"{axis} {way}"
        for axis, values in zip("xyz", in_g.T, strict=True)
        for way, sign in (("up", 1), ("down", -1))
        if (sign * values).max() < _REACH_G
    ]
    return f"the sensor never rested with {' or '.join(unseen)}" if unseen else None


def _doubt(kept: Floats, per_g: Floats) -> str | None:
    """Why a fit that matches its poses is still not to be trusted."""
    poses = kept[np.unique(np.rint(kept * _POSES_PER_G), axis=0, return_index=True)[1]]
    if len(poses) < 6 or np.linalg.svd(np.hstack([poses, poses**2]), False)[1][-1] < _LEAST_GRIP:
        return "the poses are too few or too much alike"
    if per_g.max() > _GAIN_SPREAD * per_g.min():
        return "the axes would need very different gains"
    return None
