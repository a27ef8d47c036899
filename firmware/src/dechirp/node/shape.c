#include "stages.h"

enum {
    BINS = DECHIRP_SHAPE_BINS,
    MIN_NOISE = DB / 2, /* covers rounding and the error of the shape itself */
    ERROR_STEP = 2,     /* of the histogram from which the noise is taken */
    ERROR_STEPS = 64
};

static int32_t interpolated(const dechirp_ring *ring, uint32_t time) {
    const int32_t before = level_at(ring, time / READING);
    const int32_t after = level_at(ring, time / READING + 1);
    return before + (after - before) * (int32_t)(time % READING) / (int32_t)READING;
}

/* The highest value is left out, since interference only adds power, and the lowest for balance. */
static int16_t trimmed_mean(const dechirp_ring *ring, uint32_t time, uint32_t period, uint8_t chirps) {
    int32_t sum = 0;
    int32_t low = INT16_MAX;
    int32_t high = INT16_MIN;
    for (uint8_t i = 0; i < chirps; i++, time += period) {
        const int32_t level = interpolated(ring, time);
        sum += level;
        low = least(low, level);
        high = most(high, level);
    }
    return (int16_t)((sum - low - high) / most(chirps - 2, 1));
}

static void summarise(dechirp_shape *shape) {
    int32_t sum = 0;
    shape->low = INT16_MAX;
    shape->high = INT16_MIN;
    for (size_t i = 0; i < BINS; i++) {
        sum += shape->bin[i].level;
        shape->low = (int16_t)least(shape->low, shape->bin[i].level);
        shape->high = (int16_t)most(shape->high, shape->bin[i].level);
    }
    shape->mean = (int16_t)(sum / BINS);

    int32_t energy = 0;
    for (size_t i = 0; i < BINS; i++) {
        const int32_t d = shape->bin[i].level - shape->mean;
        energy += d * d;
    }
    shape->power = (uint32_t)most(energy / BINS, 1);
}

/* The median of |error| is 0.6745 deviations, and a tenth less where the shape was made from the same readings. */
static uint16_t noise_of(const dechirp_shape *shape, const dechirp_ring *ring, uint32_t start, uint32_t period,
                         uint8_t chirps) {
    uint16_t counts[ERROR_STEPS] = {0};
    uint16_t total = 0;
    for (uint8_t chirp = 0; chirp < chirps; chirp++, start += period) {
        dechirp_window window;
        dechirp_window_load(&window, ring, start, period, INT16_MIN);
        uint16_t phase = window.phase;
        for (size_t i = 0; i < window.count; i++, phase += window.step) {
            const int32_t error = magnitude(window.level[i] - shape->bin[bin_of(phase)].level);
            counts[least(error / ERROR_STEP, ERROR_STEPS - 1)]++;
        }
        total += window.count;
    }

    int32_t median = 0;
    for (uint16_t below = counts[0]; below < total / 2; below += counts[median]) median++;
    return (uint16_t)most((median * ERROR_STEP + ERROR_STEP / 2) * 10 / 6, MIN_NOISE);
}

/* The radio mixes chirps for as long as the preamble's own wrap takes to reach the bottom. */
static uint16_t blur_of(const dechirp_shape *shape, uint32_t period) {
    const int32_t bottom = shape->low + most((shape->high - shape->low) / 5, shape->noise);
    uint32_t bins = 0;
    while (bins < BINS / 4 && shape->bin[bins].level > bottom && shape->bin[BINS - 1 - bins].level > bottom) bins++;
    const uint32_t half_reading = UINT32_MAX / period / 2;
    return (uint16_t)most((int32_t)(bins * (TURN / BINS)), (int32_t)half_reading);
}

/* On a slope, an error of timing is one of level: variance = noise² + (slope·error)². The error is taken as
 * 0.3 of a reading at 22 readings a chirp, which is 0.87 of a bin. */
static void weigh_bins(dechirp_shape *shape) {
    for (size_t i = 0; i < BINS; i++) {
        const int32_t error = (shape->bin[(i + 2) % BINS].level - shape->bin[(i + BINS - 2) % BINS].level) / 4;
        const int32_t variance = (int32_t)shape->noise * shape->noise + error * error;
        shape->bin[i].weight = (int16_t)(WEIGHT_SCALE / most(dechirp_root((uint32_t)variance), 1));
    }
}

void dechirp_shape_fold(dechirp_shape *shape, const dechirp_ring *ring, uint32_t start, uint32_t period, uint8_t chirps) {
    for (uint32_t i = 0; i < BINS; i++) {
        shape->bin[i].level = trimmed_mean(ring, start + period * (2 * i + 1) / (2 * BINS), period, chirps);
    }
    summarise(shape);
    shape->noise = noise_of(shape, ring, start, period, chirps);
    shape->blur = blur_of(shape, period);
    weigh_bins(shape);
}

uint32_t dechirp_shape_errors(const dechirp_shape *shape, const int16_t *level, size_t count, unsigned phase, unsigned step) {
    const int32_t limit = 4 * (int32_t)shape->power;
    const int16_t *end = level + count;
    uint32_t sum = 0;
    do {
        const int32_t error = *level++ - shape->bin[bin_of(phase)].level;
        sum += (uint32_t)least(error * error, limit);
        phase += step;
    } while (level != end);
    return sum;
}

uint16_t dechirp_shape_misfit(const dechirp_shape *shape, const dechirp_window *window, uint16_t turn) {
    const uint32_t sum = dechirp_shape_errors(shape, window->level, window->count, window->phase + turn, window->step);
    return (uint16_t)(sum / window->count * MISFIT_ONE / shape->power);
}

/* min(1, 0.4 + 1.5·noise²/power) */
uint16_t dechirp_shape_tolerance(const dechirp_shape *shape) {
    const uint32_t from_noise = (uint32_t)shape->noise * shape->noise * (MISFIT_ONE * 3 / 2) / shape->power;
    return (uint16_t)least(MISFIT_ONE * 2 / 5 + (int32_t)from_noise, MISFIT_ONE);
}
