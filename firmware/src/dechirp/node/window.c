#include "stages.h"

void dechirp_ring_copy(const dechirp_ring *ring, uint32_t first, size_t count, int16_t floor, int16_t *level) {
    const int16_t *end = level + count;
    do {
        *level++ = (int16_t)most(level_at(ring, first++), floor);
    } while (level != end);
}

void dechirp_window_load(dechirp_window *window, const dechirp_ring *ring, uint32_t start, uint32_t period, int16_t floor) {
    const uint32_t to = start + (period >> 8 << 8); /* to 1/256 of a reading */
    const uint32_t first = (start + READING - 1) / READING;
    const uint16_t count = (uint16_t)((to + READING - 1) / READING - first);

    window->count = (uint8_t)most(least(count, sizeof window->level / sizeof *window->level), 1);
    window->step = phase_step(period);
    window->phase = (uint16_t)(((first * READING - start) >> 8) * window->step >> 8);
    dechirp_ring_copy(ring, first, window->count, floor, window->level);
}

/* ⌊√x⌋, a bit at a time. */
uint16_t dechirp_root(uint32_t x) {
    uint32_t root = 0;
    uint32_t bit = UINT32_C(1) << 30;
    while (bit > x) bit >>= 2;
    for (; bit != 0; bit >>= 2) {
        const uint32_t trial = root + bit;
        root >>= 1;
        if (x >= trial) {
            x -= trial;
            root += bit;
        }
    }
    return (uint16_t)root;
}
