/* What LoRaBee's sender and node must agree on.
 *
 *   paper mode   length (16 bits) │ check of the length and the attempts (16) │ message │ CRC-32 │ zeros
 *   dense mode   length (16) │ attempts − 1 (3) │ tag (9) │ number (12) │ segment │ check (16)
 */
#ifndef DECHIRP_FORMAT_H
#define DECHIRP_FORMAT_H

#include "../lorabee.h"
#include "bits.h"

enum {
    SEAL_BYTES = 4, /* the message's CRC-32, high byte first */
    PAPER_HEADER_BYTES = 4,

    DENSE_HEADER_BYTES = 5,
    DENSE_CHECK_BYTES = 2,
    DENSE_MAX_BITS = 4,
    DENSE_MAX_PACKET_BYTES = 119, /* at SF7 and 4 bits, with the check */
    SEGMENTS_FOR_PARITY = 16,

    HEADER_CHIRPS = 8, /* LoRa's first block */
    BLOCK_CHIRPS = 5,  /* the others, at 4/5 */
    BLOCK_STEP = 2,    /* a dense packet has an even number of those */

    /* The convolutional code. The newest bit is the top one of the register's seven. */
    CODE_MEMORY = 6,
    CODE_FIRST_TAPS = 0171, /* left out at every second bit */
    CODE_SECOND_TAPS = 0133,
    SCRAMBLER_START = 0x1FF
};

/* How a message is divided in dense mode. */
typedef struct {
    uint16_t segments, parities;
    uint8_t blocks, segment_bytes;
} dechirp_cut;

/* Whether the library has such a mode, SF and number of bits. */
int dechirp_format_exists(uint8_t mode, uint8_t sf, uint8_t bits);

uint16_t dechirp_paper_check(uint16_t length, uint8_t attempts);

uint8_t dechirp_dense_max_blocks(uint8_t sf);

/* The bytes that a packet's code carries, with its header and its check. */
uint8_t dechirp_dense_packet_bytes(uint8_t blocks, uint8_t bits);

dechirp_cut dechirp_dense_cut(uint8_t sf, uint8_t bits, uint16_t length);

/* Place p of a packet's count bits holds the coded bit p·stride mod count. */
uint16_t dechirp_dense_stride(uint16_t count);

/* Returns the next bit of x^9 + x^5 + 1. */
static inline uint8_t dechirp_scramble(uint16_t *shifter) {
    const uint16_t old = *shifter;
    *shifter = (uint16_t)(old >> 1 | ((old ^ old >> 5) & 1) << 8);
    return old & 1;
}

#endif
