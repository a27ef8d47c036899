/* ECRLoRa: Hamming checks, with which several receivers' damaged copies are voted into one frame.
 * docs/ecrlora.md has the wire format. */
#ifndef DECHIRP_ECR_H
#define DECHIRP_ECR_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define DECHIRP_ECR_PAYLOAD_BYTES(m, r, data_bytes) \
    (5 + (data_bytes) + ((r) * ((8 * (data_bytes) + (m)-1) / (m)) + 7) / 8)

/* Writes the payload of ecr:M,R for 1 or more bytes, and returns its length. The codes are 6,4 to 10,4 and
 * 16,5. The payload may begin where the data does, but must not overlap it otherwise. */
int dechirp_ecr_encode(unsigned m, unsigned r, const uint8_t *data, size_t data_bytes, uint8_t *payload,
                       size_t capacity);

#ifdef __cplusplus
}
#endif

#endif
