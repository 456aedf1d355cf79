"""Statuses on an MQTT broker, announced to Home Assistant."""

import json
import os
import re
import socket
import sys
import threading
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from cpedo import __version__
from cpedo._errors import import_extra, warn
from cpedo.cli._pedometer import Status
from cpedo.cli.views._status_lines import Lines
from cpedo.sensors._sensor import OptionError, reason

_PASSWORD = "CPEDO_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_EVERY_S = 1.0
_LONGEST_RETRY_S = 30
_GOODBYE_S = 2.0  # the longest wait on the way out, for a connection and again for an answer
_MEASURES = {  # JSON key: name, unit, state class, device class
    "steps": ("Steps", "steps", "total_increasing", None),
    "steps_today": ("Steps today", "steps", "total_increasing", None),
    "cadence_spm": ("Cadence", "steps/min", "measurement", None),
    "distance_m": ("Distance", "m", "total_increasing", "distance"),
    "speed_m_s": ("Speed", "m/s", "measurement", "speed"),
    "energy_kcal": ("Energy", "kcal", "total_increasing", None),
}


class _Broker(NamedTuple):
    host: str
    port: int
    tls: bool
    user: str | None
    topic: str


def _parse(url: str) -> _Broker:
    """No message repeats the URL, in case it holds a password."""
    expected = "expected --mqtt mqtt://[USER@]HOST[:PORT][/TOPIC], or mqtts:// for TLS"
    if re.search(r"//[^/@]*:.*@", url):
        raise OptionError(f"any user can see a command line, so put the password in {_PASSWORD}")
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise OptionError(expected) from None
    if parts.scheme not in _PORTS or not host or port == 0 or "?" in url or "#" in url:
        raise OptionError(expected)
    topic = unquote(parts.path).strip("/") or f"cpedo/{socket.gethostname()}"
    if set(topic) & set("+#") or topic[0] == "$" or not topic.isprintable() or len(topic) > 200:
        raise OptionError("an MQTT topic has up to 200 characters, with no +, # or leading $")
    user = unquote(parts.username) if parts.username else None
    return _Broker(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts", user, topic)


class Mqtt(Lines):
    """paho's thread does all the waiting. Messages hold totals, so only the latest matters."""

    def __init__(self, url: str) -> None:
        super().__init__(use_json=True)
        self._broker = broker = _parse(url)
        self._name = f"the broker at {broker.host}:{broker.port}"
        self._state, self._availability = f"{broker.topic}/state", f"{broker.topic}/availability"
        self._node = re.sub(r"[^A-Za-z0-9-]", "_", broker.topic)
        paho = import_extra("paho.mqtt.client", "mqtt")
        # A fixed ID ends a dead run's session at once, so its will cannot come after our "online".
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2, self._node)
        if broker.user:
            client.username_pw_set(broker.user, os.fsencode(os.environ.get(_PASSWORD, "")) or None)
        if broker.tls:
            client.tls_set()
        client.will_set(self._availability, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        self._connected = threading.Event()
        self._latest = ""
        self._sending: Any = None
        self._sent_s = 0.0
        self._trouble: str | None = None  # set in paho's thread, and told in ours
        self._told: str | None = None
        self._closed = False

    def show(self, status: Status) -> None:
        super().show(status)
        trouble = self._trouble
        if trouble and trouble != self._told:
            warn(f"{self._name} {trouble}; counting goes on, and it will be tried again")
        self._told = trouble

    def close(self) -> None:
        delivered = not self._latest
        if self._latest and self._connected.wait(0 if self._trouble else _GOODBYE_S):
            self._client.publish(self._state, self._latest, qos=1, retain=True)
            goodbye = self._client.publish(self._availability, "offline", qos=1, retain=True)
            with suppress(RuntimeError):  # the connection has just gone
                goodbye.wait_for_publish(_GOODBYE_S)
                delivered = goodbye.is_published()
        self._closed = True
        self._client.disconnect()  # the thread is not joined: it may be stuck in a handshake
        if not delivered:
            warn(f"{self._name} {self._trouble or 'does not answer'}; it lacks the last totals")

    def _write(self, line: str, status: Status) -> bool:
        first, self._latest = not self._latest, line
        if first:
            self._client.connect_async(self._broker.host, self._broker.port)
            self._client.loop_start()
        if status.final or not self._connected.is_set():
            return True  # closing or connecting sends it
        with suppress(RuntimeError):  # the last one failed, so it is not in the way
            if self._sending and not self._sending.is_published():
                return False
        if abs(status.elapsed_s - self._sent_s) < _EVERY_S and not status.problem:
            return False
        self._sending = self._client.publish(self._state, line, retain=True)
        self._sent_s = status.elapsed_s
        return True

    def _on_connect(self, client: Any, _data: Any, _flags: Any, code: Any, _more: Any) -> None:
        if self._closed:
            client.disconnect()
        elif code.is_failure:
            self._trouble = f"refuses us ({code}); check the user and {_PASSWORD}"
        else:
            # Sent anew each time, as a broker that restarts may have kept nothing.
            for topic, config in self._discovery().items():
                client.publish(topic, config, retain=True)
            client.publish(self._availability, "online", retain=True)
            self._sending = self._trouble = None
            client.publish(self._state, self._latest, retain=True)
            self._connected.set()
            self._shown = ()  # in case a status came meanwhile

    def _on_connect_fail(self, *_: Any) -> None:
        error = sys.exc_info()[1]  # paho calls this while it handles the error
        self._trouble = f"cannot be reached ({reason(error)})" if error else "cannot be reached"

    def _on_disconnect(self, *_: Any) -> None:
        self._connected.clear()
        if not self._closed:
            self._trouble = self._trouble or "dropped the connection"

    def _discovery(self) -> dict[str, str]:
        """Home Assistant's topics. An empty message removes what an earlier run announced."""
        values = json.loads(self._latest)
        device = {
            "identifiers": [self._node],
            "name": self._broker.topic.replace("/", " "),
            "model": "cpedo",
            "sw_version": __version__,
        }

        def config(key: str, **fields: str | None) -> str:
            return json.dumps(
                {
                    "unique_id": f"{self._node}_{key}",
                    "state_topic": self._state,
                    "availability_topic": self._availability,
                    "device": device,
                    **{name: value for name, value in fields.items() if value},
                }
            )

        messages = {
            f"homeassistant/binary_sensor/{self._node}/problem/config": config(
                "problem",
                name="Problem",
                device_class="problem",
                entity_category="diagnostic",
                value_template="{{ 'ON' if value_json.problem else 'OFF' }}",
            )
        }
        for key, (name, unit, state_class, device_class) in _MEASURES.items():
            messages[f"homeassistant/sensor/{self._node}/{key}/config"] = config(
                key,
                name=name,
                unit_of_measurement=unit,
                state_class=state_class,
                device_class=device_class,
                value_template=f"{{{{ value_json.{key} }}}}",
            ) * (values[key] is not None)
        return messages
