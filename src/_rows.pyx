"""The row parser: lines of delimited text to samples and times."""
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from cpu cimport portable_void
from row_number cimport NO_MARK, Text, read_decimal, read_hex
from row_stamp cimport Minute, Stamp, read_stamp, spells

# A column's role is a letter: x, y, z, t (a time as a number), s (a date, a time
# of day or both, which add up), or anything else for a column to pass over.
cdef struct Layout:
    Text roles
    Py_ssize_t n_roles
    int separator  # a space stands for any run of blanks
    int group
    int order
    bint hexadecimal
    bint timed

cdef struct Output:
    float *xyz
    double *times
    int64_t *lines
    Py_ssize_t capacity
    Py_ssize_t n_rows
    Py_ssize_t n_bytes
    int64_t line  # the number of the next line
    Py_ssize_t n_skipped
    int64_t skipped_line  # the first that was skipped
    Py_ssize_t skipped_at


cdef inline bint is_line_end(unsigned char c) noexcept nogil:
    return c == c"\n" or c == c"\r"


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == c" " or c == c"\t" or c == 0


cdef inline Text skip_blanks(Text p, int separator) noexcept nogil:
    while is_blank(p[0]) and (p[0] != separator or separator == c" "):
        p += 1
    return p


cdef inline bint ends_cell(unsigned char c, int separator) noexcept nogil:
    return c == separator or is_line_end(c) or (separator == c" " and is_blank(c))


cdef inline Text skip_cell(Text p, int separator) noexcept nogil:
    while p[0] == c'"':
        p += 1
        while p[0] != c'"' and not is_line_end(p[0]):
            p += 1
        p += p[0] == c'"'
    while not ends_cell(p[0], separator):
        p += 1
    return p


cdef inline Text find_line_end(Text p, Text end) noexcept nogil:
    cdef uint64_t word, ones = 0x0101010101010101ULL
    while not is_line_end(p[0]):
        p += 1
        while end - p >= 8:  # eight bytes at a time, while none is below 14
            memcpy(&word, p, 8)
            if (word - 14 * ones) & ~word & (128 * ones):
                break
            p += 8
        while p[0] > 13:
            p += 1
    return p


cdef inline Text read_cell(
    Text p, Text end, const Layout *layout, unsigned char role, Minute *known, double *value
) noexcept nogil:
    """Return the end of the cell, or NULL if it does not hold one value."""
    cdef Stamp stamp
    cdef int stop = layout.separator
    if p[0] == c'"':
        stop = c'"'
        p = skip_blanks(p + 1, stop)
    if role == c"s":
        stamp.microseconds = 0
        p = read_stamp(p, end, stop, layout.order, known, &stamp)
        value[0] = <double>stamp.microseconds
    elif layout.hexadecimal and role != c"t":
        p = read_hex(p, value)
    else:
        p = read_decimal(p, stop, layout.group, role != c"t", value)
    if p == NULL:
        return NULL
    if stop == c'"':
        p = skip_blanks(p, stop)
        if p[0] != c'"':
            return NULL
        p += 1
    if ends_cell(p[0], layout.separator):
        return p
    p = skip_blanks(p, layout.separator)
    return p if layout.separator != c" " and ends_cell(p[0], layout.separator) else NULL


cdef inline bint is_empty(Text p, Text end) noexcept nogil:
    while p < end and (is_blank(p[0]) or p[0] == c'"'):
        p += 1
    return p == end


cdef inline bint only_blanks(Text p) noexcept nogil:
    return is_line_end(skip_blanks(p, NO_MARK)[0])


