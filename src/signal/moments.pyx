"""Sums over windows of samples, from which wear, clipping and ENMO are worked out."""
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from cpu cimport has_vector

import numpy as np


cdef extern from "vector/moments.h" nogil:
    bint vector_moments(const float *xyz, Py_ssize_t n, double limit, double *out)


cdef object zeros_for(const float[:, ::1] xyz, const int64_t[::1] edges, int n_columns):
    cdef Py_ssize_t i
    cdef bint fits = xyz.shape[1] == 3 and edges.shape[0] > 0
    for i in range(edges.shape[0]):
        fits &= 0 <= edges[i] <= xyz.shape[0]
    if not fits:
        raise ValueError("expected (n, 3) samples and edges from 0 to n")
    return np.zeros((edges.shape[0] - 1, n_columns))


def moments(const float[:, ::1] xyz, const int64_t[::1] edges, double limit, bint vector):
    """For each two edges, the rows between that hold no NaN: their number, sums and squares.

    Then how many of them reach the limit: in x, in y, in z, and in any axis.
    """
    cdef Py_ssize_t window, i, n
    cdef double x, y, z, sx, sy, sz, qx, qy, qz
    table = zeros_for(xyz, edges, 11)
    cdef double[:, ::1] out = table
    vector = vector and has_vector() and limit > 0
    with nogil:
        for window in range(out.shape[0]):
            i, n = edges[window], edges[window + 1] - edges[window]
            if vector and n > 0 and vector_moments(&xyz[i, 0], n, limit, &out[window, 1]):
                out[window, 0] = n
                continue
            n = 0
            sx = sy = sz = qx = qy = qz = 0
            for i in range(<Py_ssize_t>edges[window], <Py_ssize_t>edges[window + 1]):
                x, y, z = xyz[i, 0], xyz[i, 1], xyz[i, 2]
                if not fabs(x) + fabs(y) + fabs(z) < limit:  # one test passes nearly every row
                    if x != x or y != y or z != z:
                        continue
                    out[window, 7] += fabs(x) >= limit
                    out[window, 8] += fabs(y) >= limit
                    out[window, 9] += fabs(z) >= limit
                    out[window, 10] += max(fabs(x), fabs(y), fabs(z)) >= limit
                n += 1
                sx, sy, sz = sx + x, sy + y, sz + z
                qx, qy, qz = qx + x * x, qy + y * y, qz + z * z
            out[window, 0] = n
            out[window, 1], out[window, 2], out[window, 3] = sx, sy, sz
            out[window, 4], out[window, 5], out[window, 6] = qx, qy, qz
    return table


def enmo_sums(const float[:, ::1] xyz, const int64_t[::1] edges, gains, offsets):
    """For each two edges, the rows between that hold no NaN: their number and summed ENMO.

    A row's ENMO is how far the norm of row * gains + offsets is over 1.
    """
    cdef Py_ssize_t window, i, n
    cdef double x, y, z, gx, gy, gz, ox, oy, oz, norm, total
    gx, gy, gz = gains
    ox, oy, oz = offsets
    table = zeros_for(xyz, edges, 2)
    cdef double[:, ::1] out = table
    with nogil:
        for window in range(out.shape[0]):
            n = 0
            total = 0
            for i in range(<Py_ssize_t>edges[window], <Py_ssize_t>edges[window + 1]):
                x, y, z = xyz[i, 0] * gx + ox, xyz[i, 1] * gy + oy, xyz[i, 2] * gz + oz
                norm = sqrt(x * x + y * y + z * z)
                if norm == norm:
                    n += 1
                    total += max(norm - 1, 0.0)
            out[window, 0], out[window, 1] = n, total
    return table
