"""Lines of samples from a serial port or standard input."""

import io
import json
import os
import signal
from datetime import datetime, timedelta

import numpy as np
import pytest
from boards import any_warning, gather, last_json, linux_only, read_until, run, running
from hypothesis import given
from hypothesis import strategies as st

import cpedo
from cpedo import _synthetic, sensors
from cpedo._meaning.calibration import AS_SENT, Calibration
from cpedo._meaning.options import Options
from cpedo.sensors._host_clock import HostClock
from cpedo.sensors._line_parser import Parser
from cpedo.sensors._serial import TextSensor

pytestmark = linux_only

WALK = np.round(_synthetic.walk(60, 25).astype(float), 3)


def text(form, rows=WALK, header="", start=0):
    """`form` may use x, y, z, the sample's number i, and its time as s, ms or date."""
    midnight = datetime(2026, 1, 1) - timedelta(seconds=1)
    lines = (
        form.format(x=x, y=y, z=z, i=i, s=i / 25, ms=40 * i, date=midnight + timedelta(0, i / 25))
        for i, (x, y, z) in enumerate(rows.tolist(), start)
    )
    return (header + "".join(lines)).encode()


class Sender(HostClock):
    """Writes each (moment, bytes) to a pipe as virtual time reaches it, and then closes it."""

    def __init__(self, script):
        self.script, self.now_s = list(script), 0.0
        self.source, self.sink = os.pipe()

    def now(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds
        while self.script and self.script[0][0] <= self.now_s:
            os.write(self.sink, self.script.pop(0)[1])
            if not self.script:
                os.close(self.sink)


class Piped(TextSensor):
    def __init__(self, script, rate_hz=None, per_g=None, zero=(0, 0, 0), calibration=None):
        script = [(0, script)] if isinstance(script, bytes) else script
        super().__init__(None, rate_hz, per_g, zero, Sender(script), calibration)
        self._fd, self._is_file = self._clock.source, False

    def _has_input(self, timeout_s):
        if not super()._has_input(0):
            self._clock.sleep(timeout_s)
        return super()._has_input(0)

    def _release(self):
        os.close(self._fd)


def paced(data, rate_hz, start_s=0):
    return [(start_s + i / rate_hz, line) for i, line in enumerate(data.splitlines(True))]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{x},{y},{z}\n"),
        ("\ufeffx,y,z\r\n", "{x}, {y}, {z}\r\n"),
        ("// Sample rate: 25 Hz\r", "{x}\t{y}\t{z}\r"),
        ("ADXL345 test\n\n", "{x} {y} {z}\n"),
        ("", "X: {x}  Y: {y}  Z: {z}  g\n"),
        ("", "12:00:43.023 -> X:  {x}  \tY:  {y}  \tZ:  {z}\n"),
        ("", '{{"t": {ms}, "z": {z}, "y": {y}, "x": {x}}}\n'),
        ("", "({x}, {y}, {z})\n"),
        ("", "{x},{y},{z},\n"),
        ("", "{i},{x},{y},{z}\n"),
        ("", "{x},{y},{z},21.5\n"),
        ("gX,gY,gZ,aX,aY,aZ\n", "9,9,9,{x},{y},{z}\n"),
        ("timestamp,z,y,x,label\n", "{date},{z},{y},{x},walk\n"),
        ("", "{date} {x} {y} {z}\n"),
    ],
)
def test_layouts(header, form):
    xyz, times, gaps = gather(Piped(text(form, WALK[:200], header), 25))
    assert xyz.tolist() == WALK[:200].astype(np.float32).tolist()
    assert (times.tolist(), gaps) == ((np.arange(200) / 25).tolist(), [])


def test_decimal_commas():
    xyz, _, _ = gather(Piped(text("{x};{y};{z}\n").replace(b".", b","), 25))
    assert xyz == pytest.approx(WALK)