cdef portable_void read_lines(Text start, Text end, Layout layout, Output *out) noexcept nogil:
    cdef Text p = start, first, cell
    cdef Minute known
    cdef Py_ssize_t column, n = 0
    cdef int n_read, n_empty, n_nan
    cdef bint time_read
    cdef unsigned char role
    cdef double value = 0, time
    cdef float *xyz
    memset(&known, 0, sizeof(Minute))
    while p < end and n < out.capacity:
        first, xyz = p, out.xyz + 3 * n
        n_read = n_empty = n_nan = 0
        time, time_read = 0, True
        if p[0] == c"#" or (p[0] == c"/" and p[1] == c"/"):
            n_empty = 3
        else:
            for column in range(layout.n_roles):
                role = layout.roles[column]
                cell = p if p[0] > c" " else skip_blanks(p, layout.separator)
                if role < c"s":
                    p = skip_cell(cell, layout.separator)
                else:
                    p = read_cell(cell, end, &layout, role, &known, &value)
                    if p == NULL:
                        p = skip_cell(cell, layout.separator)
                        if role < c"x":
                            time_read = False
                        else:
                            n_empty += is_empty(cell, p)
                            n_nan += spells(cell, b"nan")
                    elif role < c"x":
                        time += value
                    else:
                        xyz[role - c"x"] = <float>value
                        n_read += 1
                if p[0] == layout.separator:
                    p += 1
                elif is_line_end(p[0]) and column + 1 < layout.n_roles:
                    time_read = False
                    n_empty = 3 * only_blanks(first) if n_empty < 3 else 3
                    break
        if n_read < 3 or not time_read:
            if n_empty < 3:
                if not out.n_skipped:
                    out.skipped_line, out.skipped_at = out.line, first - start
                out.n_skipped += 1
            # With no times, a damaged sample keeps its place, so that later ones keep theirs.
            if not layout.timed and n_read + n_nan:
                xyz[0] = xyz[1] = xyz[2] = NAN
                n_read, time_read = 3, True
        if n_read == 3 and time_read:
            out.times[n], out.lines[n] = time, out.line
            n += 1
        p = find_line_end(p, end)
        p += 1 + (p[0] == c"\r" and p + 1 < end and p[1] == c"\n")
        out.line += 1
    out.n_rows, out.n_bytes = n, p - start


def parse(
    const unsigned char[::1] text, int64_t line, bytes roles, bytes separator, bytes group,
    int order, bint hexadecimal, float[:, ::1] xyz, double[::1] times, int64_t[::1] lines,
):
    """Fill xyz, times and lines from whole lines of text, until either runs out.

    Return the rows written, the bytes used, the next line's number, how many
    lines were skipped, and the first such line's number and offset.
    """
    cdef Layout layout
    cdef Output out
    cdef Py_ssize_t n = text.shape[0]
    if not n or not is_line_end(text[n - 1]):
        raise ValueError("expected text that ends in a line end")
    if sorted(roles.translate(None, b"-st")) != list(b"xyz"):
        raise ValueError("expected the roles x, y and z once each, and otherwise s, t or -")
    if len(separator) != 1 or separator not in b",;|\t " or group not in (b"", b",", b"."):
        raise ValueError("expected a known separator and thousands mark")
    if xyz.shape[1] != 3 or not 0 < xyz.shape[0] == times.shape[0] == lines.shape[0]:
        raise ValueError("expected outputs of one length")
    layout.roles, layout.n_roles = roles, len(roles)
    layout.separator, layout.group = separator[0], group[0] if group else NO_MARK
    layout.order, layout.hexadecimal = order, hexadecimal
    layout.timed = b"s" in roles or b"t" in roles
    memset(&out, 0, sizeof(Output))
    out.xyz, out.times, out.lines = &xyz[0, 0], &times[0], &lines[0]
    out.capacity, out.line = xyz.shape[0], line
    with nogil:
        read_lines(&text[0], &text[0] + n, layout, &out)
    return out.n_rows, out.n_bytes, out.line, out.n_skipped, out.skipped_line, out.skipped_at


def number(bytes cell, bytes group=b""):
    """A cell's value, or None."""
    cdef bytes line = cell + b"\n"
    cdef Text p = line
    cdef double value = 0
    p = read_decimal(p, NO_MARK, group[0] if group in (b",", b".") else NO_MARK, False, &value)
    return value if p == <Text>line + len(cell) else None


def stamp(bytes cell, int order):
    """A cell's microseconds, whether it has a date, its clock's parts and its offset; or None."""
    cdef bytes line = cell + b"\n"
    cdef Text p = line, end = p + len(cell)
    cdef Minute known
    cdef Stamp found
    memset(&known, 0, sizeof(Minute))
    if read_stamp(p, end, NO_MARK, order, &known, &found) != end:
        return None
    return found.microseconds, found.dated, found.n_clock, found.offset_min if found.zoned else None
