# Peaks by height, distance and prominence, as scipy.signal.find_peaks defines them.
# Each function takes a list of sample numbers and returns how many it kept.
from published.turns cimport vector_turns


cdef inline Py_ssize_t local_maxima(
    const double *x, Py_ssize_t n, double height, Py_ssize_t *peaks, bint vector
) noexcept nogil:
    """A maximum rises from the left and falls to the right; a plateau's is its middle."""
    cdef Py_ssize_t i, k, end, n_rises = 0, n_peaks = 0
    cdef Py_ssize_t first = vector_turns(x, n, height, True, peaks, &n_rises) if vector else 1
    for i in range(first, n - 1):  # no branch: where a signal turns is hard to predict
        peaks[n_rises] = i
        n_rises += (x[i - 1] < x[i]) & (x[i + 1] <= x[i])
    for k in range(n_rises):
        i = peaks[k]
        end = i + 1
        while end < n - 1 and x[end] == x[i]:
            end += 1
        peaks[n_peaks] = (i + end - 1) // 2
        n_peaks += (x[end] < x[i]) & (x[i] >= height)
    return n_peaks


cdef inline Py_ssize_t keep_apart(
    const double *x, Py_ssize_t *peaks, Py_ssize_t n, Py_ssize_t distance, Py_ssize_t *stack,
    char *dropped,
) noexcept nogil:
    """Drop each peak that is nearer than `distance` to a higher one that stays.

    Of equal peaks the later wins. No sort is needed: a peak's fate depends only
    on its higher neighbours, so those go on a stack and are settled first.
    """
    cdef Py_ssize_t first, top, k, other, best, n_kept = 0
    for first in range(n):
        stack[0] = first
        top = 0
        while top >= 0:
            k = best = stack[top]
            if dropped[k]:
                top -= 1
                continue
            other = k - 1
            while other >= 0 and peaks[k] - peaks[other] < distance:
                if not dropped[other] and x[peaks[other]] > x[peaks[best]]:
                    best = other
                other -= 1
            other = k + 1
            while other < n and peaks[other] - peaks[k] < distance:
                if not dropped[other] and x[peaks[other]] >= x[peaks[best]]:
                    best = other
                other += 1
            if best != k:
                top += 1
                stack[top] = best
                continue
            other -= 1
            while other >= 0 and peaks[k] - peaks[other] < distance:
                dropped[other] = other != k
                other -= 1
            top -= 1
    for k in range(n):
        peaks[n_kept] = peaks[k]
        n_kept += not dropped[k]
    return n_kept


cdef inline bint _falls_enough(
    const double *x, Py_ssize_t peak, Py_ssize_t stop, Py_ssize_t step, double prominence
) noexcept nogil:
    """Whether the signal drops by `prominence` before it gets higher than the peak."""
    cdef Py_ssize_t i = peak
    while i != stop and x[i] <= x[peak]:
        if x[peak] - x[i] >= prominence:
            return True
        i += step
    return False


cdef inline Py_ssize_t keep_prominent(
    const double *x, Py_ssize_t n_samples, Py_ssize_t *peaks, Py_ssize_t n, double prominence
) noexcept nogil:
    cdef Py_ssize_t k, peak, n_kept = 0
    for k in range(n):
        peak = peaks[k]
        peaks[n_kept] = peak
        n_kept += (
            _falls_enough(x, peak, -1, -1, prominence)
            and _falls_enough(x, peak, n_samples, 1, prominence)
        )
    return n_kept
