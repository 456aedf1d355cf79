/* The scout and the judge in floating point, forwards and backwards, over windows of frames.
 *
 * They are those of cpedo.reference.gait._networks. For layers this small, C is several times as
 * fast as NumPy or a framework. network.py builds this, and defines gait_shape.py's names. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include "matrices.h"

enum { EDGES, SHAPES, RHYTHM, JOINED, CONTEXT, SCOUTED, WEIGHED, CONCLUDED, JUDGED };
enum { N_WAVEFORM = FRAME * N_SHAPES, N_BOTH = N_SHAPED + N_RHYTHMIC };
enum { WARM = N_MEANED + 1 }; /* frames of a window before the scout's first whole row */
enum { N = N_FRAMES, ROOM = N_MEANED + N_FRAMES }; /* rows of zeros come before a window's */

static const int JOINED_AT[] = {JOINED_TAPS}, CONTEXT_AT[] = {CONTEXT_TAPS},
                 RHYTHM_AT[] = {RHYTHM_TAPS};
#define COUNT(array) (int)(sizeof array / sizeof *array)
enum { N_LEARNT = N_TAPPED - N_RHYTHM * COUNT(RHYTHM_AT) }; /* the rhythm comes from no layer */

static const float CADENCE_WEIGHT = 0.4f, JUDGE_WEIGHT = 4.5f;

typedef struct { /* as in examples.py */
    const int8_t *shape, *rhythm;
    const uint8_t *moving;
    const float *walking;
    const uint8_t *known;
    const float *bin;
} Examples;

typedef struct {
    float judged, ahead, hurried, prompt, kept;
} Draws; /* from 0 to 1, for a frame */

typedef struct {
    float edges[2 * ROOM][N_EDGES], both[ROOM][N_BOTH], joined[ROOM][N_JOINED];
    float context[N][N_CONTEXT], scouted[N][N_SCOUTED];
    float weighed[N][N_WEIGHED], concluded[N][N_CONCLUDED], judged[N][N_JUDGED];
} Outputs;

typedef struct {
    Outputs is, of; /* values, and their gradients */
    float shape[ROOM][N_WAVEFORM], rhythm[N][N_RHYTHM], gathered[N][3 * N_JOINED];
    float tapped[N][N_TAPPED], of_inputs[N * N_TAPPED];
    float moving[N], halves_moving[2 * N], ones[N], doubt[N];
    int frames[N], newest[N], n_judged;
    const float *kept[N];
} Window;

#define AT(array, row) \
    (Rows) { array[row], COUNT(array[0]), COUNT(array[0]) }
#define SPAN(array, row, step, n) \
    (Rows) { array[row], (step) * COUNT(array[0]), (n) * COUNT(array[0]) }
#define HALVES(w) \
    (Rows) { w->shape[N_MEANED] - N_WAVEFORM / 2, N_WAVEFORM / 2, N_WAVEFORM }
#define SHAPED(outputs) \
    (Rows) { outputs.both[N_MEANED], N_BOTH, N_SHAPED }
#define RHYTHMIC(outputs) \
    (Rows) { outputs.both[N_MEANED] + N_SHAPED, N_BOTH, N_RHYTHMIC }

INLINE float quick_exp(float x) {
    x = x < -30 ? -30 : x;
    x = (x > 30 ? 30 : x) * 1.442695f + 127.5f;
    const float f = x - (int32_t)x - 0.5f;
    const union {
        int32_t bits;
        float value;
    } power = {(int32_t)x << 23};
    return power.value * (1 + f * (0.693147f + f * (0.240227f + f * (0.05577f + f * 0.00968f))));
}

