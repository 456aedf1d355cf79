"""Arrays, Parquet and devices' own files."""

import gzip
import io
import sys
from datetime import timedelta, timezone

import lookalikes as made
import numpy as np
import pytest
from lookalikes import RATE, START, XYZ, G, T, npy, put

import cpedo

STAMPS = np.datetime64(START, "ms") + np.arange(len(XYZ)) * np.timedelta64(20, "ms")
RECORDS = np.rec.fromarrays([STAMPS, *XYZ.T[::-1]], names="time,z,y,x")
LOCAL = {hours: START.replace(tzinfo=timezone(timedelta(hours=hours))) for hours in (-4, 1)}


@pytest.mark.parametrize(
    ("array", "rate_hz", "start"),
    [
        (XYZ, RATE, None),
        (XYZ.astype(">f4"), RATE, None),
        (np.round(XYZ * 8192).astype(np.int16), RATE, None),
        (np.asfortranarray(XYZ), RATE, None),
        (XYZ.T.copy(), RATE, None),
        (np.column_stack([T, XYZ * G]), None, None),
        (RECORDS, None, START),
        (RECORDS.astype([("time", "U23"), *RECORDS.dtype.descr[1:]]), None, START),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_npy(array, rate_hz, start, pack, tmp_path, monkeypatch):
    monkeypatch.setattr("cpedo.files._arrays.BLOCK_ROWS", 400)
    recording = cpedo.read(put(tmp_path, pack(npy(array))), rate_hz=rate_hz)
    np.testing.assert_allclose(recording.xyz, XYZ, atol=1e-4)
    assert (recording.rate_hz, recording.start) == (pytest.approx(RATE), start)


def test_npy_rows_with_nan_are_skipped(tmp_path):
    xyz = XYZ.copy()
    xyz[[5, 9], [0, 2]] = np.nan, np.inf
    with pytest.warns(cpedo.CpedoWarning, match="2 rows were skipped; the first is row 6"):
        recording = cpedo.read(put(tmp_path, npy(xyz)), rate_hz=RATE)
    np.testing.assert_allclose(recording.times, np.delete(T, [5, 9]))


def parquet(columns):
    arrow, writer = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    buffer = io.BytesIO()
    writer.write_table(arrow.table(columns), buffer, row_group_size=400)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["naive", "zoned", "text", "seconds"])
def test_parquet(kind, tmp_path):
    arrow = pytest.importorskip("pyarrow")
    time, start = {
        "naive": (STAMPS, START),
        "zoned": (
            arrow.array(STAMPS - np.timedelta64(1, "h"), arrow.timestamp("ms", "+01:00")),
            LOCAL[1],
        ),
        "text": (STAMPS.astype(str), START),
        "seconds": (T, None),
    }[kind]
    columns = {"who": ["a"] * len(T), "time": time, **dict(zip("xyz", XYZ.T, strict=True))}
    recording = cpedo.read(put(tmp_path, parquet(columns)))
    np.testing.assert_allclose(recording.xyz, XYZ, atol=1e-6)
    np.testing.assert_allclose(recording.times, T)
    assert str(recording.start) == str(start)


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(cpedo.CpedoError, match="'parquet' extra"):
        cpedo.read(put(tmp_path, b"PAR1"))


DEVICES = {
    "cwa packed": (made.cwa(XYZ[:1440], 0x30), START),
    "cwa": (made.cwa(XYZ[:1440]), START),
    "cwa with a gyroscope": (made.cwa(XYZ[:1440], 0x62), START),
    "cwa with unwritten sectors": (made.cwa(XYZ[:1440]) + b"\xff" * 1024, START),
    "gt3x": (made.gt3x(b"".join(made.records())), LOCAL[-4]),
    "gt3x packed": (made.gt3x(b"".join(made.records(wide=False))), LOCAL[-4]),
    "gt3x with zeros": (made.gt3x(b"\0\0".join(made.records())), LOCAL[-4]),
    "gt3x of old firmware": (made.gt3x(made.twelve_bits(XYZ), name="activity.bin"), LOCAL[-4]),
    "GENEActiv": (made.geneactiv(), LOCAL[1]),
    "GENEActiv with a decimal comma": (made.geneactiv(frequency="50,0"), LOCAL[1]),
}


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_devices(name, pack, tmp_path, monkeypatch):
    monkeypatch.setattr("cpedo.files._axivity._N_READ", 5)
    monkeypatch.setattr("cpedo.files._actigraph._READ", 1000)
    monkeypatch.setattr("cpedo.files._chunks._READ", 5000)
    content, start = DEVICES[name]
    recording = cpedo.read(put(tmp_path, pack(content)))
    n = 1440 if "cwa" in name else 1500
    np.testing.assert_allclose(recording.xyz, XYZ[:n], atol=0.0021)
    if recording.times is not None:
        np.testing.assert_allclose(recording.times, T[:n], atol=1e-4)
    assert abs(recording.start - start) < timedelta(microseconds=100)


def test_gt3x_with_an_odd_rate(tmp_path):
    log = b"".join(made.records(wide=False, rate=25))
    np.testing.assert_allclose(cpedo.read(put(tmp_path, made.gt3x(log, 25))).xyz, XYZ, atol=0.002)


def test_cwa_times_follow_the_clock_not_the_setting(tmp_path):
    recording = cpedo.read(put(tmp_path, made.cwa(true_hz=48.5)))
    np.testing.assert_allclose(np.diff(recording.times), 1 / 48.5, rtol=0.02)
    assert recording.rate_hz == pytest.approx(48.5, abs=0.05)


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 0x7F]) + content[at + 1 :]


