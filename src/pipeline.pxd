# Samples to steps: quantise, find gaps, resample, detect.
from libc.stdint cimport int16_t, int32_t, int64_t

from detector cimport Detector, DetectorConfig, detector_finish, detector_run, detector_start
from quantise cimport MISSING, quantise
from resampler cimport CELL, CELL_BITS, Resampler, resample_cells, resample_one, resampler_start
from samples cimport Samples
from steps cimport Steps


cdef enum:
    CHUNK = 1024         # samples converted at a time
    TICKS = 512          # ticks passed on at a time
    TICKS_A_SAMPLE = 32  # more than the longest hold gives

cdef struct PipelineConfig:
    float scale              # counts for one of the caller's units
    double units_per_s       # of the resampler's time
    double units_per_sample  # 0 without a rate
    int64_t longest_hold     # a longer wait for a sample is a gap
    int cell_bits            # each cell holds 2**cell_bits samples; -1 if it does not
    bint smooth
    DetectorConfig detector

cdef struct Stream:
    int64_t n_samples
    int64_t n_missing
    bint holding   # the resampler has a sample
    bint started   # the detector has had a tick since the last gap
    Resampler resampler

cdef struct Pipeline:
    Stream stream
    Detector detector


cdef inline void _detect(
    Pipeline *p, const PipelineConfig *c, const int32_t *ticks, int n, Steps *steps, bint vector
) noexcept nogil:
    """Pass on the resampler's latest n ticks."""
    cdef int64_t tick = (p.stream.resampler.position >> CELL_BITS) - n
    if not p.stream.started:
        p.stream.started = True
        detector_start(&p.detector, &c.detector, tick, ticks)
    detector_run(&p.detector, &c.detector, tick, ticks, n, steps, vector)


cdef inline void pipeline_break(
    Pipeline *p, const PipelineConfig *c, Steps *steps, bint vector
) noexcept nogil:
    """End the current stretch, at a gap or at the end of the stream."""
    if p.stream.started:
        detector_finish(
            &p.detector, &c.detector, p.stream.resampler.position >> CELL_BITS, steps, vector
        )
    p.stream.holding = p.stream.started = False


cdef inline void _whole_cells(
    Resampler *r, const PipelineConfig *c, const int16_t *counts, int n_cells, int32_t *ticks
) noexcept nogil:
    """Spell out the commonest shapes, so that the compiler unrolls them."""
    if c.smooth and c.cell_bits == 2:
        resample_cells(r, counts, n_cells, 2, True, ticks)
    elif c.smooth:
        resample_cells(r, counts, n_cells, c.cell_bits, True, ticks)
    elif c.cell_bits == 1:
        resample_cells(r, counts, n_cells, 1, False, ticks)
    else:
        resample_cells(r, counts, n_cells, c.cell_bits, False, ticks)


cdef inline void pipeline_counts(
    Pipeline *p, const PipelineConfig *c, const int16_t *counts, const double *times, int n,
    bint any_missing, Steps *steps, bint vector,
) noexcept nogil:
    """Take at most CHUNK quantised samples, with their times or NULL."""
    cdef int32_t ticks[4 * (TICKS + TICKS_A_SAMPLE)]
    cdef Stream *s = &p.stream
    cdef bint regular = c.cell_bits >= 0 and times == NULL and not any_missing
    cdef const int16_t *sample
    cdef int64_t position
    cdef int i = 0, n_ticks = 0, n_cells
    while i < n:
        sample = counts + 3 * i
        if times == NULL:
            position = <int64_t>((s.n_samples + i) * c.units_per_sample + 0.5)
        else:
            position = <int64_t>(times[i] * c.units_per_s + 0.5)
        i += 1
        if any_missing and min(sample[0], sample[1], sample[2]) == MISSING:
            s.n_missing += 1
            continue
        if s.holding and position - s.resampler.position <= c.longest_hold:
            n_ticks += resample_one(&s.resampler, sample, position, c.smooth, ticks + 4 * n_ticks)
        else:
            if n_ticks:
                _detect(p, c, ticks, n_ticks, steps, vector)
            n_ticks = 0
            pipeline_break(p, c, steps, vector)
            resampler_start(&s.resampler, sample, position)
            s.holding = True
        if regular and position & (CELL - 1) == 0:
            n_cells = min((n - i) >> c.cell_bits, TICKS - n_ticks)
            if n_cells > 0:
                _whole_cells(&s.resampler, c, sample, n_cells, ticks + 4 * n_ticks)
                n_ticks += n_cells
                i += n_cells << c.cell_bits
        if n_ticks >= TICKS:
            _detect(p, c, ticks, n_ticks, steps, vector)
            n_ticks = 0
    if n_ticks:
        _detect(p, c, ticks, n_ticks, steps, vector)
    s.n_samples += n


cdef inline void pipeline_samples(
    Pipeline *p, const PipelineConfig *c, const Samples *samples, const double *times,
    Steps *steps, bint vector,
) noexcept nogil:
    cdef int16_t counts[3 * CHUNK + 1]  # a triple is read as four values
    cdef Py_ssize_t start = 0
    cdef bint any_missing
    cdef int n
    while start < samples.n:
        n = <int>min(samples.n - start, <Py_ssize_t>CHUNK)
        any_missing = quantise(samples, start, n, c.scale, counts, vector)
        counts[3 * n] = 0
        pipeline_counts(p, c, counts, times, n, any_missing, steps, vector)
        start += n
        if times != NULL:
            times += n
