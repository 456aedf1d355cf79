"""The research devices' packets to samples. The twin says what each function returns."""
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cpu cimport has_vector, vector_void
from decode.actigraph cimport Record, find_records, read_sixteen_bits, read_twelve_bits
from decode.axivity cimport (
    MOST_IN_A_SECTOR,
    SECTOR_BYTES,
    SectorHead,
    Timing,
    is_sound,
    is_unwritten,
    read_sector,
    read_timing,
)
from decode.geneactiv cimport DIGITS, N_CODES, find_words, read_page, read_page_time
from decode.row_number cimport Text

import numpy as np


cdef object _spare_row(Py_ssize_t n):
    """Room for n samples, and one more so that there is always a first."""
    return np.empty((n + 1, 3), np.float32)


def actigraph_records(bytes data, bint lost, bint ended):
    cdef Text start = data
    cdef Py_ssize_t n, n_used = 0, n_bytes = len(data)
    table = np.empty((2 * (n_bytes // 9) + 1, 4), np.int64)
    cdef int64_t[:, ::1] out = table
    with nogil:
        n = find_records(start, n_bytes, ended, &lost, <Record *>&out[0, 0], &n_used)
    return table[:n], n_used, lost


cdef inline void _payload(
    Text p, Text end, int n, int bits, bint y_first, float *xyz, bint vector
) noexcept nogil:
    if bits == 16:
        read_sixteen_bits(p, n, xyz)
    else:
        read_twelve_bits(p, end, n, y_first, xyz, vector)


cdef vector_void _payload_vector(
    Text p, Text end, int n, int bits, bint y_first, float *xyz
) noexcept nogil:
    _payload(p, end, n, bits, y_first, xyz, True)


def actigraph_samples(
    bytes data, const int64_t[:] starts, int n, int bits, bint y_first, bint vector
):
    cdef Text start = data, end = start + len(data)
    cdef Py_ssize_t i
    if not (bits == 12 or (bits == 16 and not y_first)) or not 0 <= n <= 1 << 24:
        raise ValueError("expected a known packing, and up to 2**24 samples in each payload")
    for i in range(starts.shape[0]):
        if not 0 <= starts[i] <= end - start - (3 * bits * n + 7) // 8:
            raise ValueError("expected payloads that lie inside the data")
    samples = _spare_row(starts.shape[0] * n)
    cdef float[:, ::1] xyz = samples
    vector = vector and has_vector()
    with nogil:
        for i in range(starts.shape[0]):
            if vector:
                _payload_vector(start + starts[i], end, n, bits, y_first, &xyz[i * n, 0])
            else:
                _payload(start + starts[i], end, n, bits, y_first, &xyz[i * n, 0], False)
    return samples[: starts.shape[0] * n]


cdef vector_void _sector_vector(Text p, const SectorHead *head, float *xyz) noexcept nogil:
    read_sector(p, head, xyz)


def axivity_sectors(bytes data, bint vector):
    cdef Text p = data
    cdef Py_ssize_t i, n_sectors = len(data) // SECTOR_BYTES, n_rows = 0, n_good = 0
    cdef int packing = 0
    cdef SectorHead head
    samples, sizes = _spare_row(n_sectors * MOST_IN_A_SECTOR), np.empty(n_sectors, np.int64)
    table = np.empty((n_sectors, sizeof(Timing) // sizeof(double)))
    cdef float[:, ::1] xyz = samples
    cdef int64_t[::1] counts = sizes
    cdef double[:, ::1] timings = table
    vector = vector and has_vector()
    with nogil:
        for i in range(n_sectors):
            memcpy(&head, p, sizeof(SectorHead))
            if is_sound(p, &head) and (head.packing == packing or not n_good):
                if vector:
                    _sector_vector(p, &head, &xyz[n_rows, 0])
                else:
                    read_sector(p, &head, &xyz[n_rows, 0])
                read_timing(&head, <Timing *>&timings[n_good, 0])
                counts[i], packing = head.count, head.packing
                n_rows, n_good = n_rows + head.count, n_good + 1
            else:
                counts[i] = 0 if is_unwritten(p) else -1
            p += SECTOR_BYTES
    return samples[:n_rows], sizes, table[:n_good]


cdef vector_void _page_vector(
    Text p, Text end, const float *in_g, float *xyz, int *n
) noexcept nogil:
    n[0] = read_page(p, end, in_g, xyz)


cdef struct Pages:
    float *xyz
    int64_t *counts
    double *starts
    Py_ssize_t n_rows
    Py_ssize_t n


cdef Text _read_pages(
    Text p, Text end, const float *in_g, bint ended, bint vector, Pages *out
) noexcept nogil:
    """Return where the unfinished page starts."""
    cdef Text stop
    cdef double start = 0
    cdef int n = 0
    while p < end:
        stop = find_words(p, end, b"Recorded Data", 13)
        if stop == end and not ended:
            break
        if p < stop:
            if not read_page_time(p, stop, &start):
                n = 0
            elif vector:
                _page_vector(p, stop, in_g, out.xyz + 3 * out.n_rows, &n)
            else:
                n = read_page(p, stop, in_g, out.xyz + 3 * out.n_rows)
            out.counts[out.n], out.starts[out.n] = n, start if n else 0
            out.n, out.n_rows = out.n + 1, out.n_rows + n
        p = stop + 13 if stop < end else end
    return p


def geneactiv_pages(bytes before, bytes text, const float[:, ::1] in_g, bint ended, bint vector):
    if in_g.shape[0] != 3 or in_g.shape[1] != N_CODES:
        raise ValueError("expected a value for each axis and each code of 12 bits")
    cdef Py_ssize_t n_bytes = len(before) + len(text), cut = text.find(b"Recorded Data")
    if cut < 0:
        before, text, cut = b"", before + text, 0
    cdef bytes first = before + text[:cut]  # to join all of the text would cost as much as reading
    cdef Text p = first, first_end = p + len(first), start = text, end = start + len(text)
    samples = _spare_row(n_bytes // DIGITS)
    sizes, times = np.empty(n_bytes // 14 + 2, np.int64), np.empty(n_bytes // 14 + 2)
    cdef float[:, ::1] xyz = samples
    cdef int64_t[::1] counts = sizes
    cdef double[::1] starts = times
    cdef Pages out = Pages(&xyz[0, 0], &counts[0], &starts[0], 0, 0)
    vector = vector and has_vector()
    with nogil:
        _read_pages(p, first_end, &in_g[0, 0], True, vector, &out)
        p = _read_pages(start + cut, end, &in_g[0, 0], ended, vector, &out)
    return samples[: out.n_rows], sizes[: out.n], times[: out.n], text[p - start :]
