# A Butterworth band-pass as second-order sections, run in place in one direction.
#
# Every section is (1 - z**-2) / (1 + a1 z**-1 + a2 z**-2).
from libc.math cimport fabs


cdef extern from "vector/sections.h" nogil:
    bint vector_sections(double *x, Py_ssize_t n, Py_ssize_t step, const double *poles, double gain)

cdef struct Section:
    double a1
    double a2
    double y1  # the last two outputs, which are also the next section's last two inputs
    double y2


cdef inline double _section(Section *s, double difference) noexcept nogil:
    """Take x[n] - x[n-2]; return y[n] - y[n-2] for the next section."""
    cdef double y = (difference - s.a2 * s.y2) - s.a1 * s.y1
    difference = y - s.y2
    s.y2 = s.y1
    s.y1 = y
    return difference


cdef inline void _settle(Section *s) noexcept nogil:
    """Cut off a dying ring before it turns into denormal numbers, which are slow."""
    if fabs(s.y1) + fabs(s.y2) < 1e-100:
        s.y1 = s.y2 = 0


cdef inline void band_pass_order4(
    double *x, Py_ssize_t n, Py_ssize_t step, const double *poles, double gain, bint vector
) noexcept nogil:
    """Four sections, all in registers. `poles` is a1, a2 for each."""
    cdef Section a = Section(poles[0], poles[1], 0, 0), b = Section(poles[2], poles[3], 0, 0)
    cdef Section c = Section(poles[4], poles[5], 0, 0), d = Section(poles[6], poles[7], 0, 0)
    cdef double value, x1 = x[0], x2 = x[0]  # at rest on the first value
    cdef Py_ssize_t i, start = 0
    if vector and vector_sections(x, n, step, poles, gain):
        return
    while start < n:
        for i in range(start, min(start + 128, n)):
            value = x[i * step]
            _section(&d, _section(&c, _section(&b, _section(&a, value - x2))))
            x2 = x1
            x1 = value
            x[i * step] = gain * d.y1
        start += 128
        _settle(&a)
        _settle(&b)
        _settle(&c)
        _settle(&d)


cdef inline void band_pass_section(
    double *x, Py_ssize_t n, Py_ssize_t step, const double *poles, double gain
) noexcept nogil:
    """One section, for any other order."""
    cdef Section s = Section(poles[0], poles[1], 0, 0)
    cdef double value, x1 = x[0], x2 = x[0]
    cdef Py_ssize_t i
    for i in range(n):
        value = x[i * step]
        _section(&s, value - x2)
        x2 = x1
        x1 = value
        x[i * step] = gain * s.y1
        _settle(&s)
