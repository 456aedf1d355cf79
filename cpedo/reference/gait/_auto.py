"""Twins of auto.pxd, gait_model.pxd and step_tracker.pxd."""

from collections import deque
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from cpedo._kernels.gait_shape import (
    DELAY,
    FILTER_LAG,
    FRAME_TICKS,
    GAIT_HZ,
    LAYERS,
    N_BINS,
    SCALE_BITS,
    TICK_PARTS,
    TURN,
    WINDOW,
)
from cpedo.reference.gait._motion import Array, Motion, earlier, half_band, motion, recent
from cpedo.reference.signal._resampling import Xyz


class Reading(NamedTuple):
    tick: int  # where the described frame starts
    odds: int
    advance: int  # the cadence, as phase a frame
    phase: int  # measured, at the frame's end
    norm: list[int]  # five frames with this one in the middle, not scaled


def auto(first: int, ticks: list[Xyz], c: dict[str, Any]) -> list[float]:
    # Hold the first tick for a frame before, and the last until all have been described.
    end = first + len(ticks)
    start = (first // FRAME_TICKS - 1) * FRAME_TICKS
    stop = ((end + FILTER_LAG - 1) // FRAME_TICKS + DELAY + 1) * FRAME_TICKS
    held = np.pad(np.array(ticks, np.int32), ((first - start, stop - end), (0, 0)), "edge")
    signals = motion(half_band(held), c["gravity"])

    sizes = [n_out * (4 + n_in // 2) for n_in, n_out in LAYERS.values()]
    *layers, advances, waves = np.split(c["model"], np.cumsum([*sizes, N_BINS + 1]))
    outputs = gait_model(signals, dict(zip(LAYERS, layers, strict=True)))
    norm, plain = (np.pad(x.ravel(), (WINDOW - 8, 0)) for x in (signals.norm, signals.plain_norm))
    walking = ~signals.still & (outputs[:, N_BINS] > c["tracker"]["doubtful"])

    positions = []
    for walks, frames in groupby(range(len(outputs)), walking.tolist().__getitem__):
        if walks:
            readings = []
            for k in frames:
                peak, advance = cadence(outputs[k, :N_BINS].tolist(), advances.tolist())
                x, y = (waves.reshape(N_BINS, 2, -1)[peak] @ norm[8 * k :][:WINDOW] >> 10).tolist()
                tick = start + (k - DELAY) * FRAME_TICKS - FILTER_LAG
                odds, around = int(outputs[k, N_BINS]), plain[8 * k :][:40].tolist()
                readings.append(Reading(tick, odds, advance, angle(x, y), around))
            positions += track(readings, range(TICK_PARTS * first, TICK_PARTS * end), c["tracker"])
    return [position / (TICK_PARTS * GAIT_HZ) for position in positions]


def gait_model(signals: Motion, layers: dict[str, Array]) -> Array:
    """For each frame, a score for each cadence bin and then the log odds of walking."""

    def layer(name: str, *inputs: Array, limits: tuple[int, int] = (0, 127)) -> Array:
        n_in, n_out = LAYERS[name]
        biases, scales, weights = np.split(layers[name].view(np.int32), [n_out, 2 * n_out])
        matrix = weights.view(np.int8).reshape(-1, n_out, 4).transpose(0, 2, 1).reshape(n_in, -1)
        total = np.hstack(inputs).astype(np.int64) @ matrix * (scales >> 16) + biases
        return np.asarray((total >> SCALE_BITS).clip(*limits) * ~signals.still[:, None])

    early, late = signals.shape.reshape(-1, 2, 16).transpose(1, 0, 2)  # each frame's halves
    first, second = layer("edges", earlier(late, 1), early), layer("edges", early, late)
    shapes = layer("shapes", earlier(second, 1), first, second)
    both = np.hstack([shapes, layer("rhythm", signals.rhythm)])
    joined = layer("joined", earlier(both, 1), both)
    context = layer("context", earlier(joined, DELAY), joined, (recent(joined, 8) + 4) >> 3)
    return layer("outputs", context, limits=(-32768, 32767))


def cadence(scores: list[int], advances: list[int]) -> tuple[int, int]:
    """The best bin, and the phase a frame at the top of a parabola through its neighbours."""
    best = max(range(N_BINS), key=lambda i: (scores[i], i))
    peak = min(max(best, 1), N_BINS - 2)
    rise, fall = (max(scores[peak] - scores[peak + side], 0) for side in (-1, 1))
    return peak, advances[peak] + int(advances[peak] * (rise - fall) / (23 * (rise + fall + 1)))


def angle(x: int, y: int) -> int:
    """The angle of (x, y) in parts of a TURN, to within 4 degrees."""
    part = abs(y) * (TURN // 4) // (abs(x) + abs(y) + 1)
    part = TURN // 2 - part if x < 0 else part
    return -part if y < 0 else part


def has_peak(norm: list[int], into: int, n: int, sixteenths: int) -> bool:
    """Whether n samples, from the one before a step, reach a part of the highest around."""
    start = 15 + (into + 256) // 512
    return 16 * max(norm[start : start + n]) >= sixteenths * max(norm)


def margin(r: Reading, c: dict[str, int]) -> int:
    """The odds that a frame must pass to count as evidence of a walk."""
    if sum(map(abs, r.norm)) >= len(r.norm) * c["soft"]:
        return c["margin"]
    if r.advance > c["fast_advance"]:
        return c["margin"] + c["fast_penalty"]
    return c["margin"] + c["slow_penalty"] * max(c["slow_advance"] - r.advance, 0) // TURN


def track(readings: list[Reading], inside: range, c: dict[str, int]) -> list[int]:
    """The credited steps of frames that may all be walking, in 1/256 ticks."""
    steps: list[int] = []
    pending: deque[int] = deque(maxlen=32)
    phase, evidence, n_doubtful, begun = None, 0, 0, False
    for r in readings:
        n_doubtful = n_doubtful + 1 if r.odds < c["likely"] else 0
        if n_doubtful > c["longest_doubt"]:
            phase, evidence, n_doubtful, begun = None, 0, 0, False
            pending.clear()
            continue

        if evidence < c["enough_evidence"]:
            evidence = max(evidence + min(r.odds - margin(r, c), c["most_evidence"]), 0)
        sure = evidence >= c["enough_evidence"] and n_doubtful == 0

        # Move on at the model's cadence, and 3/4 of the way to the measured phase.
        if phase is None:
            phase = (r.phase - r.advance) % TURN
        error = (r.phase - phase - r.advance + TURN // 2) % TURN - TURN // 2
        advance = max(r.advance + 3 * error // 4, 1)
        for turn in range(TURN, phase + advance + 1, TURN):
            into = (turn - phase) * TICK_PARTS * FRAME_TICKS // advance
            position = TICK_PARTS * r.tick + into
            # A walk begins and ends with a peak of the norm. Steps between need none.
            if position in inside and (begun or has_peak(r.norm, into, 4, c["first_peak"])):
                begun = True
                if sure and has_peak(r.norm, into, 10, c["last_peak"]):
                    steps += [*pending, position]
                    pending.clear()
                else:
                    pending.append(position)
        phase = (phase + advance) % TURN
    return steps
