/* Checks and bit sums that the codes share. */
#ifndef DECHIRP_BITS_H
#define DECHIRP_BITS_H

#include <stddef.h>
#include <stdint.h>

/* The CRC-32 of zlib and Ethernet. */
uint32_t dechirp_crc32(const uint8_t *data, size_t length);

static inline uint8_t dechirp_parity(uint8_t x) {
    x ^= x >> 4;
    x ^= x >> 2;
    x ^= x >> 1;
    return x & 1;
}

#endif
