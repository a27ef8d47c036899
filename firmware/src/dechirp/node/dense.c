/* Reads a dense packet's chirps into odds, and decodes them when it ends. */
#include "stages.h"

enum {
    GAIN_CHIRPS = 4,    /* over which the gain is averaged */
    GAIN_STEP = DB,     /* a smaller change is not worth moving the shape for */
    LULL_CHIRPS = 3,    /* so many quiet ones are a gap between packets, or a fade */
    DOUBTED_CHIRPS = 32 /* after a lull or a poor header, the next packet's preamble ends within so many */
};

#define GRID_SHIFT (TURN / 32)

void dechirp_dense_begin(dechirp_node *node, const dechirp_match *match) {
    dechirp_dense_state *dense = &node->mode.dense;
    dense->is_reading = 1;
    dense->blocks = (uint8_t)(dechirp_dense_max_blocks(node->book.sf) - BLOCK_STEP * match->best);
    dense->chirps = 0;
    dense->gain = 0;
    dense->doubted_chirps = match->fitting_chirps < HEADER_CHIRPS - 1 ? DOUBTED_CHIRPS : 0;
    dense->quiet_chirps = 0;
    dense->scrambler = SCRAMBLER_START;
}

int dechirp_dense_may_have_ended(const dechirp_dense_state *dense) {
    return dense->chirps < dense->doubted_chirps;
}

/* Every turn has the shape's mean level, so a chirp's mean shows slow fading. */
static void follow_gain(dechirp_node *node, const dechirp_chirp *chirp) {
    dechirp_dense_state *dense = &node->mode.dense;
    dechirp_shape *shape = &node->shape;
    dense->gain = (int16_t)(dense->gain + (chirp->mean - shape->mean - dense->gain) / GAIN_CHIRPS);
    if (magnitude(dense->gain) < GAIN_STEP) return;

    for (size_t i = 0; i < DECHIRP_SHAPE_BINS; i++) shape->bin[i].level = (int16_t)(shape->bin[i].level + dense->gain);
    shape->low = (int16_t)(shape->low + dense->gain);
    shape->mean = (int16_t)(shape->mean + dense->gain);
    shape->high = (int16_t)(shape->high + dense->gain);
    dense->gain = 0;
}

/* A bit's odds are those of the best place with a 1 there, against the best with a 0. */
static void read_chirp(dechirp_node *node, const dechirp_chirp *chirp) {
    dechirp_dense_state *dense = &node->mode.dense;
    const uint8_t bits = node->book.bits;
    const unsigned places = 1U << bits;
    uint16_t losses[1 << DENSE_MAX_BITS] = {0};
    unsigned best = 0;
    for (unsigned k = 0; k < places; k++) {
        losses[k] = dechirp_chirp_loss(chirp, (uint16_t)(GRID_SHIFT + k * (TURN >> bits)));
        if (losses[k] < losses[best]) best = k;
    }

    for (uint8_t bit = 0; bit < bits; bit++) {
        const unsigned value = (best ^ best >> 1) >> bit & 1;
        uint16_t rival = UINT16_MAX;
        for (unsigned k = 0; k < places; k++) {
            if (((k ^ k >> 1) >> bit & 1) != value && losses[k] < rival) rival = losses[k];
        }
        const int margin = dechirp_chirp_evidence(chirp, rival, losses[best]) / (NAT / NATS_STORED);
        dense->odds[dense->chirps * bits + bit] = (int8_t)(value ^ dechirp_scramble(&dense->scrambler) ? margin : -margin);
    }
    dechirp_clock_correct(&node->clock, chirp, (uint16_t)(GRID_SHIFT + best * (TURN >> bits)), losses[best], 1);
    if (chirp->shape == &node->shape && dechirp_chirp_fits(chirp, losses[best])) follow_gain(node, chirp);
}

static size_t coded_bits(const dechirp_node *node) { return (size_t)node->mode.dense.blocks * BLOCK_CHIRPS * node->book.bits; }

static int decode(dechirp_node *node, const int8_t *odds) {
    uint8_t packet[DENSE_MAX_PACKET_BYTES];
    const uint8_t blocks = node->mode.dense.blocks;
    const uint8_t bytes = dechirp_dense_packet_bytes(blocks, node->book.bits);
    if (bytes <= DENSE_HEADER_BYTES + DENSE_CHECK_BYTES) return 0;
    dechirp_viterbi_decode(&node->mode.dense.viterbi, odds, (uint16_t)coded_bits(node), packet, bytes);

    const size_t end = (size_t)bytes - DENSE_CHECK_BYTES;
    const uint16_t check = (uint16_t)((unsigned)packet[end] << 8 | packet[end + 1]);
    return check == (uint16_t)dechirp_crc32(packet, end) && dechirp_assemble(node, packet, blocks);
}

/* Attempts at one packet agree in most bits, and other packets in half. The line is at two in three. */
static int are_alike(const int8_t *odds, const int8_t *others, size_t count) {
    int32_t agreement = 0;
    int32_t total = 0;
    for (size_t i = 0; i < count; i++) {
        agreement += (int32_t)odds[i] * others[i];
        total += magnitude((int32_t)odds[i] * others[i]);
    }
    return 3 * agreement >= total;
}

/* Decodes the packet. If it is another attempt at one that failed, it decodes their sum. */
static void end_packet(dechirp_node *node) {
    dechirp_dense_state *dense = &node->mode.dense;
    const size_t count = coded_bits(node);
    const int is_retry = dense->blocks == dense->failed_blocks && are_alike(dense->odds, dense->failed_odds, count);
    for (size_t i = 0; i < count; i++) {
        dense->failed_odds[i] = (int8_t)limited(dense->odds[i] + (is_retry ? dense->failed_odds[i] : 0), INT8_MAX);
    }

    /* A packet that only resembles the last may still pass alone. */
    const int was_read = decode(node, dense->failed_odds) || (is_retry && decode(node, dense->odds));
    dechirp_clock_learn(node, was_read);
    dense->failed_blocks = was_read ? 0 : dense->blocks;
    dense->is_reading = 0;

    /* At an even SF the payload's last nibble takes another block, which is mostly padding and like a preamble. */
    if (node->book.sf % 2 == 0) node->clock.start += BLOCK_CHIRPS * node->clock.period;
}

void dechirp_dense_step(dechirp_node *node) {
    dechirp_dense_state *dense = &node->mode.dense;
    dechirp_chirp chirp;
    dechirp_chirp_load(&chirp, &node->shape, &node->ring, node->clock.start, node->clock.period);
    read_chirp(node, &chirp);
    dechirp_clock_advance(&node->clock, 4);
    dense->chirps++;
    dense->quiet_chirps = chirp.is_quiet ? dense->quiet_chirps + 1 : 0;
    if (dense->quiet_chirps >= LULL_CHIRPS) dense->doubted_chirps = dense->chirps + DOUBTED_CHIRPS;
    if (dense->chirps == (unsigned)dense->blocks * BLOCK_CHIRPS) end_packet(node);
}