INLINE void scout(const Layer *layers, Window *w) {
    forward(layers + EDGES, HALVES(w), AT(w->is.edges, 2 * N_MEANED), 2 * N, w->halves_moving);
    forward(layers + SHAPES, SPAN(w->is.edges, 2 * N_MEANED - 1, 2, 3), SHAPED(w->is), N,
            w->moving);
    forward(layers + RHYTHM, AT(w->rhythm, 0), RHYTHMIC(w->is), N, w->moving);
    forward(layers + JOINED, SPAN(w->is.both, N_MEANED - 1, 1, 2), AT(w->is.joined, N_MEANED), N,
            w->moving);
    for (int k = 0; k < N; k++) {
        memcpy(w->gathered[k], w->is.joined[N_MEANED + k - DELAY], 4 * N_JOINED);
        memcpy(w->gathered[k] + N_JOINED, w->is.joined[N_MEANED + k], 4 * N_JOINED);
        for (int i = 0; i < N_JOINED; i++) {
            float sum = 0;
            for (int by = 0; by < N_MEANED; by++) sum += w->is.joined[N_MEANED + k - by][i];
            w->gathered[k][2 * N_JOINED + i] = sum / N_MEANED;
        }
    }
    forward(layers + CONTEXT, AT(w->gathered, 0), AT(w->is.context, 0), N, w->moving);
    forward(layers + SCOUTED, AT(w->is.context, 0), AT(w->is.scouted, 0), N, NULL);
}

/* Back through a layer, adding its inputs' gradient to `of_in`, whose rows may overlap. */
INLINE void back_into(const Layer *layer, Window *w, Rows in, Rows out, float *of_out, float *of_in,
                      int hidden) {
    backward(layer, in, out, of_out, (Rows){w->of_inputs, in.width, in.width}, N, hidden);
    for (int k = 0; k < N; k++)
        add_row(of_in + k * in.step, w->of_inputs + k * in.width, in.width, 1);
}

INLINE void scout_back(const Layer *layers, Window *w) {
    const Rows nothing = {0};
    back_into(layers + SCOUTED, w, AT(w->is.context, 0), AT(w->is.scouted, 0), w->of.scouted[0],
              w->of.context[0], 0);
    backward(layers + CONTEXT, AT(w->gathered, 0), AT(w->is.context, 0), w->of.context[0],
             (Rows){w->of_inputs, 3 * N_JOINED, 3 * N_JOINED}, N, 1);
    for (int k = 0; k < N; k++) {
        const float *of_gathered = w->of_inputs + 3 * N_JOINED * k;
        add_row(w->of.joined[N_MEANED + k - DELAY], of_gathered, N_JOINED, 1);
        add_row(w->of.joined[N_MEANED + k], of_gathered + N_JOINED, N_JOINED, 1);
        for (int by = 0; by < N_MEANED; by++)
            add_row(w->of.joined[N_MEANED + k - by], of_gathered + 2 * N_JOINED, N_JOINED,
                    1.0f / N_MEANED);
    }
    back_into(layers + JOINED, w, SPAN(w->is.both, N_MEANED - 1, 1, 2), AT(w->is.joined, N_MEANED),
              w->of.joined[N_MEANED], w->of.both[N_MEANED - 1], 1);
    backward(layers + RHYTHM, AT(w->rhythm, 0), RHYTHMIC(w->is), RHYTHMIC(w->of).start, nothing, N,
             1);
    back_into(layers + SHAPES, w, SPAN(w->is.edges, 2 * N_MEANED - 1, 2, 3), SHAPED(w->is),
              SHAPED(w->of).start, w->of.edges[2 * N_MEANED - 1], 1);
    backward(layers + EDGES, HALVES(w), AT(w->is.edges, 2 * N_MEANED), w->of.edges[2 * N_MEANED],
             nothing, 2 * N, 1);
}

/* The cross-entropy of a frame's odds, in n_odds parts, and of its cadence. Writes its gradient,
 * and how much the outputs would call for the judge. */
