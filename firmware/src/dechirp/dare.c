#include "dare.h"

#include "internal/bits.h"

enum {
    STATE_VERSION = 1,
    MAX_WINDOW = 64,
    MAX_UNIT_BYTES = 200, /* at rate 4/5 */
    PREFIX_MARK = 0xD0,
    COUNTER_BYTES = 4,
    REGISTER_TAPS = 0x1D,
    COLLISION_STEPS = 7
};

/* The state's bytes. Numbers are low byte first, and the checksum covers all that follows it. */
enum {
    AT_CHECKSUM = 0,
    AT_VERSION = 2,
    AT_UNIT_BYTES,
    AT_SLOTS, /* the number of units kept: 0, or a power of two */
    AT_STARTED,
    AT_COUNTER, /* of the last frame */
    AT_UNITS = DECHIRP_DARE_STATE_HEAD_BYTES
};

static size_t used_bytes(const uint8_t *state) { return AT_UNITS + (size_t)state[AT_SLOTS] * state[AT_UNIT_BYTES]; }

/* CRC-16/CCITT-FALSE, a byte at a time. */
static uint16_t checksum(const uint8_t *state) {
    uint16_t crc = UINT16_MAX;
    for (const uint8_t *at = state + AT_VERSION, *end = state + used_bytes(state); at < end; at++) {
        unsigned x = crc >> 8 ^ *at;
        x ^= x >> 4;
        crc = (uint16_t)((unsigned)crc << 8 ^ x << 12 ^ x << 5 ^ x);
    }
    return crc;
}

static void seal(uint8_t *state) {
    const uint16_t crc = checksum(state);
    state[AT_CHECKSUM] = (uint8_t)crc;
    state[AT_CHECKSUM + 1] = (uint8_t)(crc >> 8);
}

static uint8_t *put_counter(uint8_t *out, uint32_t counter) {
    for (size_t i = 0; i < COUNTER_BYTES; i++, counter >>= 8) *out++ = (uint8_t)counter;
    return out;
}

/* Only a counter's low byte matters, since the number of slots divides 256. */
static uint8_t *stored_unit(uint8_t *state, uint8_t counter) {
    return state + AT_UNITS + (size_t)(counter & (state[AT_SLOTS] - 1)) * state[AT_UNIT_BYTES];
}

static void clear(uint8_t *bytes, size_t count) {
    while (count > 0) bytes[--count] = 0;
}

static void add(uint8_t *sum, const uint8_t *term, uint8_t count) {
    while (count-- > 0) *sum++ ^= *term++;
}

int dechirp_dare_init(void *state, size_t state_bytes, size_t unit_bytes) {
    if (!state || unit_bytes == 0) return DECHIRP_BAD_ARGUMENT;
    if (unit_bytes > MAX_UNIT_BYTES) return DECHIRP_TOO_LONG;
    if (state_bytes < AT_UNITS) return DECHIRP_SHORT_BUFFER;

    uint8_t slots = MAX_WINDOW;
    while (slots * unit_bytes > state_bytes - AT_UNITS) slots /= 2;
    uint8_t *bytes = state;
    clear(bytes, AT_UNITS + slots * unit_bytes);
    bytes[AT_VERSION] = STATE_VERSION;
    bytes[AT_UNIT_BYTES] = (uint8_t)unit_bytes;
    bytes[AT_SLOTS] = slots;
    seal(bytes);
    return DECHIRP_OK;
}

int dechirp_dare_next_counter(const void *state, size_t state_bytes, uint32_t *counter) {
    const uint8_t *bytes = state;
    if (!state || !counter) return DECHIRP_BAD_ARGUMENT;
    if (state_bytes < AT_UNITS || bytes[AT_VERSION] != STATE_VERSION || used_bytes(bytes) > state_bytes ||
        checksum(bytes) != ((unsigned)bytes[AT_CHECKSUM + 1] << 8 | bytes[AT_CHECKSUM])) {
        return DECHIRP_BAD_STATE;
    }

    uint32_t last = 0;
    for (size_t i = COUNTER_BYTES; i > 0; i--) last = last << 8 | bytes[AT_COUNTER + i - 1];
    *counter = last + 1;
    return DECHIRP_OK;
}

static uint8_t stepped(uint8_t shifter, uint8_t steps) {
    while (steps-- > 0) shifter = (uint8_t)(shifter >> 1 | dechirp_parity(shifter & REGISTER_TAPS) << 7);
    return shifter;
}

