#include "dare.h"

#include "internal/bits.h"

/* Copies of the small helpers would cost an AVR 100 bytes of flash. */
#ifdef __GNUC__
#define NOT_INLINED __attribute__((noinline))
#else
#define NOT_INLINED
#endif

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

/* Only a counter's low byte matters, since the number of slots divides 256. */
NOT_INLINED static uint8_t *stored_unit(uint8_t *state, uint8_t counter) {
    return state + AT_UNITS + (size_t)(counter & (state[AT_SLOTS] - 1)) * state[AT_UNIT_BYTES];
}

NOT_INLINED static void clear(uint8_t *bytes, size_t count) {
    while (count > 0) bytes[--count] = 0;
}

/* Returns the sum's end. */
static uint8_t *add(uint8_t *sum, const uint8_t *term, uint8_t count) {
    while (count-- > 0) *sum++ ^= *term++;
    return sum;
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

/* What a frame's settings come to. */
typedef struct {
    uint8_t window, window_code;
    uint8_t fragments, checks, check_bytes;
    uint8_t length;
} layout;

/* Adds to a check one fragment of each unit that a line of the generator matrix picks. */
static void add_picks(uint8_t *state, const layout *l, uint32_t counter, uint8_t line, uint8_t fragment, uint8_t *check) {
    /* round(W·(0.75·e^(−W/16) + 0.25)), the paper's Eq. 2 */
    static const uint8_t degrees[] = {0, 1, 2, 3, 6, 8, 11, 17};
    const uint8_t start = (uint8_t)((counter + (uint8_t)(8 * line)) % 254 + 1);
    uint8_t shifter = stepped(start, (uint8_t)(counter % 255));
    const uint8_t previous = (uint8_t)(counter - 1);
    const uint8_t earlier = counter - 1 < MAX_WINDOW ? previous : MAX_WINDOW; /* no unit comes before 1 */

    uint8_t chosen[MAX_WINDOW / 8] = {0};
    for (uint8_t left = degrees[l->window_code]; left > 0;) {
        const uint8_t pick = shifter & (l->window - 1);
        const uint8_t flag = (uint8_t)(1 << pick % 8);
        if (chosen[pick / 8] & flag) {
            shifter = stepped(shifter, COLLISION_STEPS);
            continue;
        }
        chosen[pick / 8] |= flag;
        if (pick < earlier) add(check, stored_unit(state, previous - pick) + fragment * l->check_bytes, l->check_bytes);
        shifter = stepped(start, pick);
        left--;
    }
}

static int8_t lay_out(layout *l, const dechirp_dare_settings *settings, uint8_t unit_bytes) {
    const uint8_t rate = settings->rate;
    const uint8_t device_bytes = settings->device_bytes;
    l->window = settings->window;
    if (rate > DECHIRP_DARE_4_5 || device_bytes > DECHIRP_DARE_MAX_DEVICE_BYTES) return DECHIRP_BAD_ARGUMENT;
    if (l->window > MAX_WINDOW || (l->window & (uint8_t)(l->window - 1))) return DECHIRP_BAD_ARGUMENT;

    l->window_code = 0;
    for (uint8_t rest = l->window; rest != 0; rest /= 2) l->window_code++;
    l->fragments = 1;
    l->checks = rate + 1;
    if (rate > DECHIRP_DARE_1_5) {
        l->fragments = rate - DECHIRP_DARE_2_3 + 2;
        l->checks = 1;
        if (l->window == 0) return DECHIRP_BAD_ARGUMENT;
    }
    l->check_bytes = unit_bytes / l->fragments;
    if (unit_bytes % l->fragments != 0) return DECHIRP_BAD_ARGUMENT;

    const uint8_t head_bytes = device_bytes ? 2 + device_bytes + COUNTER_BYTES : 1;
    const int length = head_bytes + unit_bytes + l->checks * l->check_bytes;
    l->length = (uint8_t)length;
    return length > DECHIRP_MAX_PAYLOAD_BYTES ? DECHIRP_TOO_LONG : DECHIRP_OK;
}

/* Clears the units of the counters that were skipped. */
static int8_t move_to(uint8_t *state, uint32_t next, uint32_t counter) {
    if (state[AT_STARTED]) {
        const uint32_t skipped = counter - next;
        if (skipped >= INT32_MAX) return DECHIRP_OLD_COUNTER;
        uint8_t left = skipped < state[AT_SLOTS] ? (uint8_t)skipped : state[AT_SLOTS];
        while (left-- > 0) clear(stored_unit(state, (uint8_t)next + left), state[AT_UNIT_BYTES]);
    }
    state[AT_STARTED] = 1;
    for (uint8_t i = 0; i < (uint8_t)COUNTER_BYTES; i++, counter >>= 8) state[AT_COUNTER + i] = (uint8_t)counter;
    return DECHIRP_OK;
}

int dechirp_dare_encode(void *state, size_t state_bytes, const dechirp_dare_settings *settings, uint32_t counter,
                        const uint8_t *unit, size_t unit_bytes, uint8_t *frame, size_t capacity) {
    uint8_t *bytes = state;
    uint32_t next;
    layout l;
    int8_t status = (int8_t)dechirp_dare_next_counter(state, state_bytes, &next);
    if (status != DECHIRP_OK) return status;
    const uint8_t size = bytes[AT_UNIT_BYTES];
    if (!settings || !unit || !frame || unit_bytes != size) return DECHIRP_BAD_ARGUMENT;
    status = lay_out(&l, settings, size);
    if (status != DECHIRP_OK) return status;
    if (capacity < l.length || l.window > bytes[AT_SLOTS]) return DECHIRP_SHORT_BUFFER;
    status = move_to(bytes, next, counter);
    if (status != DECHIRP_OK) return status;

    clear(frame, l.length);
    if (settings->device_bytes) {
        *frame++ = PREFIX_MARK + settings->device_bytes;
        frame = add(frame, settings->device, settings->device_bytes);
        frame = add(frame, bytes + AT_COUNTER, COUNTER_BYTES);
    }
    *frame++ = (uint8_t)(settings->rate << 4 | l.window_code);
    frame = add(frame, unit, size);
    for (uint8_t check = 0; check < l.checks; check++, frame += l.check_bytes) {
        for (uint8_t fragment = 0; fragment < l.fragments; fragment++) {
            add_picks(bytes, &l, counter, check + fragment, fragment, frame);
        }
    }

    if (bytes[AT_SLOTS] > 0) {
        uint8_t *slot = stored_unit(bytes, (uint8_t)counter);
        clear(slot, size);
        add(slot, unit, size);
    }
    seal(bytes);
    return l.length;
}
