"""`cpedo live --mqtt`, against a mosquitto of the test's own on loopback."""

import json
import os
import queue
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest
from boards import PATIENCE_S, invoke, last_json, linux_only, read_until, run, running

paho = pytest.importorskip("paho.mqtt.client")
pytestmark = linux_only

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH')}:/usr/sbin")
FAST = ["live", "--sensor", "sim", "--speed", "inf", "--json", "--duration", 30]


class Broker:
    def __init__(self, folder):
        self.folder, self.process = folder, None
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}/home/walker"

    def start(self, *settings):
        lines = [f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
        (self.folder / "conf").write_text("\n".join(["user root", *lines, ""]))
        command = [MOSQUITTO, "-c", self.folder / "conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        for _ in range(50 * PATIENCE_S):
            assert self.process.poll() is None
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.02)

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    @contextmanager
    def listening(self):
        """Yields a function that waits for a message, and gives the latest of every topic."""
        messages, seen = queue.Queue(), {}

        def until(topic, wanted):
            while topic not in seen or not wanted(seen[topic]):
                message = messages.get(timeout=PATIENCE_S)
                seen[message.topic] = message.payload.decode()
            return seen

        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: messages.put(message)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        try:
            yield until
        finally:
            client.disconnect()
            client.loop_stop()


@pytest.fixture
def broker(tmp_path):
    if not MOSQUITTO:
        pytest.skip("needs mosquitto")
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def walking(broker):
    options = ["--speed", 10, "--json", "--height", 1.75, "--mqtt", broker.url]
    return running("live", "--sensor", "sim", *options)


def test_totals_and_discovery_survive_a_restart_of_the_broker(broker):
    broker.start()
    with walking(broker) as live:
        with broker.listening() as until:
            until("home/walker/state", lambda state: json.loads(state)["steps"])
        broker.stop()
        broker.start()
        with broker.listening() as until:
            until("homeassistant/sensor/home_walker/speed_m_s/config", bool)
            until("home/walker/availability", "online".__eq__)
            live.terminate()
            output, errors = live.communicate(timeout=PATIENCE_S)
            seen = until("home/walker/availability", "offline".__eq__)
    last = last_json(output)
    assert json.loads(seen["home/walker/state"])["steps"] == last["steps"] > 0
    assert (live.returncode, last["gaps"], b"dropped the connection" in errors) == (0, 0, True)
    configs = {t.split("/")[3]: json.loads(m) for t, m in seen.items() if m and "/config" in t}
    assert set(configs) == {"steps", "cadence_spm", "distance_m", "speed_m_s", "problem"}
    assert len({config["unique_id"] for config in configs.values()}) == len(configs)
    for key, config in configs.items():
        assert {config["state_topic"], config["availability_topic"]} <= set(seen)
        assert key in last
        assert f"value_json.{key} " in config["value_template"]


def test_a_run_that_is_killed_goes_offline(broker):
    broker.start()
    with broker.listening() as until, walking(broker) as live:
        until("home/walker/availability", "online".__eq__)
        live.kill()
        assert until("home/walker/availability", "offline".__eq__)


@pytest.mark.parametrize("trouble", ["away", "hung at first", "hung midway"])
def test_a_broker_that_is_away_or_hung_costs_no_sample(broker, trouble):
    if trouble != "away":
        broker.start()
    if trouble == "hung at first":
        broker.process.send_signal(signal.SIGSTOP)
    with running(*FAST[:-2], "--mqtt", broker.url) as live:
        if trouble == "hung midway":
            with broker.listening() as until:
                until("home/walker/availability", "online".__eq__)
            broker.process.send_signal(signal.SIGSTOP)
        began_s = read_until(live.stdout, lambda _: True)["elapsed_s"]
        read_until(live.stdout, lambda status: status["elapsed_s"] > began_s + 600)
        live.terminate()
        output, errors = live.communicate(timeout=PATIENCE_S)
    last = last_json(output)
    assert (live.returncode, last["gaps"], b"lacks the last totals" in errors) == (0, 0, True)
    assert last["samples"] == pytest.approx(50 * last["elapsed_s"], abs=3)


def test_tls_and_a_password(broker, tmp_path):
    key, certificate, users = (tmp_path / name for name in ("key", "certificate", "users"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    quietly = {"check": True, "capture_output": True}
    subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", certificate], **quietly)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "pi", "s3cret"], **quietly)
    broker.start(f"keyfile {key}", f"certfile {certificate}", f"password_file {users}")

    def errors(password, **more):
        env = {**os.environ, "CPEDO_MQTT_PASSWORD": password, **more}
        result = run(*FAST, "--mqtt", f"mqtts://pi@127.0.0.1:{broker.port}", env=env)
        assert (result.returncode, password in result.stderr) == (0, False)
        return result.stderr

    assert errors("s3cret", SSL_CERT_FILE=str(certificate)) == ""
    assert "Not authorized" in errors("mistaken", SSL_CERT_FILE=str(certificate))
    assert "certificate verify failed" in errors("s3cret")


@pytest.mark.parametrize(
    "url",
    [
        "mqtt://pi:s3cret@127.0.0.1",
        "mqtt://pi:s3cret/#@127.0.0.1",
        "pi:s3cret@127.0.0.1",
        "http://127.0.0.1",
        "mqtt://",
        "mqtt://127.0.0.1:port",
        "mqtt://127.0.0.1/steps/+",
        "mqtt://127.0.0.1/steps/#",
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    result = invoke(*FAST, "--mqtt", url)
    assert (result.exit_code, "s3cret" in result.output) == (2, False)
