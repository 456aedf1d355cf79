"""Kernels of the whole-recording methods. They trust their caller to check input."""
from cpython.buffer cimport PyBuffer_Release
from libc.math cimport sqrt

from published.autocorrelation cimport correlate
from published.butterworth cimport band_pass_order4, band_pass_section
from cpu cimport has_vector, vector_void
from published.peak_picking cimport keep_apart, keep_prominent, local_maxima
from signal.samples cimport Samples, samples_open, value_at
from published.zero_crossing cimport upward_crossings

import numpy as np


cdef inline Py_ssize_t _norms(
    const char *data, Py_ssize_t n, Py_ssize_t row, Py_ssize_t axis, char kind, double scale,
    double *out,
) noexcept nogil:
    cdef Py_ssize_t i, n_missing = 0
    cdef double x, y, z, size
    for i in range(n):
        x = value_at(data + i * row, kind)
        y = value_at(data + i * row + axis, kind)
        z = value_at(data + i * row + 2 * axis, kind)
        size = sqrt(x * x + y * y + z * z) * scale
        out[i] = size
        n_missing += not size < 1e100
    return n_missing


cdef inline void _any_norms(
    const Samples *s, double scale, double *out, Py_ssize_t *n_missing
) noexcept nogil:
    if s.kind == b"f" and s.row_stride == 12 and s.axis_stride == 4:
        n_missing[0] = _norms(s.data, s.n, 12, 4, b"f", scale, out)
    elif s.kind == b"h" and s.row_stride == 6 and s.axis_stride == 2:
        n_missing[0] = _norms(s.data, s.n, 6, 2, b"h", scale, out)
    else:
        n_missing[0] = _norms(s.data, s.n, s.row_stride, s.axis_stride, s.kind, scale, out)


cdef vector_void _norms_vector(
    const Samples *s, double scale, double *out, Py_ssize_t *n_missing
) noexcept nogil:
    _any_norms(s, scale, out, n_missing)


def norms(xyz, double scale, double[::1] out, bint vector):
    """Write each row's Euclidean norm times `scale`. Return how many are not below 1e100."""
    cdef Py_buffer view
    cdef Samples s
    cdef Py_ssize_t n_missing = 0
    samples_open(&s, &view, xyz)
    s.n = min(s.n, out.shape[0])
    if s.n:
        with nogil:
            if vector and has_vector():
                _norms_vector(&s, scale, &out[0], &n_missing)
            else:
                _any_norms(&s, scale, &out[0], &n_missing)
    PyBuffer_Release(&view)
    return n_missing


def band_pass(double[::1] x, const double[:, ::1] poles, double gain, bint vector):
    """Filter x in place, forwards and then backwards. A row of `poles` is a1, a2."""
    cdef Py_ssize_t k, step, n = x.shape[0]
    cdef double *start
    with nogil:
        for step in range(1, -2, -2):
            start = &x[0] if step > 0 else &x[n - 1]
            if poles.shape[0] == 4:
                band_pass_order4(start, n, step, &poles[0, 0], gain, vector and has_vector())
            else:
                for k in range(poles.shape[0]):
                    band_pass_section(start, n, step, &poles[k, 0], gain if k == 0 else 1)


def sums(const double[::1] x):
    """The sum of x and the sum of its squares."""
    cdef double[4] plain = [0, 0, 0, 0], squared = [0, 0, 0, 0]
    cdef Py_ssize_t i, k, n = x.shape[0]
    with nogil:
        for i in range(n // 4):
            for k in range(4):
                plain[k] += x[4 * i + k]
                squared[k] += x[4 * i + k] * x[4 * i + k]
        for i in range(n - n % 4, n):
            plain[0] += x[i]
            squared[0] += x[i] * x[i]
    return sum(plain), sum(squared)


def find_peaks(
    const double[::1] x, double height, Py_ssize_t distance, double prominence, bint vector=False
):
    """The sample numbers of x's peaks."""
    cdef Py_ssize_t n
    found = np.empty(x.shape[0] // 2 + 2, np.intp)
    cdef Py_ssize_t[::1] peaks = found
    with nogil:
        n = local_maxima(&x[0], x.shape[0], height, &peaks[0], vector and has_vector())
    cdef Py_ssize_t[::1] stack = np.empty(n + 1, np.intp)
    cdef signed char[::1] dropped = np.zeros(n + 1, np.int8)
    with nogil:
        n = keep_apart(&x[0], &peaks[0], n, distance, &stack[0], <char *>&dropped[0])
        n = keep_prominent(&x[0], x.shape[0], &peaks[0], n, prominence)
    return found[:n].copy()


def find_crossings(const double[::1] x, double level, double distance, bint vector=False):
    """The sample numbers at which x rises through `level`."""
    cdef Py_ssize_t n
    found = np.empty(x.shape[0] // 2 + 2, np.intp)
    cdef Py_ssize_t[::1] crossings = found
    vector = vector and has_vector()
    with nogil:
        n = upward_crossings(&x[0], x.shape[0], level, distance, &crossings[0], vector)
    return found[:n].copy()


cdef vector_void _correlate_vector(
    const double *x, Py_ssize_t n, Py_ssize_t stride, Py_ssize_t first_lag, Py_ssize_t n_lags,
    double *out,
) noexcept nogil:
    correlate(x, n, stride, first_lag, n_lags, out)


def autocorrelation(
    const double[::1] x, Py_ssize_t stride, Py_ssize_t first_lag, Py_ssize_t n_lags, bint vector
):
    """The sums of x[i] * x[i + lag] over every stride-th i, for n_lags lags from first_lag."""
    result = np.zeros(n_lags)
    cdef double[::1] out = result
    with nogil:
        if vector and has_vector():
            _correlate_vector(&x[0], x.shape[0], stride, first_lag, n_lags, &out[0])
        else:
            correlate(&x[0], x.shape[0], stride, first_lag, n_lags, &out[0])
    return result
