"""The twin of verdicts.pxd: which network settles each frame, and when.

Frames are settled once each, in order. The scout settles what is plain. Any other frame waits
for the judge, which is surer the more of the future it has seen. It is asked sooner when
walking seems likely or is under way, so that plain walking is never kept waiting.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cpedo._kernels.gait_shape import AHEAD, DELAY, N_BINS, N_PARTS
from cpedo.reference.gait._motion import Array, Motion
from cpedo.reference.gait._networks import Layer, judge, scout


class Verdict(NamedTuple):
    scores: list[int]  # for each cadence bin
    odds: list[int]  # of walking, in each part of the frame


def best_bin(scores: list[int]) -> int:
    """The bin with the top score, or its neighbour if it is the first or the last."""
    best = max(range(N_BINS), key=lambda i: (scores[i], i))
    return min(max(best, 1), N_BINS - 2)


def is_plain_walking(scouted: list[int], c: dict[str, int]) -> bool:
    """High odds, and no doubt of the cadence, such as between a step and a stride."""
    best = best_bin(scouted)
    rival = max(scouted[i] for i in range(N_BINS) if abs(i - best) > 2)
    return scouted[N_BINS] > c["walking"] and scouted[best] - rival > c["clear"]


def verdicts(
    signals: Motion, layers: dict[str, Layer], c: dict[str, int]
) -> Iterator[Verdict | None]:
    """One for each frame but the last DELAY; None where nobody walks."""
    rows = scout(signals, layers)
    scouted = rows["scouted"][DELAY:].tolist()
    idle = (signals.still | (rows["scouted"][:, N_BINS] <= c["idle"]))[DELAY:].tolist()
    likely = [not no and row[N_BINS] > c["likely"] for no, row in zip(idle, scouted, strict=True)]
    plain = [not no and is_plain_walking(row, c) for no, row in zip(idle, scouted, strict=True)]

    frame, n_likely, trust, in_walk = 0, 0, 0, False
    for described in range(len(scouted)):
        newest = described + DELAY
        n_likely = n_likely + 1 if likely[described] else 0
        hurry = n_likely >= c["n_likely"] or described == len(scouted) - 1
        while frame <= described:
            if idle[frame]:
                verdict = None
            elif plain[frame] and in_walk:  # only the judge can begin a walk
                verdict = Verdict(scouted[frame][:N_BINS], [scouted[frame][N_BINS]] * N_PARTS)
            elif hurry or (in_walk and trust >= c["n_prompt"]) or newest == frame + AHEAD:
                bias = c["new"] + c["trust"] * trust  # a walk that has lasted is likely to go on
                verdict = _verdict(judge(rows, frame, newest, layers), bias, c)
            else:
                break
            in_walk = verdict is not None and verdict.odds[-1] > 0
            trust = min(trust + 1, c["n_trust"]) if in_walk else max(trust - c["n_drop"], 0)
            frame += 1
            yield verdict


def _verdict(judged: Array, bias: int, c: dict[str, int]) -> Verdict | None:
    verdict = Verdict(judged[:N_BINS].tolist(), (judged[N_BINS:][:N_PARTS] + bias).tolist())
    return verdict if max(verdict.odds) > c["moving"] else None
