"""Rebuild the gait model's weights from a corpus, or cross-validate that procedure."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np
import torch
from numpy.typing import NDArray

from benchmarks import corpus, score
from cpedo._kernels import gait_weights
from training import export, folds, labels, network, scenes


def _sources(recordings: list[corpus.Recording]) -> list[scenes.Source]:
    found = []
    for r in recordings:
        track = labels.label(r)
        # Leave out a walk whose count no cadence explains: one of the two is wrong.
        missed = abs(track.step_hz.sum() / labels.RATE_HZ - r.steps)
        if "step_times" in r.arrays or missed <= 0.07 * r.steps:
            kind = ("wearer", "group") if r.steps else ("set", "activity", "placement")
            found.append(scenes.source(" ".join(r.row[column] for column in kind), track))
    return found


def train(recordings: list[corpus.Recording], options: argparse.Namespace) -> NDArray[np.int16]:
    """One model for data with gravity, and one that starts from it for data without."""
    torch.set_num_threads(1)  # the batches are small, and the result should not depend on cores
    torch.set_flush_denormal(True)
    random = np.random.default_rng(options.seed)
    sources = _sources([r for r in recordings if r.row["group"] != "device-labelled"])
    stream = scenes.scenes(sources, options.hours, random)
    first = network.fit(network.examples(stream, True), options.steps, options.seed)
    part = labels.Track(*(column[: len(column) // 2] for column in stream))
    second = network.fit(network.examples(part, False), options.steps // 4, options.seed, first)
    return np.stack([export.stored(first.arrays()), export.stored(second.arrays())])


def validate(
    recordings: list[corpus.Recording], held_out: list[bool], options: argparse.Namespace
) -> list[tuple[corpus.Recording, int, int]]:
    """Train on the rest; count the held-out recordings with gravity and without."""
    pairs = list(zip(recordings, held_out, strict=True))
    models = train([r for r, held in pairs if not held], options)
    if options.keep:
        np.savez(options.keep / f"without-{held_out.index(True)}", models=models, held_out=held_out)
    with mock.patch.object(gait_weights, "model", lambda gravity: models[0 if gravity else 1]):
        return [(r, r.count().steps, score.without_gravity(r)) for r, held in pairs if held]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--corpus", type=Path, default=corpus.DATA / "corpus")
    parser.add_argument("--out", type=Path, default=gait_weights.WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hours", type=float, default=300, help="of augmented data")
    parser.add_argument("--steps", type=int, default=20_000, help="of the optimiser")
    check = parser.add_mutually_exclusive_group()
    check.add_argument("--folds", type=int, help="only cross-validate")
    check.add_argument("--without", nargs="+", metavar="SET", help="only validate on these sets")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for validation's models")
    parser.add_argument("--jobs", type=int, default=1, help="folds trained at once")
    options = parser.parse_args()
    recordings = corpus.load(options.corpus)
    if options.folds:
        assigned = folds.assign(recordings, options.folds)
        splits = [[fold == k for fold in assigned] for k in range(options.folds)]
    elif options.without:
        splits = [[r.row["set"] in options.without for r in recordings]]
    else:
        train(recordings, options).astype("<i2").tofile(options.out)
        return
    with ProcessPoolExecutor(options.jobs, get_context("fork")) as pool:
        results = pool.map(partial(validate, recordings, options=options), splits)
        rows = [row for result in results for row in result]
    columns = {
        "auto": corpus.score((r, n) for r, n, _ in rows),
        "gravity=False": corpus.score((r, n) for r, _, n in rows),
    }
    print(corpus.table(columns | score.peers([r for r, _, _ in rows])))


if __name__ == "__main__":
    main()
