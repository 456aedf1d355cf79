"""The scout and the judge in floating point, forwards and backwards.

They are those of cpedo.reference.gait._networks, with a column for each frame. The gradients are
written out: for layers this small, NumPy is several times as fast as a framework.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from cpedo._kernels.gait_shape import (
    AHEAD,
    BEHIND,
    DELAY,
    LAYERS,
    N_BINS,
    N_MEANED,
    N_PARTS,
    N_SHAPED,
    TAPS,
)
from cpedo.reference.gait._motion import Array
from training.examples import Examples
from training.export import CEILING, UNIT, Layers
from training.synthetic import Random

N_WINDOWS, N_FRAMES = 8, 128  # a batch. The windows lie end to end
_N_JUDGED = 224  # of its frames
_WARM = N_MEANED + 1  # frames of a window before the scout's first whole row
_PLACE = np.tile(np.arange(N_FRAMES), N_WINDOWS)
_MEAN = np.tril(np.triu(np.ones((N_FRAMES, N_FRAMES), np.float32)), N_MEANED - 1) / N_MEANED

_CADENCE_WEIGHT = 0.4
_FINE = 16  # cadences to a bin
_DISTANCES = np.arange(N_BINS)[:, None] - np.arange(N_BINS * _FINE) / _FINE
_TARGETS = special.softmax(-np.minimum((_DISTANCES / 0.7) ** 2, 40) / 2, 0).astype(np.float32)


def new_layers(random: Random) -> Layers:
    return {
        name: (
            random.uniform(-1, 1, (n_out, n_in)).astype(np.float32) / n_in**0.5,
            np.zeros(n_out, np.float32),
        )
        for name, (n_in, n_out) in LAYERS.items()
    }


def _later(x: Array, by: int) -> Array:
    return np.concatenate([x[..., -by:], x[..., :-by]], axis=-1)


def _over_frames(x: Array, matrix: Array) -> Array:
    return (x.reshape(-1, N_FRAMES) @ matrix).reshape(x.shape)


class _Used(NamedTuple):
    name: str
    inputs: Array
    outputs: Array


class Pass:
    """One batch through the layers. `gradients` are those of `loss`."""

    def __init__(self, layers: Layers, batch: Examples, random: Random) -> None:
        self._layers, self._batch = layers, batch
        self._used: list[_Used] = []
        self.gradients: Layers = {}
        self.loss = 0.0

        rows = self._scout()
        scouted = _later(rows["scouted"], -DELAY)  # now beside the frames that it describes
        weight = batch.known & _later(batch.moving, -DELAY)
        weight &= (_PLACE >= _WARM - DELAY) & (_PLACE < N_FRAMES - DELAY)
        share = batch.walking @ np.full(N_PARTS, 1 / N_PARTS, np.float32)
        of_scouted = self._error(scouted, share[None], batch.bin, weight)

        frames, newest = self._choose(scouted, weight, random)
        at = {n: np.minimum(frames[:, None] + t, newest[:, None]).ravel() for n, t in TAPS.items()}
        tapped = [
            np.ascontiguousarray(rows[name].T)[at[name]].reshape(len(frames), -1) for name in TAPS
        ]
        weighed = self._hidden("weighed", np.hstack(tapped).T)
        judged = self._linear("judged", self._hidden("concluded", weighed))
        of_judged = self._error(judged, batch.walking[frames].T, batch.bin[frames], weight[frames])

        of_weighed = self._back(self._back(of_judged, hidden=False))
        n_learnt = sum(x.shape[1] for x in tapped[:-1])  # the rhythm comes from no layer
        of_tapped = self._back(of_weighed, n_inputs=n_learnt)
        of_rows = {}
        for name, part in zip(TAPS, np.split(of_tapped, [tapped[0].shape[1]]), strict=False):
            n = len(at[name])
            spread = np.ones(n, np.float32), at[name], np.arange(n + 1)
            of_rows[name] = (sparse.csc_array(spread, (len(_PLACE), n)) @ part.T.reshape(n, -1)).T
        self._scout_back(_later(of_scouted, DELAY), of_rows)

    def _linear(self, name: str, x: Array) -> Array:
        weights, biases = self._layers[name]
        y = weights @ x
        y += biases[:, None]
        self._used.append(_Used(name, x, y))
        return y

    def _hidden(self, name: str, x: Array) -> Array:
        y = self._linear(name, x)
        return y.clip(0, CEILING, out=y)

    def _back(self, gradient: Array, hidden: bool = True, n_inputs: int | None = None) -> Array:
        """Undo the last layer used: from its outputs' gradient to its first inputs'."""
        name, x, y = self._used.pop()
        if hidden:
            gradient = gradient * ((y > 0) & (y < CEILING))
        weights, biases = self.gradients.get(name, (0, 0))
        self.gradients[name] = weights + gradient @ x.T, biases + gradient.sum(axis=1)
        return self._layers[name][0][:, :n_inputs].T @ gradient

    def _scout(self) -> dict[str, Array]:
        shape, rhythm = (x * np.float32(1 / UNIT) for x in (self._batch.shape, self._batch.rhythm))
        moving = self._batch.moving.astype(np.float32)

        def layer(name: str, *inputs: Array) -> Array:
            y = self._hidden(name, np.concatenate(inputs) if len(inputs) > 1 else inputs[0])
            y *= moving
            return y

        straddling = _later(shape.ravel(), shape.shape[1] // 2).reshape(shape.shape)
        first, second = layer("edges", straddling.T), layer("edges", shape.T)
        shapes = layer("shapes", _later(second, 1), first, second)
        both = np.concatenate([shapes, layer("rhythm", rhythm.T)])
        joined = layer("joined", _later(both, 1), both)
        context = layer("context", _later(joined, DELAY), joined, _over_frames(joined, _MEAN))
        scouted = self._linear("scouted", context)
        return {"joined": joined, "context": context, "rhythm": rhythm.T, "scouted": scouted}

    def _scout_back(self, of_scouted: Array, of_rows: dict[str, Array]) -> None:
        """Each name here holds a gradient."""
        context = self._back(of_scouted, hidden=False) + of_rows["context"]
        delayed, joined, mean = np.split(self._back(context), 3)
        joined += _later(delayed, -DELAY) + _over_frames(mean, _MEAN.T) + of_rows["joined"]
        before, both = np.split(self._back(joined), 2)
        both += _later(before, -1)
        self._back(both[N_SHAPED:], n_inputs=0)
        before, first, second = np.split(self._back(both[:N_SHAPED]), 3)
        self._back(second + _later(before, -1), n_inputs=0)
        self._back(first, n_inputs=0)

    def _choose(self, scouted: Array, weight: Array, random: Random) -> tuple[Array, Array]:
        """Frames for the judge, mostly such as it will get, and the newest it sees for each."""
        odds, scores = scouted[N_BINS], scouted[:N_BINS]
        unclear = (1 - 1.8 / np.exp((scores - scores.max(axis=0)).clip(-30)).sum(axis=0)).clip(0)
        doubt = np.exp(-np.abs(odds) / 2.5) + 0.7 * special.expit(odds) * unclear + 0.02
        inside = (_PLACE >= _WARM + BEHIND) & (_PLACE < N_FRAMES - AHEAD)
        keys = random.standard_exponential(len(odds)) / (
            doubt * weight * inside + 1e-9 * inside + 1e-30
        )
        frames = np.argpartition(keys, _N_JUDGED)[:_N_JUDGED]
        # In a walk, or once the scout sees one, it is hurried and has less of the future.
        ahead = random.integers(DELAY, AHEAD + 1, _N_JUDGED)
        hurried = random.random(_N_JUDGED) < np.where(odds[frames + ahead - DELAY] > 2, 0.7, 0.1)
        prompt = (random.random(_N_JUDGED) < 0.5) & (odds[frames - 1] + odds[frames - 3] > 2)
        return frames, frames + np.where(prompt, DELAY, np.where(hurried, ahead, AHEAD))

    def _error(self, outputs: Array, walking: Array, bins: Array, weight: Array) -> Array:
        """Add the cross-entropy of the odds and of the cadence to the loss; return its gradient."""
        gradient = np.zeros_like(outputs)
        weight = weight * np.float32(1 / len(weight))
        odds = outputs[N_BINS : N_BINS + len(walking)].clip(-30, 30)
        surprise = np.log1p(np.exp(odds)) - walking * odds
        gradient[N_BINS : N_BINS + len(walking)] = (special.expit(odds) - walking) * (
            weight / len(walking)
        )
        self.loss += float(surprise.mean(axis=0) @ weight)

        weight = _CADENCE_WEIGHT * weight * walking.mean(axis=0)
        target = _TARGETS.take((bins.clip(0, N_BINS - 1) * _FINE + 0.5).astype(int), axis=1)
        scores = (outputs[:N_BINS] - outputs[:N_BINS].max(axis=0)).clip(-30)
        shares = np.exp(scores)
        total = shares.sum(axis=0)
        gradient[:N_BINS] = (shares / total - target) * weight
        self.loss += float((np.log(total) - (target * scores).sum(axis=0)) @ weight)
        return gradient


def draw(data: Examples, random: Random) -> Examples:
    starts = random.integers(len(data.shape) - N_FRAMES, size=N_WINDOWS)
    frames = (starts[:, None] + np.arange(N_FRAMES)).ravel()
    return Examples(*(column.take(frames, axis=0) for column in data))
