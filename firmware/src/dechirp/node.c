#include "node/stages.h"

#define MAX_RATE_HZ UINT32_C(1000000)
#define US_PER_S UINT32_C(1000000)

/* The part of the ring that is left for the readings that come while a stage works. */
enum { SPARE_READINGS = 512 };

static int is_usable(const dechirp_node_book *book) {
    if (!book || !book->drops || !dechirp_format_exists(book->mode, book->sf, book->bits)) return 0;
    if (book->mode == DECHIRP_LORABEE_PAPER) {
        return book->patterns == 1U << book->bits && book->pattern_chirps >= HEADER_CHIRPS &&
               book->pattern_chirps <= DECHIRP_PATTERN_CHIRPS;
    }
    return book->patterns > 0 && book->patterns <= dechirp_dense_max_blocks(book->sf) / BLOCK_STEP &&
           book->pattern_chirps == HEADER_CHIRPS;
}

int dechirp_node_init(dechirp_node *node, size_t node_bytes, const dechirp_node_book *book, uint32_t rate_hz,
                      dechirp_node_callback *callback, void *context) {
    if (!node || !is_usable(book) || !callback || rate_hz > MAX_RATE_HZ) return DECHIRP_BAD_ARGUMENT;
    if (node_bytes != sizeof *node) return node_bytes < sizeof *node ? DECHIRP_SHORT_BUFFER : DECHIRP_BAD_ARGUMENT;
    const int64_t period = (int64_t)book->chirp_us * rate_hz * READING / US_PER_S;
    if (period < (int64_t)MIN_CHIRP_READINGS * READING) return DECHIRP_BAD_ARGUMENT;

    const dechirp_node_book kept = *book; /* it may be the node's own */
    for (size_t i = 0; i < sizeof *node; i++) ((uint8_t *)node)[i] = 0;
    node->book = kept;
    node->callback = callback;
    node->context = context;
    node->ring.averaged = (uint16_t)(period / ((int64_t)MAX_CHIRP_READINGS * READING) + 1);
    node->nominal_period = (uint32_t)(period / node->ring.averaged);
    dechirp_patterns_survey(node);
    dechirp_clock_reset(&node->learnt, node->nominal_period);
    return DECHIRP_OK;
}

int dechirp_node_push(dechirp_node *node, int8_t rss_db) {
    if (!node) return DECHIRP_BAD_ARGUMENT;
    dechirp_ring *ring = &node->ring;
    if (ring->averaged != 1) {
        if (ring->averaged == 0) return DECHIRP_BAD_STATE;
        ring->sum += rss_db;
        if (++ring->summed < ring->averaged) return DECHIRP_OK;
        rss_db = (int8_t)(ring->sum / ring->averaged);
        ring->sum %= ring->averaged; /* carried on, so that rounding has no bias */
        ring->summed = 0;
    }

    const uint32_t written = ring->written;
    ring->db[written % DECHIRP_RING_READINGS] = rss_db;
    ring->written = written + 1;
    return DECHIRP_OK;
}

/* A small processor loads the count in parts, and an interrupt may come between them. */
static uint32_t readings_written(const dechirp_ring *ring) {
    uint32_t written = ring->written;
    while (written != ring->written) written = ring->written;
    return written;
}

static int is_reading(const dechirp_node *node) {
    return node->book.mode == DECHIRP_LORABEE_DENSE && node->mode.dense.is_reading;
}

/* Whether the readings are a dense packet's data, in which no preamble is sought. */
static int is_amid_packet(const dechirp_node *node) {
    return is_reading(node) && !dechirp_dense_may_have_ended(&node->mode.dense);
}

static void read_chirp(dechirp_node *node) {
    const int was_amid_packet = is_amid_packet(node);
    dechirp_dense_step(node);
    if (was_amid_packet) dechirp_hunt_restart(&node->hunt, node->clock.start);
}

static void start_over(dechirp_node *node, uint32_t written) {
    node->counts.overruns++;
    node->awaited = written;
    dechirp_hunt_restart(&node->hunt, written * READING);
    if (is_reading(node)) node->mode.dense.is_reading = 0;
}

static void take_packet(dechirp_node *node, uint32_t written) {
    dechirp_match match;
    node->hunt.stage = HUNT_SEARCHING;
    if (!dechirp_acquire(node, &match)) return;

    node->counts.packets++;
    dechirp_hunt_restart(&node->hunt, node->clock.start);
    if (node->book.mode == DECHIRP_LORABEE_DENSE) {
        dechirp_dense_begin(node, &match);
    } else {
        dechirp_paper_hear(node, &match, written - (uint16_t)(written - node->clock.start / READING));
    }
}

/* Runs the stage that is furthest behind, or returns 0 if its readings have not all come. So the outcome
 * does not depend on when the node is polled. */
static int step(dechirp_node *node) {
    const uint32_t written = readings_written(&node->ring);
    const uint32_t now = written * READING;
    const uint32_t period = node->learnt.period;
    const int reads = is_amid_packet(node) || (is_reading(node) && is_before(node->clock.start, node->hunt.time));
    const int acquires = !reads && node->hunt.stage == HUNT_FOUND;

    const uint32_t time = reads ? node->clock.start : acquires ? node->hunt.run_end : node->hunt.time;
    const uint32_t needed = time + period * (uint32_t)(acquires ? ACQUIRE_CHIRPS_AFTER + node->book.pattern_chirps : 2);
    const uint32_t oldest = time - period * ACQUIRE_CHIRPS_BEFORE;
    const int has_lapped = !is_before(written, node->awaited + UINT16_MAX / 2); /* which times are too short to show */
    if (has_lapped || now - oldest > (DECHIRP_RING_READINGS - SPARE_READINGS) * READING) {
        start_over(node, written);
        return 1;
    }
    if (is_before(now, needed)) {
        node->awaited = written + (needed - now) / READING;
        return 0;
    }

    if (reads) {
        read_chirp(node);
    } else if (acquires) {
        take_packet(node, written);
    } else {
        dechirp_hunt_step(&node->hunt, &node->ring, period);
    }
    return 1;
}

int dechirp_node_poll(dechirp_node *node) {
    if (!node) return DECHIRP_BAD_ARGUMENT;
    if (!node->callback) return DECHIRP_BAD_STATE;
    if (is_before(readings_written(&node->ring), node->awaited)) return DECHIRP_OK;
    while (step(node)) {
    }
    return DECHIRP_OK;
}

int dechirp_deliver(dechirp_node *node, const uint8_t *sealed, uint16_t length) {
    uint32_t crc = 0;
    for (size_t i = 0; i < SEAL_BYTES; i++) crc = crc << 8 | sealed[length + i];
    if (crc != dechirp_crc32(sealed, length)) return 0;
    node->counts.messages++;
    node->callback(node->context, sealed, length);
    return 1;
}