@pytest.mark.parametrize("stamp", ["{s}", "{ms}", "{ms}000", "{date}", "{date:%FT%T.%f}Z"])
@pytest.mark.parametrize("header", ["", "time,x,y,z\n"])
def test_a_time_column_stands_in_for_the_rate(stamp, header):
    sensor = Piped(text(stamp + ",{x},{y},{z}\n", WALK[:200], header))
    _, times, _ = gather(sensor)
    assert times == pytest.approx(np.arange(200) / 25, abs=1e-5)
    assert sensor.health.rate_hz == pytest.approx(25)


@any_warning
def test_a_senders_clock_may_jump_restart_or_be_garbled():
    def part(start):
        return text("{ms},{x},{y},{z}\n", WALK[:50], start=start)

    sensor = Piped(part(100) + b"9999999,0,0,1\n" + part(150) + part(450) + part(0))
    _, times, gaps = gather(sensor)
    assert (len(times), sensor.health.skipped_lines) == (200, 1)
    assert gaps == pytest.approx([10, 0.96])
    assert (np.diff(times) > 0).all()


def test_a_live_senders_clock_being_set_is_no_long_gap():
    before, after = (text("{s},{x},{y},{z}\n", WALK[:250], start=i) for i in (0, 4 * 10**10))
    _, times, gaps = gather(Piped(paced(before + after, 25)))
    assert (len(times), gaps) == (500, [pytest.approx(0.96)])


def test_an_analog_sensor():
    counts = np.rint(WALK * 67.6 + (331, 335, 340)).astype(int)
    data = text("{x} {y} {z}\n", counts)
    xyz, _, _ = gather(Piped(data, 25, 67.6, (331, 335, 340)))
    assert xyz == pytest.approx(WALK, abs=0.01)
    for per_g in (None, 67.6):
        with pytest.raises(ValueError, match="--zero"):
            gather(Piped(data, 25, per_g))


@pytest.mark.parametrize(("units", "per_g"), [("m/s2", 9.80665), ("mg", 1000), ("256 per g", 256)])
def test_units_are_worked_out_and_said(units, per_g):
    with pytest.warns(cpedo.CpedoWarning, match=units):
        xyz, _, _ = gather(Piped(text("{x:.3f},{y:.3f},{z:.3f}\n", WALK * per_g), 25))
    assert xyz == pytest.approx(WALK, abs=0.001)


@any_warning
def test_zeros_from_a_device_that_is_not_ready_do_not_set_the_units():
    xyz, _, _ = gather(Piped(b"0,0,0\n" * 60 + text("{x:.0f},{y:.0f},{z:.0f}\n", WALK * 256), 25))
    assert xyz[60:] == pytest.approx(WALK, abs=0.002)


@pytest.mark.parametrize("header", ["", "Linear Acc x,Linear Acc y,Linear Acc z\n"])
def test_readings_without_gravity_are_refused(header):
    with pytest.raises(ValueError, match="gravity"):
        gather(Piped(text("{x:.3f},{y:.3f},{z:.3f}\n", WALK - WALK.mean(axis=0), header), 25))


@pytest.mark.parametrize("at", [0, 3, 100])
@pytest.mark.parametrize(
    "bad",
    [
        b"0.1,0.2",
        b"0.1,0.20.1,0.2,0.9",
        b"0.1,\xf0\x02,1",
        b"0.1,0.2,0987",
        b"nan,0,1",
        b"7" * 5000,
    ],
    ids=lambda bad: repr(bad[:20]),
)
@any_warning
def test_a_bad_line_is_skipped_and_counted(bad, at):
    lines = text("{x},{y},{z}\n", WALK[:200]).splitlines()
    sensor = Piped(b"\n".join([*lines[:at], bad, *lines[at:]]), 25)
    assert gather(sensor)[0] == pytest.approx(WALK[:200])
    assert sensor.health.skipped_lines == 1


