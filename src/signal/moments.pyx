"""Sums over windows of samples, from which wear is judged."""
from libc.stdint cimport int64_t

import numpy as np


def moments(const float[:, ::1] xyz, const int64_t[::1] edges):
    """For each two edges, the rows between that hold no NaN: their number, sums and squares."""
    cdef Py_ssize_t window, i, n
    cdef double x, y, z, sx, sy, sz, qx, qy, qz
    bounds = np.asarray(edges)
    if xyz.shape[1] != 3 or not 0 <= bounds.min() <= bounds.max() <= xyz.shape[0]:
        raise ValueError("expected (n, 3) samples and edges from 0 to n")
    table = np.empty((edges.shape[0] - 1, 7))
    cdef double[:, ::1] out = table
    with nogil:
        for window in range(out.shape[0]):
            n = 0
            sx = sy = sz = qx = qy = qz = 0
            for i in range(<Py_ssize_t>edges[window], <Py_ssize_t>edges[window + 1]):
                x, y, z = xyz[i, 0], xyz[i, 1], xyz[i, 2]
                if x == x and y == y and z == z:
                    n += 1
                    sx, sy, sz = sx + x, sy + y, sz + z
                    qx, qy, qz = qx + x * x, qy + y * y, qz + z * z
            out[window, 0] = n
            out[window, 1], out[window, 2], out[window, 3] = sx, sy, sz
            out[window, 4], out[window, 5], out[window, 6] = qx, qy, qz
    return table
