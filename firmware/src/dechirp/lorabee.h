/* LoRaBee's sender: the payloads with which a LoRa radio sends a message to an 802.15.4 node.
 * docs/lorabee.md has the wire formats. */
#ifndef DECHIRP_LORABEE_H
#define DECHIRP_LORABEE_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { DECHIRP_LORABEE_PAPER = 1, DECHIRP_LORABEE_DENSE = 2 };

#define DECHIRP_LORABEE_MAX_ATTEMPTS 8

/* The sender's part of a codebook. `dechirp lorabee plan --c-header` writes it. */
typedef struct {
    uint8_t mode, sf;
    uint8_t bits;            /* in a packet of paper mode, or a chirp of dense mode */
    const uint8_t *payloads; /* in paper mode, the byte for each value of those bits */
} dechirp_lorabee_book;

/* A message on its way. The fields are the library's. */
typedef struct {
    const dechirp_lorabee_book *book;
    const uint8_t *message;
    uint32_t crc, packet, packets;
    uint16_t length;
    uint8_t attempt, attempts;
} dechirp_lorabee_sender;

/* Begins a message of 1 to 65,535 bytes, each of whose packets is to go out 1 to 8 times. The book and the
 * message must stay as they are until the last payload has been taken. */
int dechirp_lorabee_begin(dechirp_lorabee_sender *sender, const dechirp_lorabee_book *book, const uint8_t *message,
                          size_t length, unsigned attempts);

/* Writes the next payload and returns its length, or returns 0 after the last. A payload has 1 byte in
 * paper mode, and up to DECHIRP_MAX_PAYLOAD_BYTES in dense mode. */
int dechirp_lorabee_next(dechirp_lorabee_sender *sender, uint8_t *payload, size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
