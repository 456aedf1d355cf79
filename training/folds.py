"""Splitting a corpus for cross-validation."""

from collections import Counter, defaultdict

from benchmarks.corpus import Recording


def assign(recordings: list[Recording], n_folds: int) -> list[int]:
    """Each recording's fold. A wearer stays in one; a set with one wearer is split by trial."""
    wearers = defaultdict(set)
    for r in recordings:
        wearers[r.row["set"]].add(r.row["wearer"])
    units = [r.row["wearer" if len(wearers[r.row["set"]]) > 1 else "id"] for r in recordings]
    contents: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    for unit, r in zip(units, recordings, strict=True):
        contents[unit][r.row["set"], r.row["group"]] += 1
    totals = sum(contents.values(), Counter())
    loads: list[Counter[tuple[str, str]]] = [Counter() for _ in range(n_folds)]
    folds = {}
    # Largest first, each to the fold that has least of the same kinds of recording.
    for unit in sorted(contents, key=lambda unit: (-contents[unit].total(), unit)):
        overlaps = [
            (sum(load[k] * n / totals[k] ** 2 for k, n in contents[unit].items()), load.total())
            for load in loads
        ]
        folds[unit] = overlaps.index(min(overlaps))
        loads[folds[unit]] += contents[unit]
    return [folds[unit] for unit in units]