@given(st.lists(st.integers(0, 1500), max_size=20), st.binary(max_size=200))
def test_where_reads_split_the_bytes_makes_no_difference(cuts, noise):
    data = text("{x},{y},{z}\r\n", WALK[:40]) + noise + text("{x},{y},{z}\r\n", WALK[:40])
    whole, split = (Parser(Options(per_g=1, rate_hz=25)) for _ in range(2))
    edges = [0, *sorted(cuts), len(data)]
    rows = [row for i, end in enumerate(edges[1:]) for row in split.feed(data[edges[i] : end])]
    assert rows == whole.feed(data)
    assert len(rows) >= 79


def test_an_endless_line_takes_no_memory():
    parser = Parser(Options(per_g=1, rate_hz=25))
    for _ in range(100):
        assert parser.feed(b"1" * 10_000) == []
    assert len(parser._partial) <= 1025


def test_the_rate_is_measured_when_nothing_states_it():
    sensor = Piped(paced(text("{x},{y},{z}\n"), 25))
    xyz, times, gaps = gather(sensor)
    assert (len(xyz), gaps) == (len(WALK), [])
    assert times[-1] == pytest.approx(60, abs=0.5)
    assert sensor.health.rate_hz == pytest.approx(25, abs=0.2)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (text("{x},{y},{z}\n"), "--rate"),
        (text("{i},{x},{y},{z}\n"), "--rate"),
        (paced(text("{x},{y},{z}\n", WALK[:100]), 2), "lines come a second"),
    ],
    ids=["no time", "line numbers", "too slow"],
)
@any_warning
def test_a_rate_that_cannot_be_known_or_used_is_refused(script, words):
    with pytest.raises(ValueError, match=words):
        gather(Piped(script))


def test_a_wrong_stated_rate_is_pointed_out():
    with pytest.warns(cpedo.CpedoWarning, match=r"2[45]\S* lines come a second, not 50"):
        gather(Piped(paced(text("{x},{y},{z}\n"), 25), 50))


@any_warning
def test_silence_is_a_gap_unless_the_sender_makes_up_for_it():
    data = text("{x},{y},{z}\n", WALK[:250])
    assert gather(Piped(paced(data, 25) + paced(data, 25, 40), 25))[2] == pytest.approx([30], abs=1)
    assert gather(Piped([(10, data), (20, data), (30, data)], 25))[2] == []


def test_the_wrong_baud_rate_is_reported():
    with pytest.warns(cpedo.CpedoWarning, match="cannot be read"):
        list(Piped(paced(b"\xf8\x80\x00x\n" * 400, 25), 25))


@any_warning
def test_a_port_that_is_unplugged_and_plugged_in_again(tmp_path):
    pytest.importorskip("serial")
    link = tmp_path / "ttyUSB0"

    def plug_in():
        master, slave = os.openpty()
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(slave))
        os.close(slave)
        return master

    master = plug_in()
    with sensors.open(f"serial:{link}@9600", rate_hz=25, duration_s=60) as sensor:
        with pytest.raises(OSError, match="another program"):
            sensors.open(f"serial:{link}")
        os.write(master, text("{x},{y},{z}\n", WALK[:50]) + b"0.1,0.")
        while sensor.health.samples < 50:
            next(sensor)
        os.close(master)
        while not sensor.health.problem:
            next(sensor)
        master = plug_in()
        while not sensor.health.restarts:
            next(sensor)
        os.write(master, b"5,0.1,0.9\n" + text("{x},{y},{z}\n", WALK[:50]))
        block = next(block for block in sensor if len(block.xyz))
    os.close(master)
    assert block.gap_s > 0
    assert block.xyz[0] == pytest.approx(WALK[0])
    assert sensor.health.problem is None


@pytest.mark.parametrize(
    ("name", "words"), [("nothing", "does not exist"), ("file", "not a serial")]
)
def test_a_port_that_is_not_there(tmp_path, name, words):
    pytest.importorskip("serial")
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match=words):
        sensors.open(f"serial:{tmp_path / name}")


