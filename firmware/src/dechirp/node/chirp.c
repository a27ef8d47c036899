#include "stages.h"

enum {
    DEVIATION = 16,               /* an error times its weight, over 256 */
    WILD = 3 * DEVIATION,         /* a reading costs no more past this */
    USUAL_LOSS = NAT * 3 / 4,     /* of a reading: 1/2 nat, and some for the shape's own error */
    FITTING_LOSS = NAT * 2,       /* a wrong turn has more, unless the signal is faint */
    SQUARES_A_UNIT = 2 * DEVIATION * DEVIATION / NAT, /* the loss is z²/2 */
    EDGE_DISCOUNT = 3,
    MAX_EVIDENCE = 12 * NAT,
    HALF_POWER = 3 * DB
};

/* Powers add. In dB, that is about the greater level, and 3 dB less a third of the difference. */
static void add_interference(dechirp_shape *raised, const dechirp_shape *shape, int32_t level) {
    const int flat_weight = WEIGHT_SCALE / shape->noise; /* where the slopes are hidden */
    raised->noise = shape->noise;
    raised->power = shape->power;
    for (size_t i = 0; i < DECHIRP_SHAPE_BINS; i++) {
        const int32_t own = shape->bin[i].level;
        raised->bin[i].level = (int16_t)(most(own, level) + most(HALF_POWER - magnitude(own - level) / 3, 0));
        raised->bin[i].weight = (int16_t)(own + HALF_POWER > level ? shape->bin[i].weight : flat_weight);
    }
}

static int32_t lowest_level(const dechirp_ring *ring, uint32_t from, uint32_t length) {
    int32_t low = INT16_MAX;
    for (uint32_t i = 0; i < length / READING; i++) low = least(low, level_at(ring, from / READING + i));
    return low;
}

static uint8_t readings_before(const dechirp_window *window, uint32_t phase) {
    return (uint8_t)least((int32_t)((phase + window->step - 1 - window->phase) / window->step), window->count);
}

void dechirp_chirp_load(dechirp_chirp *chirp, const dechirp_shape *shape, const dechirp_ring *ring, uint32_t start,
                        uint32_t period) {
    /* The shape's foot may be interference that has ended since. */
    const dechirp_window *window = &chirp->window;
    dechirp_window_load(&chirp->window, ring, start, period, (int16_t)(shape->low - shape->noise));
    chirp->shape = shape;
    chirp->first_clear = readings_before(window, shape->blur);
    chirp->clear_count = (uint8_t)most(readings_before(window, TURN - shape->blur) - chirp->first_clear, 1);

    int32_t low = INT16_MAX;
    int32_t high = INT16_MIN;
    int32_t sum = 0;
    for (const int16_t *level = window->level, *end = level + window->count; level != end; level++) {
        low = least(low, *level);
        high = most(high, *level);
        sum += *level;
    }
    chirp->mean = (int16_t)(sum / most(window->count, 1));
    chirp->is_quiet = 2 * chirp->mean < shape->low + shape->mean && high < shape->high;

    /* Every turn shows the shape's foot, unless interference hides it. A neighbouring chirp can hide it too,
     * but not for two chirps' time. */
    if (low + shape->noise <= shape->low + HALF_POWER) return;
    const int32_t floor = lowest_level(ring, start - period / 2, 2 * period) + shape->noise;
    if (floor <= shape->low + HALF_POWER) return;
    add_interference(&chirp->raised, shape, floor - most(HALF_POWER - (floor - shape->low) / 3, 0));
    chirp->shape = &chirp->raised;
}

/* Σ min(z², 3²), where z is a reading's error in deviations. */
static inline uint32_t squared_errors(const dechirp_chirp *chirp, size_t first, size_t count, uint16_t turn) {
    if (count == 0) return 0;
    const dechirp_bin *bins = chirp->shape->bin;
    const int16_t *level = chirp->window.level + first;
    const int16_t *end = level + count;
    const unsigned step = chirp->window.step;
    unsigned phase = chirp->window.phase + (unsigned)first * step + turn;
    uint32_t sum = 0;
    do {
        const dechirp_bin *bin = &bins[bin_of(phase)];
        const int32_t z = (int32_t)(*level++ - bin->level) * bin->weight >> 8;
        sum += (uint32_t)least(z * z, WILD * WILD);
        phase += step;
    } while (level != end);
    return sum;
}

uint16_t dechirp_chirp_loss(const dechirp_chirp *chirp, uint16_t turn) {
    return (uint16_t)(squared_errors(chirp, chirp->first_clear, chirp->clear_count, turn) / SQUARES_A_UNIT);
}

uint16_t dechirp_chirp_edge_loss(const dechirp_chirp *chirp, uint16_t turn) {
    const size_t last = (size_t)chirp->first_clear + chirp->clear_count;
    const uint32_t sum = squared_errors(chirp, 0, chirp->first_clear, turn) +
                         squared_errors(chirp, last, (size_t)most(chirp->window.count - (int32_t)last, 0), turn);
    return (uint16_t)(sum / SQUARES_A_UNIT / EDGE_DISCOUNT);
}

int dechirp_chirp_fits(const dechirp_chirp *chirp, uint16_t loss) {
    return !chirp->is_quiet && loss < chirp->clear_count * FITTING_LOSS;
}

uint16_t dechirp_chirp_evidence(const dechirp_chirp *chirp, uint16_t loss, uint16_t best_loss) {
    int32_t excess = loss - best_loss;
    const int32_t usual = (int32_t)chirp->clear_count * USUAL_LOSS;
    if (best_loss > usual) excess = excess * usual / best_loss * usual / best_loss; /* no turn fits well */

    /* About 3·ln(1 + excess/3), since interference can forge a drop. */
    const int32_t bent = least(excess / 3 + NAT * 3 / 2, excess / 12 + 4 * NAT);
    return (uint16_t)least(least(excess, bent), MAX_EVIDENCE);
}