/* Adds to a check some bytes, from an offset on, of each unit that a line of the generator matrix picks. */
static void add_picks(uint8_t *state, uint8_t window_code, uint32_t counter, uint8_t line, uint8_t offset,
                      uint8_t *check, uint8_t check_bytes) {
    /* round(W·(0.75·e^(−W/16) + 0.25)), the paper's Eq. 2 */
    static const uint8_t degrees[] = {0, 1, 2, 3, 6, 8, 11, 17};
    const uint8_t window = (uint8_t)((1 << window_code) / 2);
    const uint8_t start = (uint8_t)((counter + 8U * line) % 254 + 1);
    const uint8_t earlier = counter - 1 < MAX_WINDOW ? (uint8_t)(counter - 1) : MAX_WINDOW; /* none comes before 1 */

    uint8_t chosen[MAX_WINDOW / 8] = {0};
    uint8_t shifter = stepped(start, (uint8_t)(counter % 255));
    for (uint8_t left = degrees[window_code]; left > 0;) {
        const uint8_t pick = shifter & (window - 1);
        const uint8_t flag = (uint8_t)(1 << pick % 8);
        if (chosen[pick / 8] & flag) {
            shifter = stepped(shifter, COLLISION_STEPS);
            continue;
        }
        chosen[pick / 8] |= flag;
        if (pick < earlier) add(check, stored_unit(state, (uint8_t)(counter - 1 - pick)) + offset, check_bytes);
        shifter = stepped(start, pick);
        left--;
    }
}

/* Returns the window's number on the air, or −1. */
static int8_t code_of_window(uint8_t window) {
    int8_t code = 0;
    if (window > MAX_WINDOW || (window & (window - 1))) return -1;
    for (; window != 0; window /= 2) code++;
    return code;
}

int dechirp_dare_encode(void *state, size_t state_bytes, const dechirp_dare_settings *settings, uint32_t counter,
                        const uint8_t *unit, size_t unit_bytes, uint8_t *frame, size_t capacity) {
    uint8_t *bytes = state;
    uint32_t next = 0;
    if (!settings || !unit || !frame) return DECHIRP_BAD_ARGUMENT;
    const int status = dechirp_dare_next_counter(state, state_bytes, &next);
    if (status != DECHIRP_OK) return status;

    const uint8_t rate = settings->rate;
    const uint8_t device_bytes = settings->device_bytes;
    const int8_t window_code = code_of_window(settings->window);
    const uint8_t size = bytes[AT_UNIT_BYTES];
    const uint8_t fragments = rate > DECHIRP_DARE_1_5 ? rate - DECHIRP_DARE_2_3 + 2 : 1;
    const uint8_t checks = rate > DECHIRP_DARE_1_5 ? 1 : rate + 1;
    const uint8_t check_bytes = size / fragments;
    if (rate > DECHIRP_DARE_4_5 || window_code < (fragments > 1) || device_bytes > DECHIRP_DARE_MAX_DEVICE_BYTES ||
        unit_bytes != size || check_bytes * fragments != size) {
        return DECHIRP_BAD_ARGUMENT;
    }
    const size_t length = (device_bytes ? 1U + device_bytes + COUNTER_BYTES : 0) + 1 + size + checks * check_bytes;
    if (length > DECHIRP_MAX_PAYLOAD_BYTES) return DECHIRP_TOO_LONG;
    if (capacity < length || settings->window > bytes[AT_SLOTS]) return DECHIRP_SHORT_BUFFER;
    const uint32_t skipped = bytes[AT_STARTED] ? counter - next : 0;
    if (skipped >= INT32_MAX) return DECHIRP_OLD_COUNTER;

    for (uint8_t i = 0; i < bytes[AT_SLOTS] && i < skipped; i++) clear(stored_unit(bytes, (uint8_t)(next + i)), size);

    clear(frame, length);
    if (device_bytes) {
        *frame++ = PREFIX_MARK + device_bytes;
        add(frame, settings->device, device_bytes);
        frame = put_counter(frame + device_bytes, counter);
    }
    *frame++ = (uint8_t)(rate << 4 | window_code);
    add(frame, unit, size);
    frame += size;
    /* A line makes a check of its own, or else covers one fragment for the only check. */
    for (uint8_t line = 0, offset = 0; line < checks * fragments; line++) {
        add_picks(bytes, (uint8_t)window_code, counter, line, offset, frame, check_bytes);
        if (fragments > 1) {
            offset += check_bytes;
        } else {
            frame += check_bytes;
        }
    }

    if (bytes[AT_SLOTS] > 0) {
        uint8_t *slot = stored_unit(bytes, (uint8_t)counter);
        clear(slot, size);
        add(slot, unit, size);
    }
    bytes[AT_STARTED] = 1;
    put_counter(bytes + AT_COUNTER, counter);
    seal(bytes);
    return (int)length;
}
