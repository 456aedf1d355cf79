"""`count_file` and its report."""

import csv
import json
import pickle
import subprocess
import sys
import tracemalloc
from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import pytest
from diaries import diary
from hypothesis import given
from hypothesis import strategies as st
from lookalikes import RATE, START, XYZ, T, iso, npy, put, table

import cpedo
from cpedo._counting.method_constants import METHODS
from cpedo._kernels import gait_weights
from cpedo._reports import tables
from cpedo._synthetic import walk


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """From 22:00 through a whole day to 04:00."""
    content = diary(
        datetime(2024, 3, 30, 22),
        *((10, 100), (110, "awake")),
        *((89, "off"), (391, "awake"), (20, 120), (40, "awake"), (20, 90), (880, "awake")),
        *((30, "awake"), (100, "off"), (20, "awake"), (60, None), (3, 110), (27, "awake")),
    )
    return put(tmp_path_factory.mktemp("days"), content, "days.npy")


@pytest.fixture(scope="module")
def report(days):
    return cpedo.count_file(days, height_m=1.7, weight_kg=60)


def test_days(report):
    days = report.days
    assert days["date"].tolist() == ["2024-03-30", "2024-03-31", "2024-04-01"]
    np.testing.assert_allclose(days["steps"], [1000, 4200, 330], rtol=0.01)
    np.testing.assert_allclose(days["walking_min"], [10, 40, 3], atol=0.01)
    np.testing.assert_allclose(days["peak1_spm"], [100, 120, np.nan], atol=1)
    np.testing.assert_allclose(days["peak30_spm"], [1000 / 30, 110, np.nan], atol=1)
    np.testing.assert_allclose(days["wear_h"], [2, 24, 80 / 60], atol=0.01)
    np.testing.assert_allclose(days["nonwear_h"], [0, 0, 100 / 60], atol=0.01)
    assert days["valid"].tolist() == [False, True, False]


def test_every_table_adds_up_to_the_total(report):
    for periods in report.minutes, report.hours, report.days:
        assert periods["steps"].sum() == report.steps == len(report.step_times)
    assert (len(report.minutes["steps"]), len(report.hours["steps"])) == (1800, 30)
    assert report.hours["valid"][-4:].tolist() == [False, False, False, False]
    assert report.hours["wear_min"][-4:].tolist() == pytest.approx([30, 0, 20, 30], abs=0.4)
    assert report.bouts["duration_s"].tolist() == [600, 1200, 1200, 180]
    assert report.bouts["start"][1] == "2024-03-31T08:00:00"


def test_the_summary(report, days):
    s = json.loads(json.dumps(report.summary(), allow_nan=False))
    assert (s["valid_days"], s["steps_per_valid_day"]) == (1, report.days["steps"][1])
    assert (s["bouts"], s["duration_s"], s["start"]) == (4, 108_000, "2024-03-30T22:00:00.000")
    assert s["peak1_spm"] == pytest.approx(110, abs=1)
    assert s["days"][2]["peak1_spm"] is None
    recording = cpedo.read(days)
    result = cpedo.count_steps(recording.xyz, times=recording.times)
    np.testing.assert_array_equal(report.step_times, result.step_times)
    metrics = result.metrics(height_m=1.7, weight_kg=60)
    assert (s["distance_m"], s["energy_kcal"]) == pytest.approx(
        (metrics.distance_m, metrics.energy_kcal), abs=0.2
    )
    assert pickle.loads(pickle.dumps(report)).summary() == s


def test_a_devices_clock_runs_on_through_daylight_saving(days):
    report = cpedo.count_file(days, tz="Europe/London")
    assert report.days["wear_h"][1] == pytest.approx(23, abs=0.01)
    assert report.bouts["start"][1] == "2024-03-31T09:00:00+01:00"
    assert report.hours["start"][2:4].tolist() == [
        "2024-03-31T00:00:00+00:00",
        "2024-03-31T02:00:00+01:00",
    ]


def test_set_up_in_one_zone_and_worn_in_another(days):
    report = cpedo.count_file(days, file_tz="UTC", tz="Asia/Kathmandu")
    assert report.start.isoformat() == "2024-03-31T03:45:00+05:45"
    assert report.days["date"].tolist() == ["2024-03-31", "2024-04-01"]
    assert (report.hours["start"][0], report.hours["start_s"][0]) == (
        "2024-03-31T03:00:00+05:45",
        -2700,
    )