@pytest.mark.parametrize(
    ("content", "lost"),
    [
        (flipped(made.cwa(), 1024 + 3 * 512 + 15), range(240, 320)),
        (made.gt3x(flipped(b"".join(made.records()), 3 * 309 + 100)), range(150, 200)),
        (made.gt3x(flipped(b"".join(made.records()), 3 * 309 + 7)), range(150, 200)),
        (flipped(made.geneactiv(), 5000), range(300, 600)),
    ],
    ids=["cwa", "gt3x payload", "gt3x length", "GENEActiv"],
)
def test_damage_costs_only_its_own_samples_and_is_reported(content, lost, tmp_path):
    with pytest.warns(cpedo.CpedoWarning, match=f"{len(lost)} rows were skipped.*damaged"):
        recording = cpedo.read(put(tmp_path, content))
    kept = np.delete(np.arange(len(recording.xyz) + len(lost)), lost)
    np.testing.assert_allclose(recording.times, T[kept], atol=1e-4)
    np.testing.assert_allclose(recording.xyz, XYZ[kept], atol=0.0021)


def test_idle_sleep_holds_the_last_sample_until_docking(tmp_path):
    seconds = made.records()
    log = [*seconds[:5], made.record(3, 5, b"\x08"), made.record(3, 10, b"\x09"), *seconds[10:15]]
    log += [made.record(3, 15, b"\x08"), made.record(26, 17, b"Z"), *seconds[20:]]
    recording = cpedo.read(put(tmp_path, made.gt3x(b"".join(log))))
    np.testing.assert_allclose(recording.times, T[(T < 17) | (T >= 20)])
    assert (recording.xyz[250:500] == recording.xyz[249]).all()
    assert "7 s of idle sleep" in recording.assumed[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy(XYZ), "no time column.*--rate"),
        (npy(XYZ[:, 0]), r"shape \(1500,\)"),
        (npy(XYZ.astype(object)), "not safe to load"),
        (npy(XYZ.astype(complex)), "cannot tell three axes"),
        (npy(RECORDS)[:-100], "cut short"),
        (b"\x93NUMPY\1\0\5\0{'a':", "header is damaged"),
        (b"PAR1 and no more", "Parquet"),
        (made.cwa()[:600], "inside its header"),
        (made.cwa()[:1024], "no samples"),
        (made.gt3x(made.record(2, 0, b"ab")), "no samples"),
        (made.gt3x(b"x", rate=0), "Sample Rate"),
        (made.geneactiv().replace(b"y gain:25100", b"y gain:0"), "y gain"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, cause, tmp_path):
    with pytest.raises(cpedo.CpedoError, match=cause):
        cpedo.read(put(tmp_path, content))


@pytest.mark.parametrize("name", ["missing.csv", ".", "a\0b"])
def test_what_cannot_be_opened_is_an_oserror(name, tmp_path):
    with pytest.raises(OSError, match="cannot read the file") as caught:
        cpedo.read(f"{tmp_path}/{name}")
    assert isinstance(caught.value, cpedo.CpedoError)
