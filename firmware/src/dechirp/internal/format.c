#include "format.h"

int dechirp_format_exists(uint8_t mode, uint8_t sf, uint8_t bits) {
    if (sf < 7 || bits < 1) return 0;
    if (mode == DECHIRP_LORABEE_PAPER) return sf <= 12 && bits <= 8;
    return mode == DECHIRP_LORABEE_DENSE && sf <= 10 && bits <= DENSE_MAX_BITS;
}

uint16_t dechirp_paper_check(uint16_t length, uint8_t attempts) {
    const uint8_t checked[] = {(uint8_t)(length >> 8), (uint8_t)length, attempts};
    return (uint16_t)dechirp_crc32(checked, sizeof checked);
}

/* A block holds SF nibbles of the payload, and the first block SF − 7. */
uint8_t dechirp_dense_max_blocks(uint8_t sf) {
    return (uint8_t)((2 * DECHIRP_MAX_PAYLOAD_BYTES - (sf - 7)) / sf / BLOCK_STEP * BLOCK_STEP);
}

uint8_t dechirp_dense_packet_bytes(uint8_t blocks, uint8_t bits) {
    return (uint8_t)((blocks * BLOCK_CHIRPS * bits / 3 * 2 - CODE_MEMORY) / 8);
}

static int segment_bytes(uint8_t blocks, uint8_t bits) {
    return dechirp_dense_packet_bytes(blocks, bits) - DENSE_HEADER_BYTES - DENSE_CHECK_BYTES;
}

dechirp_cut dechirp_dense_cut(uint8_t sf, uint8_t bits, uint16_t length) {
    const int32_t sealed = (int32_t)length + SEAL_BYTES;
    const int most = segment_bytes(dechirp_dense_max_blocks(sf), bits);
    dechirp_cut cut;
    cut.segments = (uint16_t)((sealed + most - 1) / most);
    cut.parities = cut.segments / SEGMENTS_FOR_PARITY;
    cut.blocks = BLOCK_STEP;
    while ((int32_t)segment_bytes(cut.blocks, bits) * cut.segments < sealed) cut.blocks += BLOCK_STEP;
    cut.segment_bytes = (uint8_t)segment_bytes(cut.blocks, bits);
    return cut;
}

/* The first step, coprime with count, whose continued fraction has the least sum of terms. */
uint16_t dechirp_dense_stride(uint16_t count) {
    uint16_t stride = 0;
    unsigned least = UINT16_MAX;
    for (uint16_t candidate = count / 4; candidate <= count / 2; candidate++) {
        unsigned a = count;
        unsigned b = candidate;
        unsigned sum = 0;
        while (b != 0 && sum < least) {
            const unsigned rest = a % b;
            sum += a / b;
            a = b;
            b = rest;
        }
        if (a == 1 && sum < least) {
            stride = candidate;
            least = sum;
        }
    }
    return stride;
}