@pytest.mark.parametrize(
    ("tz", "suffixes"), [(None, ("", "")), ("Europe/London", ("+01:00", "+00:00"))]
)
def test_an_hour_that_comes_twice(tz, suffixes, tmp_path):
    path = put(tmp_path, iso(t=T - 3600 * (T >= 10), start=datetime(2024, 10, 27, 1, 59, 50)))
    report = cpedo.count_file(path, tz=tz)
    assert report.hours["start"].tolist() == [f"2024-10-27T01:00:00{s}" for s in suffixes]
    assert report.minutes["wear_s"].tolist() == [10, 20]
    assert report.steps == cpedo.count_steps(XYZ, RATE).steps


def test_with_no_date_minutes_count_from_the_start(tmp_path):
    path = put(tmp_path, npy(walk(150, RATE, cadence_spm=120)))
    with pytest.warns(cpedo.CpedoWarning, match="no date"):
        report = cpedo.count_file(path, rate_hz=RATE, tz="UTC", height_m=1.7)
    assert report.minutes["start_s"].tolist() == [0, 60, 120]
    assert report.minutes["steps"].tolist() == pytest.approx([120, 120, 60], abs=1)
    assert report.minutes["valid"].all()
    s = report.summary()
    assert (s["start"], s["days"][0]["date"], s["energy_kcal"]) == (None, None, None)
    assert s["distance_m"] > 200


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("row", ["{t},{x},{y},{z}", "{x},{y},{z}"])
def test_every_method_counts_as_on_arrays(method, row, tmp_path):
    path = put(tmp_path, table(row, "# fs = 50"))
    expected = cpedo.count_steps(XYZ, RATE, method=method).step_times
    np.testing.assert_allclose(
        cpedo.count_file(path, method=method).step_times, expected, atol=0.021
    )


def test_two_samples_make_a_report(tmp_path):
    s = cpedo.count_file(put(tmp_path, iso(XYZ[:2], T[:2])), units="g").summary()
    assert (s["steps"], s["bouts"], s["cadence_spm"], s["duration_s"]) == (0, 0, None, 0.04)


@given(st.lists(st.sampled_from([True, True, True, True, False]), max_size=150))
def test_bouts_follow_their_definition(walking):
    expected, first = [], None
    for at, walks in enumerate([*walking, *[False] * 4]):
        first = at if walks and first is None else first
        if walks:
            last = at
        elif first is not None:
            so_far = walking[first : last + 1]
            if at - last > 3 or sum(so_far) / (at + 1 - first) < 0.8:
                expected.append((first, last + 1))
                first = None
    assert tables._bouts(np.flatnonzero(walking)) == expected


def test_memory_does_not_grow_with_the_file(tmp_path):
    hour = table("{x},{y},{z}") * 240
    peaks = []
    for n in 2, 2, 8:  # the first run loads modules
        path = put(tmp_path, hour * n)
        tracemalloc.start()
        assert cpedo.count_file(path, rate_hz=100).duration_s == n * 3600
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 10e6  # six hours' samples and times would take 43e6


@pytest.mark.parametrize("tz", [None, "Europe/London"])
def test_memory_follows_the_samples_and_not_their_span(tz, tmp_path):
    path = put(tmp_path, iso(t=T + 900 * 86400 * (T >= 15)))
    cpedo.count_file(put(tmp_path, iso(), "short.csv"))  # loads modules
    tracemalloc.start()
    s = cpedo.count_file(path, tz=tz).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # one number for each minute would take 10e6
    assert len(s["days"]) == 901
    assert s["days"][0]["steps"] + s["days"][-1]["steps"] == s["steps"] > 45
    assert (s["interruptions"], s["gap_h"]) == (1, pytest.approx(900 * 24, abs=1.01))


def test_results_name_their_model(tmp_path):
    path = put(tmp_path, iso())
    assert cpedo.count_file(path).summary()["model"] == gait_weights.model_name()
    assert cpedo.count_file(path, method="peaks").summary()["model"] is None


@pytest.mark.filterwarnings("ignore:ENMO is not calibrated")
def test_an_open_file_a_recording_and_a_frame_count_as_the_path_does(tmp_path):
    pd = pytest.importorskip("pandas")
    path = put(tmp_path, iso())
    expected = cpedo.count_file(path, enmo=True).summary()
    with path.open("rb") as file:
        for source in file, cpedo.read(path), pd.read_csv(path, parse_dates=["time"]):
            s = cpedo.count_file(source, enmo=True).summary()
            assert s["days"] == expected["days"]
            assert s["enmo_mg"] == expected["enmo_mg"] > 0


