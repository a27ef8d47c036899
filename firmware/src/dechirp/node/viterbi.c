/* A state is the last six bits, the newest on top. Only 128 steps are kept: by then the paths have merged. */
#include "stages.h"

enum { STATES = 1 << CODE_MEMORY, HALF = STATES / 2, KEPT = DECHIRP_VITERBI_STEPS, SETTLED_AT_ONCE = 32 };

#define IMPOSSIBLE (INT32_MIN / 2)

/* Gives the coded bits' odds in their own order. */
typedef struct {
    const int8_t *odds;
    uint16_t count, step, place;
} gatherer;

static gatherer gather(const int8_t *odds, uint16_t count) {
    const uint16_t stride = dechirp_dense_stride(count);
    uint16_t inverse = 1;
    for (uint16_t product = stride; product != 1; product = (product + stride) % count) inverse++;
    return (gatherer){odds, count, inverse, 0};
}

static int32_t next_odds(gatherer *g) {
    const int32_t odds = (int32_t)g->odds[g->place];
    g->place = (g->place + g->step) % g->count;
    return odds;
}

/* Both generators tap the newest bit and the oldest, so the four branches from the states 2k and 2k + 1
 * to k and k + 32 have one gain, with either sign. */
static void advance(const int32_t *scores, int32_t *next, const uint8_t *outputs, const int32_t *gains, uint32_t *choices) {
    uint32_t into_low = 0;
    uint32_t into_high = 0;
    for (size_t k = HALF; k-- > 0;) {
        const int32_t gain = gains[outputs[k]];
        const int32_t even = scores[2 * k];
        const int32_t odd = scores[2 * k + 1];
        next[k] = most(even + gain, odd - gain);
        next[k + HALF] = most(even - gain, odd + gain);
        into_low = into_low << 1 | (uint32_t)(even + gain - next[k]) >> 31;
        into_high = into_high << 1 | (uint32_t)(even - gain - next[k + HALF]) >> 31;
    }
    choices[0] = into_low;
    choices[1] = into_high;
}

/* Follows the path into a state back over the steps that are kept, and writes their bits. */
static void trace_back(const dechirp_viterbi *viterbi, unsigned state, unsigned steps, uint8_t *data, uint8_t bytes) {
    for (unsigned i = steps; i-- > (steps > KEPT ? steps - KEPT : 0);) {
        if (i / 8 < bytes) data[i / 8] = (uint8_t)((data[i / 8] & ~(0x80U >> i % 8)) | state / HALF << (7 - i % 8));
        state = (2 * state + (unsigned)(viterbi->choices[i % KEPT][state / HALF] >> state % HALF & 1)) % STATES;
    }
}

void dechirp_viterbi_decode(dechirp_viterbi *viterbi, const int8_t *odds, uint16_t count, uint8_t *data, uint8_t bytes) {
    uint8_t outputs[HALF];
    for (size_t k = 0; k < HALF; k++) {
        outputs[k] = (uint8_t)(dechirp_parity(2 * k & CODE_FIRST_TAPS) << 1 | dechirp_parity(2 * k & CODE_SECOND_TAPS));
    }
    int32_t scores[2][STATES];
    for (size_t state = 0; state < STATES; state++) scores[0][state] = state == 0 ? 0 : IMPOSSIBLE;
    for (size_t i = 0; i < bytes; i++) data[i] = 0;

    gatherer coded = gather(odds, count);
    const unsigned steps = 8U * bytes + CODE_MEMORY;
    for (unsigned i = 0; i < steps; i++) {
        const int32_t first = i % 2 == 0 ? next_odds(&coded) : 0;
        const int32_t second = next_odds(&coded);
        const int32_t gains[] = {-first - second, -first + second, first - second, first + second};
        int32_t *next = scores[(i + 1) % 2];
        advance(scores[i % 2], next, outputs, gains, viterbi->choices[i % KEPT]);
        if (i + 1 < KEPT || (i + 1) % SETTLED_AT_ONCE != 0) continue;

        unsigned best = 0;
        for (unsigned state = 1; state < STATES; state++) {
            if (next[state] > next[best]) best = state;
        }
        trace_back(viterbi, best, i + 1, data, bytes);
    }
    trace_back(viterbi, 0, steps, data, bytes);
}
