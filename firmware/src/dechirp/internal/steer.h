/* Dense mode's last step: a payload for which a LoRa radio sends the chirps that carry a packet. */
#ifndef DECHIRP_STEER_H
#define DECHIRP_STEER_H

#include "format.h"

static inline uint8_t dechirp_steered_bytes(uint8_t sf, uint8_t blocks) {
    return (uint8_t)((sf - 7 + blocks * sf + 1) / 2);
}

/* Reads dechirp_dense_packet_bytes of the packet, and writes dechirp_steered_bytes of payload. */
void dechirp_steer(uint8_t sf, uint8_t bits, uint8_t blocks, const uint8_t *packet, uint8_t *payload);

#endif
