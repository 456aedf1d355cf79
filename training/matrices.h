/* Small float matrices whose rows may overlap, and a layer forwards and backwards over them. */
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

typedef float Sixteen __attribute__((vector_size(64), aligned(4)));

typedef struct {
    float *start;
    int step, width; /* from one row to the next, and of each */
} Rows;

typedef struct {
    const float *by_input; /* a row of weights for each input, then a row of biases */
    const float *by_output;
    float *gradient; /* of by_input */
} Layer;

INLINE int least(int a, int b) { return a < b ? a : b; }

INLINE void multiply_block(const float *a, int a_row, int a_column, Rows b, int n_inner, Rows c,
                           int adding, int n_rows, int n_vectors, int last) {
    Sixteen sums[8][4];
    for (int row = 0; row < n_rows; row++)
        for (int v = 0; v < n_vectors; v++)
            sums[row][v] =
                adding ? *(Sixteen *)(c.start + row * c.step + least(16 * v, last)) : (Sixteen){0};
    for (int k = 0; k < n_inner; k++, a += a_column, b.start += b.step)
        for (int row = 0; row < n_rows; row++)
            for (int v = 0; v < n_vectors; v++)
                sums[row][v] += a[row * a_row] * *(Sixteen *)(b.start + least(16 * v, last));
    for (int row = 0; row < n_rows; row++)
        for (int v = 0; v < n_vectors; v++)
            *(Sixteen *)(c.start + row * c.step + least(16 * v, last)) = sums[row][v];
}

/* c = a b, or c += a b. n_rows is a multiple of 4, and of 8 if c is under 33 wide. */
INLINE void multiply(const float *a, int a_row, int a_column, Rows b, int n_inner, Rows c,
                     int n_rows, int adding) {
    const int n_vectors = c.width <= 32 ? (c.width + 15) / 16 : c.width % 64 ? 3 : 4;
    const int together = n_vectors > 2 ? 4 : 8, whole = c.width / (16 * n_vectors) * 16 * n_vectors;
    const int rest = c.width - whole;
    for (int at = 0; at < whole; at += 16 * n_vectors)
        for (int row = 0; row < n_rows; row += together)
            multiply_block(a + row * a_row, a_row, a_column, (Rows){b.start + at, b.step}, n_inner,
                           (Rows){c.start + row * c.step + at, c.step}, adding, together, n_vectors,
                           48);
    for (int row = 0; rest && row < n_rows; row += together) /* the last two vectors may overlap */
        multiply_block(a + row * a_row, a_row, a_column, (Rows){b.start + whole, b.step}, n_inner,
                       (Rows){c.start + row * c.step + whole, c.step}, adding, together,
                       (rest + 15) / 16, rest - 16);
}

INLINE void add_row(float *restrict to, const float *restrict from, int n, float times) {
    for (int i = 0; i < n; i++) to[i] += times * from[i];
}

/* A hidden layer has `open`, a 1 or a 0 for each row. */
INLINE void forward(const Layer *layer, Rows in, Rows out, int n_rows, const float *open) {
    const float *restrict biases = layer->by_input + in.width * out.width;
    multiply(in.start, in.step, 1, (Rows){(float *)layer->by_input, out.width}, in.width, out,
             n_rows, 0);
    for (int row = 0; row < n_rows; row++) {
        float *restrict y = out.start + row * out.step;
        const float ceiling = open ? CEILING * open[row] : 1e9f, floor = open ? 0 : -1e9f;
#pragma omp simd
        for (int i = 0; i < out.width; i++) {
            float value = y[i] + biases[i];
            value = value > floor ? value : floor;
            y[i] = value < ceiling ? value : ceiling;
        }
    }
}

/* From `of_out`, laid out as `out` is, to the layer's gradient and to `of_in` unless it is 0 wide.
 */
INLINE void backward(const Layer *layer, Rows in, Rows out, float *of_out, Rows of_in, int n_rows,
                     int hidden) {
    float of_biases[out.width];
    memset(of_biases, 0, sizeof of_biases);
    for (int row = 0; row < n_rows; row++) {
        float *restrict g = of_out + row * out.step, *restrict y = out.start + row * out.step;
#pragma omp simd
        for (int i = 0; i < out.width; i++) {
            g[i] = !hidden | ((y[i] > 0) & (y[i] < CEILING)) ? g[i] : 0;
            of_biases[i] += g[i];
        }
    }
    add_row(layer->gradient + in.width * out.width, of_biases, out.width, 1);
    multiply(in.start, 1, in.step, (Rows){of_out, out.step}, n_rows,
             (Rows){layer->gradient, out.width, out.width}, in.width, 1);
    if (of_in.width)
        multiply(of_out, out.step, 1, (Rows){(float *)layer->by_output, in.width}, out.width, of_in,
                 n_rows, 0);
}
