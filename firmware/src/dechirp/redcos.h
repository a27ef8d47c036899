/* ReDCoS: Reed-Solomon bytes and a CRC-32, with which one receiver mends a damaged frame.
 * docs/redcos.md has the wire format. */
#ifndef DECHIRP_REDCOS_H
#define DECHIRP_REDCOS_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define DECHIRP_REDCOS_PAYLOAD_BYTES(data_bytes, parity_bytes) ((data_bytes) + (parity_bytes) + 4)

/* Writes the payload of redcos:K,T, where K is data_bytes and T is parity_bytes, and returns its length.
 * Both are 1 or more. The payload may begin where the data does, but must not overlap it otherwise. */
int dechirp_redcos_encode(size_t parity_bytes, const uint8_t *data, size_t data_bytes, uint8_t *payload,
                          size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
