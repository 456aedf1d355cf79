cdef extern from "vector/turns.h" nogil:
    Py_ssize_t vector_turns(
        const double *x, Py_ssize_t n, double level, bint tops, Py_ssize_t *found,
        Py_ssize_t *n_found,
    )
