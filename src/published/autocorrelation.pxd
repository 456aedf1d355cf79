# Autocorrelation at a short range of lags.

cdef inline void correlate(
    const double *x, Py_ssize_t n, Py_ssize_t stride, Py_ssize_t first_lag, Py_ssize_t n_lags,
    double *sums,
) noexcept nogil:
    """Add x[i] * x[i + first_lag + k] to sums[k], for every stride-th i.

    The loop over lags is innermost, so each sum adds in the same order however
    wide the vectors are.
    """
    cdef Py_ssize_t k, i = 0
    cdef const double *later
    cdef double a, b, c, d
    while i + 3 * stride + first_lag + n_lags <= n:
        a, b, c, d = x[i], x[i + stride], x[i + 2 * stride], x[i + 3 * stride]
        later = x + i + first_lag
        for k in range(n_lags):
            sums[k] = (
                sums[k] + a * later[k] + b * later[k + stride] + c * later[k + 2 * stride]
                + d * later[k + 3 * stride]
            )
        i += 4 * stride
    while i < n:
        for k in range(min(n_lags, n - i - first_lag)):
            sums[k] += x[i] * x[i + first_lag + k]
        i += stride
