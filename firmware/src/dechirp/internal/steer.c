/* Four chirps of a block are free, and the fifth carries their parity. But its top bits depend on the others'
 * lowest, so moving those by a few chips, which signal strength cannot show, steers it too. */
#include "steer.h"

enum {
    FREE_CHIRPS = BLOCK_CHIRPS - 1,
    GRID_SHIFT_BITS = 5, /* the places are 1/32 of a chirp off zero, and a chirp may move as far */
    WHITENING_TAPS = 0xB8
};

typedef struct {
    uint8_t sf;
    uint16_t mask, wanted[BLOCK_CHIRPS];
    uint16_t words[FREE_CHIRPS], best_words[FREE_CHIRPS]; /* bit r of word i is bit i of the block's nibble r */
    uint16_t least_cost;                                  /* the sum of the squared errors, in chips */
} search;

static uint16_t turned(const search *s, uint16_t word, uint8_t by) {
    return (uint16_t)((unsigned)word << by | word >> (s->sf - by)) & s->mask;
}

static uint16_t from_gray(uint16_t x) {
    x ^= x >> 1;
    x ^= x >> 2;
    x ^= x >> 4;
    return x ^ x >> 8;
}

static void judge_parity_chirp(search *s, uint16_t parity, uint16_t cost) {
    const uint16_t symbol = from_gray(turned(s, parity, s->sf - FREE_CHIRPS)) + 1;
    const uint16_t ahead = (uint16_t)(symbol - s->wanted[FREE_CHIRPS]) & s->mask;
    const uint16_t miss = ahead > s->mask / 2 ? s->mask + 1 - ahead : ahead;
    if (miss > INT8_MAX || cost + miss * miss >= s->least_cost) return;
    s->least_cost = cost + miss * miss;
    for (size_t i = 0; i < FREE_CHIRPS; i++) s->best_words[i] = s->words[i];
}

/* Moves a chirp by 0, −1, 1, −2… chips, for as long as that can beat the best. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes four deep */
static void try_moves(search *s, uint8_t chirp, uint16_t parity, uint16_t cost) {
    const int reach = 1 << (s->sf - GRID_SHIFT_BITS);
    for (int move = 0; move >= -reach; move = move < 0 ? -move : -move - 1) {
        const uint16_t moved_cost = cost + (uint16_t)(move * move);
        if (moved_cost >= s->least_cost) return;

        const uint16_t shift = (uint16_t)(s->wanted[chirp] + move - 1) & s->mask;
        s->words[chirp] = turned(s, shift ^ shift >> 1, chirp);
        if (chirp + 1 < FREE_CHIRPS) {
            try_moves(s, chirp + 1, parity ^ s->words[chirp], moved_cost);
        } else {
            judge_parity_chirp(s, parity ^ s->words[chirp], moved_cost);
        }
    }
}

/* Works a coded bit out from the seven that it depends on, so that the coded packet is never stored. */
static uint8_t coded_bit(const uint8_t *packet, uint8_t bytes, uint16_t index) {
    const uint16_t newest = index / 3 * 2 + (index % 3 == 2);
    const uint16_t at = newest / 8;
    const unsigned before = at > 0 && at <= bytes ? packet[at - 1] : 0;
    unsigned recent = (before << 8 | (at < bytes ? packet[at] : 0)) >> (7 - newest % 8);

    uint8_t shifter = 0;
    for (size_t i = 0; i <= CODE_MEMORY; i++, recent >>= 1) shifter = (uint8_t)(shifter << 1 | (recent & 1));
    return dechirp_parity(shifter & (index % 3 == 0 ? CODE_FIRST_TAPS : CODE_SECOND_TAPS));
}

typedef struct {
    uint8_t *payload;
    uint16_t nibbles;
    uint8_t whitening;
} nibble_writer;

static uint8_t whitening_nibble(const nibble_writer *w) { return (w->nibbles % 2 ? w->whitening >> 4 : w->whitening) & 15; }

/* Writes the nibble that the radio's whitening turns into the given one. */
static void put_nibble(nibble_writer *w, uint8_t whitened) {
    const uint8_t nibble = whitened ^ whitening_nibble(w);
    if (w->nibbles % 2 == 0) {
        w->payload[w->nibbles / 2] = nibble;
    } else {
        w->payload[w->nibbles / 2] |= (uint8_t)(nibble << 4);
        w->whitening = (uint8_t)(w->whitening << 1 | dechirp_parity(w->whitening & WHITENING_TAPS));
    }
    w->nibbles++;
}

static void put_block(nibble_writer *w, const search *s) {
    for (uint8_t row = 0; row < s->sf; row++) {
        uint8_t nibble = 0;
        for (size_t i = 0; i < FREE_CHIRPS; i++) nibble |= (uint8_t)((s->best_words[i] >> row & 1) << i);
        put_nibble(w, nibble);
    }
}

void dechirp_steer(uint8_t sf, uint8_t bits, uint8_t blocks, const uint8_t *packet, uint8_t *payload) {
    const uint8_t bytes = dechirp_dense_packet_bytes(blocks, bits);
    const uint16_t count = (uint16_t)(blocks * BLOCK_CHIRPS * bits);
    const uint16_t stride = dechirp_dense_stride(count);
    uint16_t index = 0;
    uint16_t scrambler = SCRAMBLER_START;
    search s = {.sf = sf, .mask = (uint16_t)((1U << sf) - 1)};
    nibble_writer w = {.whitening = UINT8_MAX};
    w.payload = payload;

    while (w.nibbles + 7 < sf) put_nibble(&w, whitening_nibble(&w)); /* zeros share the first block with the header */

    for (uint8_t block = 0; block < blocks; block++) {
        for (size_t chirp = 0; chirp < BLOCK_CHIRPS; chirp++) {
            uint16_t gray = 0;
            for (uint8_t bit = 0; bit < bits; bit++) {
                gray |= (uint16_t)((coded_bit(packet, bytes, index) ^ dechirp_scramble(&scrambler)) << bit);
                index = (index + stride) % count;
            }
            s.wanted[chirp] = (uint16_t)((from_gray(gray) << (sf - bits)) + (1U << (sf - GRID_SHIFT_BITS)));
        }
        s.least_cost = UINT16_MAX;
        try_moves(&s, 0, 0, 0);
        put_block(&w, &s);
    }
}
