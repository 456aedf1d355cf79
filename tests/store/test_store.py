"""The step store and `cpedo history`."""

import json
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest
from boards import any_warning, last_json, linux_only, read_until, run, running
from click.testing import CliRunner

import cpedo
from cpedo._store import Store, read_minutes
from cpedo.cli import main

pytestmark = linux_only

N_KILLS = int(os.environ.get("CPEDO_KILLS", "6"))
VERSION_1 = Path(__file__).with_name("store-version-1.db")  # frozen: never write it again
CENTRAL_EUROPE = "CET-1CEST,M3.5.0,M10.5.0/3"


@pytest.fixture(autouse=True)
def zone():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", CENTRAL_EUROPE)
        time.tzset()
        yield
    time.tzset()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my steps?#%.db"


def unix(text):
    return datetime.fromisoformat(text).timestamp()


def walk(store, start, seconds, uptime_s=0):
    """A step each second, confirmed 3 s late. Returns the uptime afterwards."""
    for i in range(seconds):
        store.add([3.0], unix_s=unix(start) + i + 3, uptime_s=uptime_s + i, now_s=uptime_s + i)
    return uptime_s + seconds


def history(path, *options):
    result = CliRunner().invoke(main, ["history", "--store", str(path), "--json", *options])
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.output.splitlines() if line.startswith("{")]


def days(path):
    return {row["date"]: row["steps"] for row in history(path)}


def total(path):
    return sum(steps for _, steps in read_minutes(path))


def test_a_restart_continues_today(path):
    for start, today in [("01 22:00", 90), ("02 08:00", 90), ("02 08:01", 180), ("02 07:00", 270)]:
        with closing(Store(path)) as store:
            walk(store, f"2026-05-{start}", 90)
            assert store.today == today
    assert days(path) == {"2026-05-01": 90, "2026-05-02": 270}
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_steps_confirmed_after_midnight_belong_to_the_day_before(path):
    with closing(Store(path)) as store:
        walk(store, "2026-05-01 23:59", 100)
        assert store.today == 40
    assert days(path) == {"2026-05-01": 60, "2026-05-02": 40}


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2026-03-29", ["01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00"]),
        ("2026-10-25", ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00"]),
    ],
)
def test_daylight_saving(path, day, hours):
    with closing(Store(path)) as store:
        for minute in range(180):
            now_s = unix(f"{day} 01:00") + 60 * minute
            store.add([0], unix_s=now_s, uptime_s=now_s, now_s=0)
        assert store.today == 180
    assert history(path, "--by", "hour") == [{"time": f"{day}T{h}", "steps": 60} for h in hours]
    assert sum(history(path)[0]["hours"]) == 180


@pytest.mark.parametrize("boot", ["1970-01-01 01:00", "2026-05-01 12:00", "2026-05-09 12:00"])
def test_steps_counted_before_the_clock_is_set_move_to_the_right_time(path, boot):
    with closing(Store(path)) as store:
        walk(store, "2026-05-01 12:00", 50)
    with closing(Store(path)) as store:
        uptime_s = walk(store, boot, 120)
        with pytest.warns(cpedo.CpedoWarning, match="clock was set"):
            walk(store, "2026-05-02 09:02", 60, uptime_s)
        assert store.today == 180
    minutes = [(row["time"][5:16], row["steps"]) for row in history(path, "--by", "minute")]
    assert minutes == [("05-01T12:00", 50), *((f"05-02T09:0{m}", 60) for m in range(3))]


@any_warning
def test_no_sequence_of_clock_jumps_drops_or_doubles_a_step(path):
    chance, offset_s = random.Random(0), unix("2026-05-01 23:00")
    with closing(Store(path)) as store:
        for second in range(2000):
            if chance.random() < 0.02:
                offset_s += chance.choice([-1, 1]) * chance.choice([5, 40, 61, 3600, 1e5])
            store.add([1, 0], unix_s=offset_s + second, uptime_s=second, now_s=second)
        today = store.today
    assert total(path) == 4000
    assert days(path).get(datetime.fromtimestamp(offset_s + 1999).date().isoformat()) == today


def test_the_card_is_written_once_in_25_s_and_not_at_rest(path):
    with closing(Store(path)) as store:
        statements = []
        store._db.set_trace_callback(statements.append)
        walk(store, "2026-05-01 12:00", 1000)
        for second in range(1000, 5000):
            now_s = unix("2026-05-01 12:00") + second + 3
            store.add([], unix_s=now_s, uptime_s=second, now_s=second)
    assert statements.count("COMMIT") == 40


