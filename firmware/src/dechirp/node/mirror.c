/* Looks for the downchirps, as the mirror image of the preamble's shape. */
#include "stages.h"

enum {
    /* The hunt takes the sync word for more preamble or not, and may be a chirp off. So the search runs from
     * 2½ chirps before its end to 3½ after. */
    SEARCH_FROM_QUARTERS = -10,
    STEPS_IN_HALF = 16,
    DOWN_HALVES = 4,
    SEARCHED_CHIRPS = (MIRROR_PLACES + DOWN_HALVES) / 2
};

/* The mirror image about a time is also that about half a chirp later, so one pass serves all the halves. */
void dechirp_try_mirrors(const dechirp_node *node, const dechirp_shape *rough, dechirp_place *places) {
    const uint32_t period = node->learnt.period;
    const uint32_t from = quarters_on(node->hunt.run_end, period, SEARCH_FROM_QUARTERS);
    const uint32_t lead = from % READING; /* times count from the reading before */
    const unsigned reading_phase = phase_step(period);
    int16_t levels[SEARCHED_CHIRPS * (MAX_CHIRP_READINGS + 1) + 2];
    dechirp_ring_copy(&node->ring, from / READING, (size_t)(SEARCHED_CHIRPS * period / READING) + 2, rough->low, levels);
    for (size_t half = 0; half < MIRROR_PLACES; half++) places[half].misfit = UINT16_MAX;

    for (uint32_t step = 0; step < STEPS_IN_HALF; step++) {
        const uint16_t axis = (uint16_t)(TURN / 2 + step * (TURN / 2 / STEPS_IN_HALF));
        const uint32_t begin = lead + period * step / (2 * STEPS_IN_HALF);
        size_t at = (size_t)(begin / READING) + 1;
        unsigned phase = axis - (unsigned)((READING - begin % READING) * reading_phase / READING);
        uint32_t means[MIRROR_PLACES + DOWN_HALVES - 1];
        for (uint32_t half = 0; half < MIRROR_PLACES + DOWN_HALVES - 1; half++) {
            const size_t count = (size_t)((begin + (half + 1) * period / 2) / READING) + 1 - at;
            means[half] = dechirp_shape_errors(rough, levels + at, count, phase, -reading_phase) / count;
            at += count;
            phase -= (unsigned)count * reading_phase;
        }

        for (uint32_t half = 0; half < MIRROR_PLACES; half++) {
            const uint32_t sum = means[half] + means[half + 1] + means[half + 2] + means[half + 3];
            const uint16_t misfit = (uint16_t)(sum * (MISFIT_ONE / DOWN_HALVES) / rough->power);
            if (misfit >= places[half].misfit) continue;
            places[half] = (dechirp_place){from - lead + begin + half * period / 2, (uint16_t)(axis + half * (TURN / 2)), misfit};
        }
    }
}
