# Upward crossings of a level, a least distance apart.
from published.turns cimport vector_turns


cdef inline Py_ssize_t upward_crossings(
    const double *x, Py_ssize_t n, double level, double distance, Py_ssize_t *found, bint vector
) noexcept nogil:
    cdef Py_ssize_t i, n_all = 0, n_kept = 0
    cdef Py_ssize_t first = vector_turns(x, n, level, False, found, &n_all) if vector else 1
    for i in range(first, n):
        found[n_all] = i
        n_all += (x[i - 1] < level) & (level <= x[i])
    for i in range(n_all):
        if n_kept == 0 or found[i] - found[n_kept - 1] >= distance:
            found[n_kept] = found[i]
            n_kept += 1
    return n_kept