def test_saves_keep_coming_if_the_samples_clock_is_slow(path):
    with closing(Store(path)) as store:
        for second in range(60):
            store.add([0], unix_s=1.8e9 + second, uptime_s=second, now_s=second / 10)
        store._settle()
        assert total(path) == 51


def test_a_power_cut_at_any_byte_of_the_log_leaves_an_earlier_save(path, tmp_path):
    with closing(Store(path)) as store:
        walk(store, "2026-05-01 12:00", 126)
        store._settle()
        database, log = path.read_bytes(), Path(f"{path}-wal").read_bytes()
    totals = []
    for cut in [*range(0, len(log), 1021), len(log)]:
        copy = tmp_path / f"cut{cut}.db"
        copy.write_bytes(database)
        Path(f"{copy}-wal").write_bytes(log[:cut].ljust(len(log), b"\xff"))
        totals.append(total(copy))
        Store(copy).close()
    assert totals == sorted(totals)
    assert set(totals) == {0, 26, 51, 76, 101, 126}


def test_kills_leave_the_store_whole_and_at_most_60_s_behind(path):
    chance, before = random.Random(0), 0
    for kill in range(N_KILLS):
        options = ["--sensor", "sim", "--speed", "inf", "--json", "--store", path]
        with running("live", *options) as live:
            if kill % 5:
                read_until(live.stdout, lambda status: True)
                until_s = chance.uniform(0, 400)
                seen = [read_until(live.stdout, lambda s, t=until_s: s["elapsed_s"] > t)]
                time.sleep(chance.uniform(0, 0.02))
            else:  # while the store is being made or opened
                seen, log = [], Path(f"{path}-journal" if before else path)
                while not (log.exists() or Path(f"{path}-wal").exists() or live.poll()):
                    time.sleep(0.0005)
                time.sleep(chance.uniform(0, 0.01))
            live.kill()
            seen += map(json.loads, live.stdout.read().splitlines())
        added = total(path) - before
        with closing(sqlite3.connect(path)) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        # The simulated walk has 1.8 steps a second, counted or not.
        taken = 1.8 * seen[-1]["elapsed_s"] if seen else 0
        assert added >= 0.98 * taken - 1.8 * 60
        assert added >= 0
        before += added
    assert before > 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_polite_stop_loses_nothing(path, number):
    with running("live", "--sensor", "sim", "--speed", 50, "--json", "--store", path) as live:
        read_until(live.stdout, lambda status: status["steps"])
        live.send_signal(number)
        output, errors = live.communicate(timeout=60)
    status = last_json(output)
    assert (live.returncode, errors, status["final"]) == (0, b"", True)
    assert total(path) == status["steps"] > 0


def test_a_second_writer_is_refused_and_a_reader_is_not(path, tmp_path):
    link = tmp_path / "link.db"
    link.symlink_to(path)
    with closing(Store(path)) as store:
        walk(store, "2026-05-01 12:00", 30)
        store.save()
        second = run("live", "--sensor", "sim", "--duration", 1, "--store", link)
        assert (second.returncode, second.stdout) == (1, "")
        assert "another cpedo is writing" in second.stderr
        assert last_json(run("history", "--store", link, "--json").stdout)["steps"] == 30


FULL_DISK = """
import resource, sys, warnings
from pathlib import Path
from cpedo._store import Store

def room(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

def walk(seconds):
    for s in seconds:
        store.add([0], unix_s=1.8e9 + s, uptime_s=s, now_s=s)
    store.save()
    print(store.today, bool(store.problem))

path, when = Path(sys.argv[1]), sys.argv[2]
warnings.simplefilter("always")
room(0 if when == "from the start" else resource.RLIM_INFINITY)
store = Store(path)
walk(range(100))
room(0)
walk(range(100, 1000))
if when != "to the end":
    room(resource.RLIM_INFINITY)
    walk(range(1000, 1100))
store.close()
"""


@pytest.mark.parametrize("when", ["for a while", "from the start", "to the end"])
def test_a_full_disk_warns_once_keeps_counting_and_catches_up(path, when):
    command = [sys.executable, "-c", FULL_DISK, path, when]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.splitlines()[1] == "1000 True"
    assert result.stderr.count("is the disk full?") == 1
    if when == "to the end":
        assert "the last 900 steps could not be saved" in result.stderr
        assert total(path) == 100
    else:
        assert result.stdout.splitlines()[2] == "1100 False"
        assert "caught up" in result.stderr
        assert total(path) == 1100


