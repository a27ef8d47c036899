/* DaRe: each frame carries a unit of data and checks on earlier units, from which lost frames are rebuilt.
 * docs/dare.md has the wire format. */
#ifndef DECHIRP_DARE_H
#define DECHIRP_DARE_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The values are those on the air. From 2/3 up, a unit is a multiple of 2, 3 or 4 bytes. */
enum {
    DECHIRP_DARE_1_2,
    DECHIRP_DARE_1_3,
    DECHIRP_DARE_1_4,
    DECHIRP_DARE_1_5,
    DECHIRP_DARE_2_3,
    DECHIRP_DARE_3_4,
    DECHIRP_DARE_4_5
};

#define DECHIRP_DARE_MAX_DEVICE_BYTES 8

/* These may change from one frame to the next. */
typedef struct {
    uint8_t rate;         /* DECHIRP_DARE_1_2 and so on */
    uint8_t window;       /* 1, 2, 4, 8, 16, 32 or 64; up to rate 1/2, also 0 */
    uint8_t device_bytes; /* 0 for LoRaWAN; otherwise the frame gets a prefix with the device and the counter */
    uint8_t device[DECHIRP_DARE_MAX_DEVICE_BYTES];
} dechirp_dare_settings;

#define DECHIRP_DARE_STATE_HEAD_BYTES 10

/* The type of a sender's state, for windows up to the given one:
 *
 *     static DECHIRP_DARE_STATE(32, 10) state;
 *
 * It holds no pointers, and has a version and a checksum. To keep it over deep sleep, keep its bytes. */
#define DECHIRP_DARE_STATE(window, unit_bytes)                                  \
    struct {                                                                    \
        uint8_t bytes[DECHIRP_DARE_STATE_HEAD_BYTES + (window) * (unit_bytes)]; \
    }

/* The size of a frame at the rate data/total. */
#define DECHIRP_DARE_FRAME_BYTES(data, total, unit_bytes, device_bytes) \
    (((device_bytes) ? 5 + (device_bytes) : 0) + 1 + (unit_bytes) / (data) * (total))

/* Starts a sender whose units all have unit_bytes, from 1 to 200. */
int dechirp_dare_init(void *state, size_t state_bytes, size_t unit_bytes);

/* Stores the counter that follows the last frame's, or 1 if there was none. After a wake or a reset,
 * DECHIRP_BAD_STATE from it says that the state was not kept. */
int dechirp_dare_next_counter(const void *state, size_t state_bytes, uint32_t *counter);

/* Writes the frame for a unit, and returns its length. The counter is LoRaWAN's FCnt, or else the next
 * counter. Any that were skipped count as units of zeros. The unit and the frame must not overlap. */
int dechirp_dare_encode(void *state, size_t state_bytes, const dechirp_dare_settings *settings, uint32_t counter,
                        const uint8_t *unit, size_t unit_bytes, uint8_t *frame, size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
