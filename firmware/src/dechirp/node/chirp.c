#include "stages.h"

enum {
    DEVIATION = 16,               /* an error times its weight, over 256 */
    WILD = 3 * DEVIATION,         /* a reading costs no more past this */
    USUAL_LOSS = NAT * 3 / 4,     /* of a reading: 1/2 nat, and some for the shape's own error */
    FITTING_LOSS = NAT * 2,       /* a wrong turn has more, unless the signal is faint */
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

void dechirp_chirp_load(dechirp_chirp *chirp, const dechirp_shape *shape, const dechirp_ring *ring, uint32_t start,
                        uint32_t period) {
    /* The shape's foot may be interference that has ended since. */
    const dechirp_window *window = &chirp->window;
    dechirp_window_load(&chirp->window, ring, start, period, shape->blur, TURN - shape->blur,
                        (int16_t)(shape->low - shape->noise));
    chirp->shape = shape;

    int32_t low = INT16_MAX;
    int32_t high = INT16_MIN;
    int32_t sum = 0;
    for (size_t i = 0; i < window->count; i++) {
        low = least(low, window->level[i]);
        high = most(high, window->level[i]);
        sum += window->level[i];
    }
    const int32_t mean = sum / window->count;
    chirp->is_quiet = 2 * mean < shape->low + shape->mean && high < shape->high;

    /* Every turn shows the shape's foot, unless interference hides it. */
    const int32_t floor = low + shape->noise;
    if (floor > shape->low + HALF_POWER) {
        add_interference(&chirp->raised, shape, floor - most(HALF_POWER - (floor - shape->low) / 3, 0));
        chirp->shape = &chirp->raised;
    }
}

/* Σ min(z², 3²)/2, where z is a reading's error in deviations. */
uint16_t dechirp_chirp_loss(const dechirp_chirp *chirp, uint16_t turn) {
    const dechirp_bin *bins = chirp->shape->bin;
    const int16_t *level = chirp->window.level;
    const int16_t *end = level + chirp->window.count;
    const unsigned step = chirp->window.step;
    unsigned phase = chirp->window.phase + turn;
    uint32_t sum = 0;
    do {
        const dechirp_bin *bin = &bins[bin_of(phase)];
        const int32_t z = (int32_t)(*level++ - bin->level) * bin->weight >> 8;
        sum += (uint32_t)least(z * z, WILD * WILD);
        phase += step;
    } while (level != end);
    return (uint16_t)(sum / (2 * DEVIATION * DEVIATION / NAT));
}

int dechirp_chirp_fits(const dechirp_chirp *chirp, uint16_t loss) {
    return !chirp->is_quiet && loss < chirp->window.count * FITTING_LOSS;
}

uint16_t dechirp_chirp_evidence(const dechirp_chirp *chirp, uint16_t loss, uint16_t best_loss) {
    int32_t excess = loss - best_loss;
    const int32_t usual = (int32_t)chirp->window.count * USUAL_LOSS;
    if (best_loss > usual) excess = excess * usual / best_loss * usual / best_loss; /* no turn fits well */

    /* About 3·ln(1 + excess/3), since interference can forge a drop. */
    const int32_t bent = least(excess / 3 + NAT * 3 / 2, excess / 12 + 4 * NAT);
    return (uint16_t)least(least(excess, bent), MAX_EVIDENCE);
}
