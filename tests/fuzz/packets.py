"""Holds both paths of the devices' decoders to their twins."""

import numpy as np

from cpedo._kernels import packets
from cpedo.reference.decode import _packets as twin

IN_G = np.arange(3 * 4096, dtype=np.float32).reshape(3, -1) / 7


def plain(results):
    return tuple(part.tolist() if isinstance(part, np.ndarray) else part for part in results)


def check_records(data, lost, ended):
    expected = twin.actigraph_records(data, lost, ended)
    assert plain(packets.actigraph_records(data, lost, ended)) == expected


def check_payloads(data, n, bits, y_first):
    """The first payload that fits, the last, and one between."""
    last = len(data) - (3 * bits * n + 7) // 8
    starts = [0, last // 2, last] if last >= 0 else []
    expected = twin.actigraph_samples(data, starts, n, bits, y_first)
    for vector in True, False:
        given = np.array(starts, np.int64), n, bits, y_first, vector
        assert packets.actigraph_samples(data, *given).tolist() == expected


def check_sectors(data):
    expected = twin.axivity_sectors(data)
    for vector in True, False:
        assert plain(packets.axivity_sectors(data, vector)) == expected


def check_pages(before, text, ended):
    expected = twin.geneactiv_pages(before, text, IN_G, ended)
    for vector in True, False:
        assert plain(packets.geneactiv_pages(before, text, IN_G, ended, vector)) == expected