def test_a_locked_store_is_not_blamed_on_the_disk(path):
    with closing(Store(path)) as store, closing(sqlite3.connect(path)) as other:
        uptime_s = walk(store, "2026-05-01 12:00", 10)
        store.save()
        store._db.execute("PRAGMA busy_timeout = 0")
        other.execute("BEGIN IMMEDIATE")
        walk(store, "2026-05-01 12:00:10", 10, uptime_s)
        with pytest.warns(cpedo.CpedoWarning, match="locked.*is another program"):
            store.save()
        other.rollback()
        with pytest.warns(cpedo.CpedoWarning, match="caught up"):
            store.save()
    assert total(path) == 20


def test_a_start_with_no_chip_leaves_the_store_untouched(path):
    shutil.copy(VERSION_1, path)
    before = path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns
    result = CliRunner().invoke(main, ["live", "--sensor", "serial:/none", "--store", str(path)])
    assert result.exit_code == 1
    assert (path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns) == before


def test_a_reader_needs_no_rights_after_a_kill_and_a_backup():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copy(VERSION_1, folder))
        sql(path, "PRAGMA journal_mode = WAL")  # closing merges the log and removes it
        path.chmod(0o444)
        path.parent.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)
        try:
            assert total(path) == 280
        finally:
            os.seteuid(user)


def test_a_store_that_is_deleted_is_begun_again(path):
    with closing(Store(path)) as store:
        uptime_s = walk(store, "2026-05-01 12:00", 60)
        store.save()
        path.unlink()
        walk(store, "2026-05-01 12:01", 60, uptime_s)
    assert total(path) == 60


def sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


@pytest.mark.parametrize("command", [["history"], ["live", "--sensor", "sim", "--duration", "1"]])
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda p: sql(shutil.copy(VERSION_1, p), "PRAGMA user_version = 2"), "upgrade cpedo"),
        (lambda p: sql(p, "CREATE TABLE notes (text)"), "another program's"),
        (lambda p: p.write_text("time,x,y,z\n" * 100), "not a cpedo store"),
        (lambda p: p.write_text("\n"), "not a cpedo store"),
        (lambda p: p.write_bytes(VERSION_1.read_bytes()[:5000]), "damaged"),
    ],
)
def test_what_is_not_a_usable_store_is_refused_untouched(path, command, make, words):
    make(path)
    before = path.read_bytes()
    result = CliRunner().invoke(main, [*command, "--store", str(path)])
    assert (result.exit_code, words in result.output) == (1, True)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@pytest.mark.parametrize("command", [["history"], ["live", "--sensor", "sim", "--duration", "1"]])
@pytest.mark.parametrize("name", [".", "full/of/space.db"])
def test_a_path_that_cannot_be_a_store(tmp_path, command, name):
    result = CliRunner().invoke(main, [*command, "--store", str(tmp_path / name)])
    assert (result.exit_code, result.output[:6]) == (1, "Error:")


def test_a_version_1_store_is_read_and_continued(path):
    shutil.copy(VERSION_1, path)
    assert days(path) == {"2026-05-01": 60, "2026-05-02": 220}
    with closing(Store(path)) as store:
        walk(store, "2026-05-02 18:00", 10)
        assert store.today == 230
    assert days(path) == {"2026-05-01": 60, "2026-05-02": 230}


def test_history_as_a_table_and_as_csv(path):
    def lines(*options):
        arguments = ["history", "--store", str(path), *options]
        return CliRunner().invoke(main, arguments).output.splitlines()

    shutil.copy(VERSION_1, path)
    assert lines()[2:] == [
        "Sat 2026-05-02       220  ▂········█··············",
        "Total                280",
    ]
    assert lines("--csv") == ["date,steps", "2026-05-01,60", "2026-05-02,220"]
    assert lines("--csv", "--by", "hour")[1] == "2026-05-01T23:00:00+02:00,60"
    assert lines("--by", "hour")[3].startswith("2026-05-02 09:00       180  █")


def test_history_of_the_last_days(path):
    for days_ago in (0, 5):
        with closing(Store(path)) as store:
            store.add([0], unix_s=time.time() - 86400 * days_ago, uptime_s=0, now_s=0)
    assert [len(history(path, "--days", n)) for n in ("3", "9")] == [1, 2]
