"""The devices' decoders and their times, against their twins."""

import struct

import lookalikes as made
import numpy as np
import pytest
from fuzz.packets import IN_G, check_pages, check_payloads, check_records, check_sectors
from hypothesis import given
from hypothesis import strategies as st

from cpedo._errors import InputError
from cpedo._kernels import packets, stamps
from cpedo._meaning.options import Options
from cpedo._meaning.reader import Reader, whole
from cpedo._meaning.rows import Device, Log, Packets, Rows, from_device
from cpedo.reference.signal import _stamps as twin

SEEDS = st.integers(0, 2**32)
RECORDS = st.builds(made.record, st.integers(0, 255), st.integers(0, 99), st.binary(max_size=40))
JUNK = st.sampled_from([b"\0", b"\0\0\0", b"\x1e", b"\x1e\0\0\0\0\0\3\0"]) | st.binary(max_size=9)
PAGE = made.geneactiv(made.XYZ[:303]).partition(b"Recorded Data")[2]
PAGE_PARTS = (
    *(b"Recorded Data", b"Recorded", b"\r\n", b"\n", b" \0", b"Page Time:", b"0aF19b00cfff", b"g"),
    *(b"Page Time: 2024-02-29 23:59:59:500\0\n", b"Page Time:10:00:00\n", b"1" * 101, PAGE),
)


@given(st.lists(RECORDS | JUNK).map(b"".join), st.booleans(), st.booleans())
def test_records(data, lost, ended):
    check_records(data, lost, ended)


@given(SEEDS, st.integers(0, 33), st.sampled_from([(12, True), (12, False), (16, False)]))
def test_payloads(seed, n, packing):
    random = np.random.default_rng(seed)
    check_payloads(random.bytes(6 * n + random.integers(30)), n, *packing)


@given(SEEDS, st.sampled_from([0x30, 0x32, 0x62, 0x92]))
def test_sectors(seed, packing):
    random, sectors = np.random.default_rng(seed), []
    for fault in random.integers(12, size=6):
        sector = bytearray(b"AX" + random.bytes(510))
        sector[25] = 0x32 if fault == 0 else packing
        sector[28:30] = struct.pack("<H", random.integers(27 if fault % 2 else 122))
        if fault in (1, 2):
            sector[24], sector[27] = 0, sector[27] % 16
        if fault not in (2, 3):
            sector[510:] = struct.pack("<H", -sum(struct.unpack("<255H", sector[:510])) & 0xFFFF)
        sectors.append({4: bytes(512), 5: b"\xff" * 512}.get(fault, sector))
    check_sectors(b"".join(sectors) + bytes(random.integers(512)))


@given(st.lists(st.sampled_from(PAGE_PARTS), max_size=12), st.integers(0, 12), st.booleans())
def test_pages(parts, cut, ended):
    before = b"".join(parts[:cut]).rpartition(b"Recorded Data")[2]
    check_pages(before, b"".join(parts[cut:]), ended)


def test_only_hexadecimal_digits_make_a_page():
    for byte in range(256):
        check_pages(b"", PAGE.replace(b"00C", b"0%cC" % byte, 1)[:200], True)


@pytest.mark.parametrize(
    "call",
    [
        lambda: packets.actigraph_samples(bytes(9), np.int64([1]), 2, 12, True, True),
        lambda: packets.actigraph_samples(bytes(9), np.int64([-1]), 1, 16, False, True),
        lambda: packets.geneactiv_pages(b"", PAGE, IN_G[:2], True, True),
        lambda: stamps.each_sample(np.zeros((1, 5)), 0, 1, True),
        lambda: stamps.steady_ends(np.ones((1, 4)), 0, 1),
    ],
)
def test_what_would_overrun_is_refused(call):
    with pytest.raises(ValueError, match="expected"):
        call()


def packet_times(random, n, faults):
    counts = random.integers(1, 40, n)
    steps = counts * random.normal(2e4, 300, n) + random.choice([0] * 20 + faults, n)
    return 1.7e15 + np.cumsum(steps) - steps, counts


@given(SEEDS, st.integers(1, 9))
def test_times_equal_their_twin(seed, n):
    random = np.random.default_rng(seed)
    starts, counts = packet_times(random, n, [-5e4, 5e4, 1e6])
    paces = stamps.paced(starts, counts, 2e4)
    np.testing.assert_array_equal(paces, twin.paced(starts, counts, 2e4))
    paces[:, 4] = random.choice([0, 1e6, 1e16])
    for limits in (100, 1.1e5), (19_800, 3e4), (100, 20_200):
        assert stamps.steady_ends(paces, *limits) == twin.steady_ends(paces, *limits)
    for vector in True, False:
        found = stamps.each_sample(paces, starts[0], 1e6, vector)
        np.testing.assert_array_equal(found, twin.each_sample(paces, starts[0], 1e6))


@given(SEEDS, st.sampled_from([[], [-5e4, 1e5], [-1e7, 3e5, 3e6, 1e9]]))
def test_packets_are_read_as_their_rows_are(seed, faults):
    random = np.random.default_rng(seed)
    starts, counts = packet_times(random, 36, faults)
    blocks = [
        Packets(
            made.XYZ[: counts[own].sum()].astype(np.float32),
            stamps.paced(starts[own], counts[own], 2e4),
            own,
        )
        for own in np.arange(36, dtype=np.int64).reshape(-1, 3)
    ]

    def outcome(blocks):
        try:
            reader = Reader(from_device("", iter(blocks), "packet", Device()), Options(), Log())
            found = list(reader)
        except InputError as error:
            return str(error)
        gaps = np.concatenate([block.gaps for block in found])
        return [part.tolist() for part in (*whole(found, True), gaps)], reader.rate_hz, reader.log

    assert outcome([Rows(b.xyz, b.stamps, b.lines) for b in blocks]) == outcome(blocks)