INLINE double error(const float *outputs, float *gradient, int n_odds, const Examples *data,
                    int64_t frame, const float *targets, float weight, int measuring,
                    float *doubt) {
    const float *walking = data->walking + N_PARTS * frame, bin = data->bin[frame];
    const float *target = targets + N_SCOUTED * (int)((bin < 0            ? 0
                                                       : bin > N_BINS - 1 ? N_BINS - 1
                                                                          : bin) *
                                                          FINE +
                                                      0.5f);
    float shares[N_BINS + N_PARTS + 8], share = 0, total = 0, top = 0;
    double loss = 0;
    for (int i = 0; i < N_PARTS; i++) share += walking[i] / N_PARTS;
#pragma omp simd
    for (int i = 0; i < (N_BINS + n_odds + 7) / 8 * 8; i++) shares[i] = quick_exp(outputs[i]);
    for (int i = 0; i < N_BINS; i++) total += shares[i], top = shares[i] > top ? shares[i] : top;
    const float of_cadence = CADENCE_WEIGHT * weight * share, each = 1 / total;
#pragma omp simd
    for (int i = 0; i < N_SCOUTED; i++) gradient[i] = (shares[i] * each - target[i]) * of_cadence;
    for (int i = N_BINS; i < N_BINS + n_odds; i++) {
        const float truth = n_odds > 1 ? walking[i - N_BINS] : share;
        gradient[i] = (shares[i] / (1 + shares[i]) - truth) * weight / n_odds;
        if (measuring) loss += (log1p(shares[i]) - truth * outputs[i]) * weight / n_odds;
    }
    for (int i = 0; measuring && i < N_BINS; i++)
        loss -= target[i] * log(shares[i] * each) * of_cadence;
    const float unclear = 1 - 1.8f * top * each, chance = shares[N_BINS] / (1 + shares[N_BINS]);
    *doubt = quick_exp(-fabsf(outputs[N_BINS]) / 2.5f) +
             0.7f * chance * (unclear > 0 ? unclear : 0) + 0.02f;
    return loss;
}

/* Frames for the judge, mostly such as it will get, and the newest that it sees for each. */
INLINE void choose(Window *w, const Draws *draws, const float *kept) {
    float (*scouted)[N_SCOUTED] = w->is.scouted + DELAY; /* beside the frames that it describes */
    w->n_judged = 0;
    for (int k = WARM + BEHIND; k < N - AHEAD; k++) {
        if (draws[k].judged >= w->doubt[k] / (w->doubt[k] + 0.3f)) continue;
        /* In a walk, or once the scout sees one, it is hurried and has less of the future. */
        const int ahead = DELAY + (int)(draws[k].ahead * (AHEAD + 1 - DELAY));
        const int hurried =
            draws[k].hurried < (scouted[k + ahead - DELAY][N_BINS] > 2 ? 0.7f : 0.1f);
        const int prompt =
            draws[k].prompt < 0.5f && scouted[k - 1][N_BINS] + scouted[k - 3][N_BINS] > 2;
        w->kept[w->n_judged] = kept + (int)(draws[k].kept * N_TAPPED);
        w->frames[w->n_judged] = k;
        w->newest[w->n_judged++] = k + (prompt ? DELAY : hurried ? ahead : AHEAD);
    }
}

/* Copies the tapped rows of a frame to `line`, or adds `line` to them. Returns where it ends. */
INLINE float *tap(float *line, Rows rows, const int *taps, int n_taps, int frame, int newest,
                  int back) {
    for (int i = 0; i < n_taps; i++, line += rows.width) {
        float *row = rows.start + least(frame + taps[i], newest) * rows.step;
        if (back)
            add_row(row, line, rows.width, 1);
        else
            memcpy(line, row, 4 * rows.width);
    }
    return line;
}

INLINE float *tap_learnt(float *line, Outputs *rows, int frame, int newest, int back) {
    line = tap(line, AT(rows->joined, N_MEANED), JOINED_AT, COUNT(JOINED_AT), frame, newest, back);
    return tap(line, AT(rows->context, 0), CONTEXT_AT, COUNT(CONTEXT_AT), frame, newest, back);
}

