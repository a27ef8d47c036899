#include "stages.h"

/* Lengths in quarters of a chirp. */
enum { SYNC_QUARTERS = 8, DOWN_QUARTERS = 9 };

enum {
    /* Wherever the hunt has ended, the chirps 7 to 2 before that are preamble. */
    ROUGH_FROM_QUARTERS = -28,
    ROUGH_CHIRPS = 5,
    NOTABLE_SHIFTS = 64, /* in a chirp */
    CREDIBLE_NOISE = 2 * DB, /* more is likelier to be the chirps' own differences */
    MIN_CHIRP_SNR = 10,      /* a shape's energy over a reading's noise, below which it may be that noise alone */
    HOPELESS_COST = MISFIT_ONE, /* past the best so far, for which a header seldom makes up */
    JUDGED_PLACES = 4,
    MIN_FOLDED_CHIRPS = 5,
    MAX_FOLDED_CHIRPS = 7,
    /* The mirror image is only roughly right, as a radio's averaging lags in both directions of sweep. */
    MIRROR_ALLOWANCE = MISFIT_ONE / 2
};

/* Whether most of the chirps that made a shape fit it. Data chirps with about one phase do not. */
static int repeats(const dechirp_node *node, const dechirp_shape *rough, uint32_t start) {
    const uint32_t noise = (uint32_t)least(rough->noise, CREDIBLE_NOISE);
    const uint32_t limit = MISFIT_ONE / 3 + noise * noise * (MISFIT_ONE * 3 / 2) / rough->power;
    int fitting = 0;
    for (int i = 0; i < ROUGH_CHIRPS; i++, start += node->learnt.period) {
        dechirp_window window;
        dechirp_window_load(&window, &node->ring, start, node->learnt.period, rough->low);
        fitting += dechirp_shape_misfit(rough, &window, 0) < limit;
    }
    return 2 * fitting > ROUGH_CHIRPS;
}

/* The misfit of the chirp that begins so many before the sync word. */
static uint16_t preamble_misfit(const dechirp_node *node, const dechirp_shape *rough, dechirp_place down, int chirps_back) {
    const uint32_t start = quarters_on(down.time, node->learnt.period, -SYNC_QUARTERS - 4 * chirps_back);
    dechirp_window window;
    dechirp_window_load(&window, &node->ring, start, node->learnt.period, rough->low);
    return dechirp_shape_misfit(rough, &window, down.phase);
}

/* Of the places that mirror best, takes the one whose preamble and header fit too. Returns 0 if there is none. */
static int find_downchirps(const dechirp_node *node, const dechirp_shape *rough, uint16_t *scratch, dechirp_place *down) {
    dechirp_place places[MIRROR_PLACES];
    dechirp_try_mirrors(node, rough, places);

    const uint16_t tolerance = dechirp_shape_tolerance(rough);
    int32_t least_prior = UINT16_MAX; /* without the header */
    int32_t least_cost = INT32_MAX;
    for (size_t judged = 0; judged < JUDGED_PLACES; judged++) {
        dechirp_place *next = places;
        for (size_t i = 1; i < MIRROR_PLACES; i++) {
            if (places[i].misfit < next->misfit) next = &places[i];
        }
        if (next->misfit > tolerance + MIRROR_ALLOWANCE) break;

        const dechirp_place here = *next;
        next->misfit = UINT16_MAX;
        const int32_t preamble = preamble_misfit(node, rough, here, 1) + preamble_misfit(node, rough, here, 2);
        int32_t cost = 2 * here.misfit + preamble;
        if (preamble > 2 * tolerance + MIRROR_ALLOWANCE || cost > least_prior + HOPELESS_COST) continue;
        least_prior = least(least_prior, cost);

        const uint32_t data = quarters_on(here.time, node->learnt.period, DOWN_QUARTERS);
        cost += dechirp_patterns_misfit(node, rough, data, here.phase, scratch);
        if (cost < least_cost) {
            least_cost = cost;
            *down = here;
        }
    }
    return least_cost != INT32_MAX;
}

/* Folds the preamble from the chirps' boundaries, and runs a clock through it up to the data. */
static void learn_preamble(const dechirp_node *node, dechirp_shape *shape, dechirp_place down, dechirp_clock *clock) {
    /* The first chirp begins out of silence, so one is folded only if there is another before it. */
    uint8_t chirps = MIN_FOLDED_CHIRPS;
    while (chirps < MAX_FOLDED_CHIRPS && preamble_misfit(node, shape, down, chirps + 1) < dechirp_shape_tolerance(shape)) {
        chirps++;
    }

    *clock = node->learnt;
    dechirp_clock_begin(clock, quarters_on(down.time, clock->period, -SYNC_QUARTERS - 4 * chirps));
    dechirp_shape_fold(shape, &node->ring, clock->start, clock->period, chirps);
    for (uint8_t i = 0; i < chirps; i++) {
        dechirp_chirp chirp;
        dechirp_chirp_load(&chirp, shape, &node->ring, clock->start, clock->period);
        dechirp_clock_correct(clock, &chirp, 0, dechirp_chirp_loss(&chirp, 0), 0);
        dechirp_clock_advance(clock, 4);
    }
    dechirp_clock_advance(clock, SYNC_QUARTERS + DOWN_QUARTERS);
}

int dechirp_acquire(dechirp_node *node, dechirp_match *match) {
    const uint32_t period = node->learnt.period;
    dechirp_shape shape;
    const uint32_t rough_start = quarters_on(node->hunt.run_end, period, ROUGH_FROM_QUARTERS);
    dechirp_shape_fold(&shape, &node->ring, rough_start, period, ROUGH_CHIRPS);
    dechirp_place down = {0, 0, 0};
    if (!repeats(node, &shape, rough_start) || !find_downchirps(node, &shape, match->against, &down)) return 0;

    dechirp_clock clock;
    learn_preamble(node, &shape, down, &clock);
    if (shape.power * (period / READING) < (uint32_t)MIN_CHIRP_SNR * shape.noise * shape.noise) return 0;

    const uint32_t expected_end = clock.start + clock.period * node->book.pattern_chirps;
    dechirp_patterns_weigh(node, &shape, clock.start, clock.period, match->against);
    match->best = dechirp_patterns_best(node, match->against);
    const int fitting = dechirp_patterns_follow(node, &shape, &clock, match->best);
    if (fitting < 1) return 0;

    /* The pattern has corrected the clock, which may change the pattern. */
    if (magnitude((int32_t)(clock.start - expected_end)) > (int32_t)(period / NOTABLE_SHIFTS)) {
        dechirp_patterns_weigh(node, &shape, clock.start - clock.period * node->book.pattern_chirps, clock.period, match->against);
        match->best = dechirp_patterns_best(node, match->against);
    }
    match->fitting_chirps = (uint8_t)fitting;
    node->shape = shape;
    node->clock = clock;
    return 1;
}
