#include "bits.h"

#define CRC32_POLYNOMIAL UINT32_C(0xEDB88320) /* reflected */

uint32_t dechirp_crc32(const uint8_t *data, size_t length) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ CRC32_POLYNOMIAL : crc >> 1;
    }
    return ~crc;
}
