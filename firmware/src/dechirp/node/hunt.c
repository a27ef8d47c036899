/* A preamble is a tone at the rate of the chirps, whose phase holds from one chirp's worth of readings to the next. */
#include "stages.h"

enum {
    UNIT = 128, /* a phasor's size, where the readings are a pure tone */
    /* The least squared size of the mean phasor, in tenths of a unit, times the readings in a chirp.
     * Noise passes it with a probability of e^−9. */
    MIN_TONE_TENTHS = 35,
    /* The sum's size over the sum of the sizes. Data chirps reach it once in a hundred. */
    MIN_COHERENCE_PERCENT = 88,
    MISSES_AT_END = 3,
    WAVE_STEPS = 32
};

/* round(127·cos(2π(i + ½)/32)) */
static const int8_t cosine[WAVE_STEPS] = {126,  122,  112,  98,  81,  60,  37,  12,  -12, -37, -60, -81, -98, -112, -122, -126,
                                          -126, -122, -112, -98, -81, -60, -37, -12, 12,  37,  60,  81,  98,  112,  122,  126};

/* √2·Σ d·e^(jθ) / (N·rms(d)), where d is the readings less their mean. Interference then weighs no more than a chirp. */
static dechirp_phasor tone_in(const dechirp_window *window) {
    const int32_t count = most(window->count, 1);
    int32_t mean = 0;
    for (size_t i = 0; i < window->count; i++) mean += window->level[i];
    mean /= count;

    int32_t re = 0;
    int32_t im = 0;
    int32_t energy = 0;
    uint16_t phase = window->phase;
    for (size_t i = 0; i < window->count; i++, phase += window->step) {
        const int32_t d = window->level[i] - mean;
        const size_t at = phase / (TURN / WAVE_STEPS);
        re += d * cosine[at];
        im += d * cosine[(at + WAVE_STEPS / 4) % WAVE_STEPS];
        energy += d * d;
    }

    const int32_t rms = most(dechirp_root((uint32_t)(energy / count)), DB / 2); /* rounding alone is no tone */
    const int32_t scale = count * rms * 7 / 10;
    return (dechirp_phasor){(int16_t)(re / scale), (int16_t)(im / scale)};
}

static int32_t dot(dechirp_phasor a, dechirp_phasor b) { return (int32_t)a.re * b.re + (int32_t)a.im * b.im; }

static void search(dechirp_hunt *hunt, uint8_t readings) {
    dechirp_phasor mean = {0, 0};
    for (size_t i = 0; i < DECHIRP_HUNT_CHIRPS; i++) {
        mean.re = (int16_t)(mean.re + hunt->recent[i].re);
        mean.im = (int16_t)(mean.im + hunt->recent[i].im);
    }
    mean.re /= DECHIRP_HUNT_CHIRPS;
    mean.im /= DECHIRP_HUNT_CHIRPS;
    if (10 * dot(mean, mean) * readings < (int32_t)MIN_TONE_TENTHS * UNIT * UNIT) return;

    int32_t sizes = 0;
    for (size_t i = 0; i < DECHIRP_HUNT_CHIRPS; i++) sizes += dechirp_root((uint32_t)dot(hunt->recent[i], hunt->recent[i]));
    const int32_t size = dechirp_root((uint32_t)dot(mean, mean));
    if (size * DECHIRP_HUNT_CHIRPS * 100 < sizes * MIN_COHERENCE_PERCENT) return;

    hunt->stage = HUNT_FOLLOWING;
    hunt->reference = mean;
    hunt->run_end = hunt->time;
    hunt->deficit = 0;
    hunt->misses = 0;
}

/* The run ends where Σ (tone·reference − |reference|²/2) peaks. */
static void follow(dechirp_hunt *hunt, dechirp_phasor tone) {
    dechirp_phasor *reference = &hunt->reference;
    hunt->deficit += dot(*reference, *reference) / 2 - dot(tone, *reference);
    if (hunt->deficit >= 0) {
        if (++hunt->misses == MISSES_AT_END) hunt->stage = HUNT_FOUND;
        return;
    }

    hunt->run_end = hunt->time;
    hunt->deficit = 0;
    hunt->misses = 0;
    reference->re = (int16_t)(reference->re + (tone.re - reference->re) / 4);
    reference->im = (int16_t)(reference->im + (tone.im - reference->im) / 4);
}

void dechirp_hunt_restart(dechirp_hunt *hunt, uint32_t time) { *hunt = (dechirp_hunt){.time = time}; }

void dechirp_hunt_step(dechirp_hunt *hunt, const dechirp_ring *ring, uint32_t period) {
    dechirp_window window;
    dechirp_window_load(&window, ring, hunt->time, period, INT16_MIN);
    hunt->time += period;

    const dechirp_phasor tone = tone_in(&window);
    for (size_t i = DECHIRP_HUNT_CHIRPS - 1; i > 0; i--) hunt->recent[i] = hunt->recent[i - 1];
    hunt->recent[0] = tone;
    if (hunt->stage == HUNT_SEARCHING) {
        search(hunt, window.count);
    } else {
        follow(hunt, tone);
    }
}
