# The run-time choice between the vector path and the portable one.
#
# A function that returns `vector_void` is compiled for the vector instruction
# set together with everything it calls, so one Cython source gives both paths.
# Call it only where has_vector() is true.

cdef extern from "vector/cpu.h" nogil:
    ctypedef void vector_void "CPEDO_TARGET CPEDO_FLATTEN void"
    ctypedef void portable_void "CPEDO_FLATTEN void"
    const char *VECTOR_NAME "CPEDO_VECTOR_NAME"
    bint has_vector "cpedo_has_vector"()
    void prefetch "cpedo_prefetch"(const void *address)