@pytest.fixture(params=["simulated", "real"])
def samples(request, tmp_path):
    """A CSV at 25 Hz, its number of rows, and what `cpedo count` finds in it."""
    if request.param == "real":
        path = request.getfixturevalue("data") / "files" / "walks" / "oxwalk_wrist_25hz.csv"
    else:
        path = tmp_path / "samples.csv"
        path.write_bytes(text("{s},{x},{y},{z}\n", header="time,x,y,z\n"))
    steps = json.loads(run("count", "--rate", 25, "--json", path).stdout)["steps"]
    assert steps > 100
    return path, path.read_bytes().count(b"\n") - 1, steps


def test_standard_input_and_a_serial_port_give_counts_total(samples):
    pytest.importorskip("serial")
    path, n_rows, steps = samples
    with path.open() as file:
        result = run("live", "--sensor", "-", "--rate", 25, "--json", stdin=file)
    assert (last_json(result.stdout)["steps"], result.stderr) == (steps, "")

    master, slave = os.openpty()
    port = f"serial:{os.ttyname(slave)}"
    with running("live", "--sensor", port, "--rate", 25, "--json") as live, open(master, "wb") as f:  # noqa: PTH123
        read_until(live.stdout, lambda status: True)
        f.write(path.read_bytes())
        f.flush()
        live.send_signal(signal.SIGTERM)
        status = last_json(live.communicate(timeout=60)[0])
    os.close(slave)
    assert (status["steps"], status["samples"], status["gaps"]) == (steps, n_rows, 0)


SKETCHES = {
    "labels": "gyroX : {y}\tgyroY : 4.5\tgyroZ : 1\n===\naccX : {x}\taccY : {y}\taccZ : {z}\n",
    "headings": "ANGLE X: 2.0\tY: -3.0\tZ: 9.0\nACCELERO X: {x}\tY: {y}\tZ: {z}\nTemp: 24.5\n\n",
    "a column of types": "G,{y},4.5,1\nA,{x},{y},{z}\n",
}


@pytest.mark.parametrize("name", SKETCHES)
@pytest.mark.parametrize("first", range(3))
def test_other_sensors_lines_are_passed_over_as_in_a_file(name, first):
    data = b"".join(text(SKETCHES[name], WALK[:300]).splitlines(True)[first:])
    xyz, _, _ = gather(Piped(data, 25))
    assert xyz.tolist() == cpedo.read(io.BytesIO(data), rate_hz=25).xyz.tolist()
    assert xyz[-299:] == pytest.approx(WALK[1:300])


def test_a_calibration_comes_before_any_check_of_size():
    counts = np.rint(WALK * 67 + (331, 335, 740))
    data = text("{x:.0f} {y:.0f} {z:.0f}\n", counts)
    calibration = Calibration((331, 335, 740), (67, 67, 67))
    assert gather(Piped(data, 25, calibration=calibration))[0] == pytest.approx(WALK, abs=0.01)
    assert gather(Piped(data, 25, calibration=AS_SENT))[0].tolist() == counts.tolist()


@any_warning
@pytest.mark.parametrize("n", [10, 100])
@pytest.mark.parametrize("stamp", ["", "{i}500,", "2026-01-01T00:00:{i:02}.5,"])
def test_a_slow_sketch_is_told_to_speed_up(stamp, n):
    with pytest.raises(ValueError, match=r"^[12]\S* lines come a second.*delay") as caught:
        gather(Piped(paced(text(stamp + "{x},{y},{z}\n", WALK[:n]), 2)))
    assert "--rate" not in str(caught.value)


@any_warning
def test_a_wrong_stated_rate_is_a_problem_within_seconds():
    sensor = Piped(paced(text("{x},{y},{z}\n", WALK[:200]), 25), 50)
    gather(sensor)
    assert "not 50" in sensor.health.problem


def test_a_board_may_take_its_time_to_boot():
    script = [(0, b"MPU6050 test 1.2.3\n"), (6, b"Ready\n")]
    assert len(gather(Piped(script + paced(text("{x},{y},{z}\n"), 25, 7), 25))[0]) == len(WALK)