def test_a_step_length_gives_the_distance(tmp_path):
    path = put(tmp_path, iso())
    s = cpedo.count_file(path, height_m=1.7, step_length_m=0.5).summary()
    assert s["distance_m"] == 0.5 * s["steps"]
    with pytest.raises(cpedo.CpedoError, match="needs height_m"):
        cpedo.count_file(path, step_length_m=0.5)


def test_an_error_far_into_a_large_file_is_raised(tmp_path):
    t = np.arange(600_000) / RATE
    t[-1000:] -= 500
    with pytest.raises(cpedo.CpedoError, match="row 599001: time goes back"):
        cpedo.count_file(put(tmp_path, npy(np.column_stack([t, np.resize(XYZ, (len(t), 3))]))))


def test_save(report, tmp_path):
    report.save(tmp_path / "new")
    files = {path.name: path for path in (tmp_path / "new").iterdir()}
    assert json.loads(files.pop("summary.json").read_text()) == report.summary()
    tables = {
        name: list(csv.DictReader(path.read_text().splitlines())) for name, path in files.items()
    }
    lengths = {"minutes": 1800, "hours": 30, "days": 3, "bouts": 4, "steps": report.steps}
    assert {name[:-4]: len(rows) for name, rows in tables.items()} == lengths
    assert tables["days.csv"][2]["peak1_spm"] == ""
    step = tables["steps.csv"][-1]
    since = datetime.fromisoformat(step["time"]) - report.start
    assert since.total_seconds() == pytest.approx(float(step["time_s"]), abs=0.0011)


def test_a_failed_write_leaves_the_old_file_and_no_summary(report, tmp_path, monkeypatch):
    report.save(tmp_path)
    before = (tmp_path / "minutes.csv").read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(cpedo.CpedoError, match=r"cannot write .*minutes.csv: No space"):
        report.save(tmp_path)
    assert (tmp_path / "minutes.csv").read_bytes() == before
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv"}


def test_a_long_recording_has_a_row_a_day(report, tmp_path):
    pytest.importorskip("matplotlib")
    figure = report.plot(tmp_path / "days.png")
    assert [row.get_ylabel()[:14] for row in figure.axes] == [
        "Sat 2024-03-30",
        "Sun 2024-03-31",
        "Mon 2024-04-01",
    ]
    assert (tmp_path / "days.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_marks_part_days_and_the_hour_that_the_clock_skips(days):
    pytest.importorskip("matplotlib")
    rows = cpedo.count_file(days, tz="Europe/London").plot().axes
    assert ["part day" in row.get_ylabel() for row in rows] == [True, False, True]
    corners = {fill.get_label(): fill.get_paths()[0].vertices for fill in rows[1].collections}
    assert not corners["no data"][:, 1].any()
    hours, heights = corners["clock skips"].T
    assert (hours[heights > 0].min(), hours[heights > 0].max()) == (1, 2)


def test_a_short_one_has_its_steps_and_its_name_stays_text(tmp_path):
    pytest.importorskip("matplotlib")
    report = cpedo.count_file(put(tmp_path, iso(), "$\\bad{$ <b>--\x1b歩.csv"))
    (row,) = report.plot(tmp_path / "walk.svg").axes
    np.testing.assert_array_equal(row.lines[1].get_xdata(), report.step_times)
    assert ElementTree.parse(tmp_path / "walk.svg").getroot().tag.endswith("svg")
    with pytest.raises(cpedo.CpedoError, match=r"expected a \.png"):
        report.plot(tmp_path / "walk.csv")


def test_an_unknown_keyword_is_a_typeerror(tmp_path):
    with pytest.raises(TypeError, match="'rate'"):
        cpedo.count_file(put(tmp_path, iso(start=START)), rate=50)


def test_importing_cpedo_loads_no_reader():
    code = "import cpedo, sys; print([m for m in sys.modules if 'cpedo.files' in m or m == 'rich'])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_steps_taken_in_parts_give_the_same_report(tmp_path, monkeypatch):
    path = put(tmp_path, diary(datetime(2024, 5, 15, 23, 57), (2, 100), (1, "awake"), (2, 120)))
    whole = cpedo.count_file(path, height_m=1.7)
    expected = whole.summary(), whole.bouts["steps"].tolist(), whole.minutes["steps"].tolist()
    monkeypatch.setattr("cpedo._reports.windows._PART", 7)
    parts = cpedo.count_file(path, height_m=1.7)
    found = parts.summary(), parts.bouts["steps"].tolist(), parts.minutes["steps"].tolist()
    assert found == expected
    assert sum(found[2]) == parts.steps > 400
