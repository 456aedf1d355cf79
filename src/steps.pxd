# Where detectors put the steps they confirm.
from libc.stdlib cimport realloc


cdef struct Steps:
    double *times  # seconds from the stream's first sample
    Py_ssize_t n
    Py_ssize_t capacity
    bint failed    # memory ran out


cdef inline void steps_add(Steps *steps, double time) noexcept nogil:
    cdef double *grown
    if steps.n == steps.capacity:
        grown = <double *>realloc(steps.times, (2 * steps.capacity + 64) * sizeof(double))
        if grown == NULL:
            steps.failed = True
            return
        steps.times = grown
        steps.capacity = 2 * steps.capacity + 64
    steps.times[steps.n] = time
    steps.n += 1