INLINE void judge(const Layer *layers, Window *w, int n) {
    for (int j = 0; j < w->n_judged; j++) {
        float *rest = tap_learnt(w->tapped[j], &w->is, w->frames[j], w->newest[j], 0);
        tap(rest, AT(w->rhythm, 0), RHYTHM_AT, COUNT(RHYTHM_AT), w->frames[j], w->newest[j], 0);
    }
    for (int j = 0; j < w->n_judged; j++)
        for (int i = 0; i < N_TAPPED; i++) w->tapped[j][i] *= w->kept[j][i];
    forward(layers + WEIGHED, AT(w->tapped, 0), AT(w->is.weighed, 0), (w->n_judged + 3) & ~3,
            w->ones);
    forward(layers + CONCLUDED, AT(w->is.weighed, 0), AT(w->is.concluded, 0), n, w->ones);
    forward(layers + JUDGED, AT(w->is.concluded, 0), AT(w->is.judged, 0), n, NULL);
}

INLINE void judge_back(const Layer *layers, Window *w, int n) {
    backward(layers + JUDGED, AT(w->is.concluded, 0), AT(w->is.judged, 0), w->of.judged[0],
             AT(w->of.concluded, 0), n, 0);
    backward(layers + CONCLUDED, AT(w->is.weighed, 0), AT(w->is.concluded, 0), w->of.concluded[0],
             AT(w->of.weighed, 0), n, 1);
    backward(layers + WEIGHED, AT(w->tapped, 0), AT(w->is.weighed, 0), w->of.weighed[0],
             (Rows){w->of_inputs, N_LEARNT, N_LEARNT}, (w->n_judged + 3) & ~3, 1);
    for (int j = 0; j < w->n_judged; j++) {
        for (int i = 0; i < N_LEARNT; i++) w->of_inputs[j * N_LEARNT + i] *= w->kept[j][i];
        tap_learnt(w->of_inputs + j * N_LEARNT, &w->of, w->frames[j], w->newest[j], 1);
    }
}

INLINE void read_window(const Examples *data, int64_t start, Window *w) {
    const int8_t *restrict shape = data->shape + start * N_WAVEFORM, *restrict rhythm =
                                                                         data->rhythm +
                                                                         start * N_RHYTHM;
    float *restrict shapes = (float *)w->shape + N_MEANED * N_WAVEFORM, *restrict rhythms =
                                                                            (float *)w->rhythm;
    for (int i = 0; i < N * N_WAVEFORM; i++) shapes[i] = shape[i] * (1.0f / UNIT);
    for (int i = 0; i < N * N_RHYTHM; i++) rhythms[i] = rhythm[i] * (1.0f / UNIT);
    for (int k = 0; k < N; k++) {
        w->moving[k] = w->halves_moving[2 * k] = w->halves_moving[2 * k + 1] =
            data->moving[start + k];
        w->ones[k] = 1, w->doubt[k] = 0;
    }
    memset(&w->of, 0, offsetof(Outputs, weighed));
}

/* Adds each window's gradients to the layers'. If measuring, returns the sum of the losses. */
double add_gradients(const Layer *layers, const Examples *data, const int64_t *starts,
                     int n_windows, const Draws *draws, const float *targets, const float *kept,
                     int measuring) {
    static _Alignas(64) Window window;
    Window *w = &window;
    double loss = 0;
    for (const int64_t *start = starts; start < starts + n_windows; start++, draws += N) {
        read_window(data, *start, w);
        scout(layers, w);
        for (int k = WARM - DELAY; k < N - DELAY; k++)
            if (data->known[*start + k] && w->moving[k + DELAY])
                loss += error(w->is.scouted[k + DELAY], w->of.scouted[k + DELAY], 1, data,
                              *start + k, targets, 1, measuring, w->doubt + k);
        choose(w, draws, kept);
        const int n = (w->n_judged + 7) & ~7; /* the spare rows have no gradient */
        float unused;
        judge(layers, w, n);
        memset(w->of.judged, 0, n * sizeof *w->of.judged);
        for (int j = 0; j < w->n_judged; j++)
            loss += error(w->is.judged[j], w->of.judged[j], N_PARTS, data, *start + w->frames[j],
                          targets, JUDGE_WEIGHT, measuring, &unused);
        judge_back(layers, w, n);
        scout_back(layers, w);
    }
    return loss;
}
