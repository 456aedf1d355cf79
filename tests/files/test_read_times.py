"""Clocks that are coarse, out of order or jumpy."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lookalikes import RATE, START, XYZ, T, iso, put, table

import cpedo
from cpedo._meaning.options import Options
from cpedo._meaning.reader import Reader, whole
from cpedo._meaning.rows import Log, Rows, Source


def test_80_hz_stamped_in_milliseconds_is_not_83(tmp_path):
    t = np.round(np.arange(len(XYZ)) / 80, 3)
    t[700:] += 100
    assert cpedo.read(put(tmp_path, iso(t=t))).rate_hz == pytest.approx(80, abs=0.01)


@pytest.mark.parametrize("tick", [0.1, 1, 60])
def test_a_coarse_clock_is_spread_even_where_its_ticks_are_part_filled(tick, tmp_path):
    t = np.arange(14_000) / RATE + 20.34
    t[7000:] += 600
    stamps = np.floor(t / tick + 1e-9) * tick
    text = iso(np.resize(XYZ, (len(t), 3)), stamps, START.replace(second=0))
    recording = cpedo.read(put(tmp_path, text))
    assert recording.rate_hz == pytest.approx(RATE, rel=0.2 if tick == 60 else 0.01)
    if tick < 60:
        np.testing.assert_allclose(recording.times, t - t[0], atol=0.01)
        assert abs(recording.start - START.replace(second=20)) < timedelta(seconds=0.35)


def test_a_few_rows_out_of_order_are_sorted(tmp_path):
    order = np.arange(len(XYZ))
    for a, b in (0, 1), (200, 203), (800, 890), (1498, 1499):
        order[[a, b]] = b, a
    recording = cpedo.read(put(tmp_path, iso(XYZ[order], T[order])))
    np.testing.assert_allclose(recording.xyz, XYZ, atol=1e-6)
    assert recording.start == START
    assert any("out of order" in note for note in recording.assumed)


@pytest.mark.parametrize("at", [0, 1, 700, 1498, 1499])
@pytest.mark.parametrize("error_s", [-1e9, 1e8])
def test_one_wild_stamp_costs_only_its_row(at, error_s, tmp_path):
    t = T.copy()
    t[at] += error_s
    with pytest.warns(cpedo.CpedoWarning, match=f"1 row was skipped, line {at + 2}: its time"):
        recording = cpedo.read(put(tmp_path, iso(t=t)))
    kept = np.delete(T, at)
    np.testing.assert_allclose(recording.times, kept - kept[0], atol=1e-9)


@pytest.mark.parametrize(
    ("start", "jump_s", "zone", "gap_s"),
    [
        (datetime(2024, 10, 27, 1, 59, 50), -3600, None, 0),
        (datetime(2024, 10, 27, 1, 59, 50), -3600, "Europe/London", 0),
        (datetime(2024, 3, 31, 0, 59, 50), 3600, None, 0),
        (datetime(2024, 3, 31, 0, 59, 50), 3600, "Europe/London", 0),
        (datetime(2024, 3, 31, 0, 59, 50), 3600, "Asia/Tokyo", 3600),
        (datetime(2024, 3, 31, 12, 59, 50), 3600, None, 3600),
    ],
)
def test_daylight_saving_is_no_gap(start, jump_s, zone, gap_s, tmp_path):
    path = put(tmp_path, iso(t=T + jump_s * (T >= 10), start=start))
    np.testing.assert_allclose(cpedo.read(path, file_tz=zone).times, T + gap_s * (T >= 10))


@pytest.mark.parametrize(
    "text",
    [
        table("{d:%H:%M:%S.%f},{x},{y},{z}", start=datetime(2024, 1, 1, 23, 59, 50)),
        table("{t:.0f},{x},{y},{z}", "micros,x,y,z", t=(T * 1e6 - 1e7) % 2**32),
    ],
    ids=["midnight", "32 bits"],
)
def test_a_clock_that_wraps_round_goes_on(text, tmp_path):
    np.testing.assert_allclose(cpedo.read(put(tmp_path, text)).times, T)


@pytest.mark.parametrize(
    ("zero", "per_s"), [(datetime(1899, 12, 30), 1 / 86400), (datetime.min, 1e7)]
)
def test_other_epochs(zero, per_s, tmp_path):
    stamps = ((START - zero).total_seconds() + T) * per_s
    text = "".join(
        f"{t!r},{x},{y},{z}\n" for t, (x, y, z) in zip(stamps.tolist(), XYZ, strict=True)
    )
    recording = cpedo.read(put(tmp_path, text))
    assert abs(recording.start - START) < timedelta(milliseconds=1)
    np.testing.assert_allclose(recording.times, T, atol=1e-4)


def test_a_stretch_that_is_too_slow_is_a_warning(tmp_path):
    t = np.where(T < 29, T, 29 + (T - 29) * 20)
    with pytest.warns(cpedo.CpedoWarning, match="for 20 s the rate is under 5 Hz"):
        cpedo.read(put(tmp_path, iso(t=t)))


@given(st.integers(0, 2**32), st.lists(st.integers(0, 1500), max_size=30), st.booleans())
def test_any_split_gives_the_same_times(seed, cuts, coarse):
    random = np.random.default_rng(seed)
    t = T + 1.7e9 + np.cumsum(random.choice([0, 3, 5000], len(T), p=[0.996, 0.002, 0.002]))
    t = np.floor(t) if coarse else t + random.normal(0, 0.007, len(t))
    t[random.integers(len(t)) :] -= random.choice([0, 3600])
    t[random.integers(len(t), size=3)] += random.choice([-1e6, -1, 1e6], 3)
    rows = Rows(XYZ.astype(np.float32), np.rint(t * 1e6), np.arange(len(t)))

    def outcome(cuts):
        blocks = (rows.take(slice(a, b)) for a, b in zip([0, *cuts], [*cuts, None], strict=True))
        source = Source(format="", blocks=blocks, ticks_per_s=1e6, clock="local")
        try:
            stream = Reader(source, Options(), Log())
            xyz, times = whole(list(stream), True)
        except cpedo.CpedoError as error:
            return str(error)
        assert (np.diff(times) >= 0).all()
        return xyz.tobytes(), times.tobytes(), stream.start, stream.log.n_skipped

    assert outcome(sorted(cuts)) == outcome([])
