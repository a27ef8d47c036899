#include "ecr.h"

enum { ID_BYTES = 3, GROUPED_ID_BYTES = 5, MAX_POSITIONS = 21 };

#define CRC24_START UINT32_C(0xB704CE) /* CRC-24/OPENPGP */
#define CRC24_POLYNOMIAL UINT32_C(0x1864CFB)

static uint32_t crc24(const uint8_t *data, size_t length) {
    uint32_t crc = CRC24_START;
    for (size_t i = 0; i < length; i++) {
        crc ^= (uint32_t)data[i] << 16;
        for (uint8_t bit = 0; bit < 8; bit++) crc = crc >> 23 ? crc << 1 ^ CRC24_POLYNOMIAL : crc << 1;
    }
    return crc;
}

static int is_check(uint8_t position) { return (position & (position - 1)) == 0; }

/* Writes bytes as Hamming groups of so many positions. A group is read before any of it is written, and
 * only whole bytes are stored, so the input may be the end of the output. */
static void put_groups(uint8_t positions, const uint8_t *in, size_t in_bytes, uint8_t *out) {
    enum { EMPTY = 2 };
    unsigned pending = 1; /* the bits of the next byte, after a leading 1 */
    for (size_t from = 0; from < 8 * in_bytes;) {
        uint8_t group[MAX_POSITIONS + 1];
        uint8_t checks = 0; /* bit j is the check at position 2^j */
        for (uint8_t p = 1; p <= positions; p++) {
            group[p] = EMPTY;
            if (is_check(p) || from == 8 * in_bytes) continue;
            group[p] = (uint8_t)(in[from / 8] << from % 8) >> 7;
            if (group[p]) checks ^= p;
            from++;
        }

        for (uint8_t p = 1; p <= positions; p++) {
            const uint8_t bit = is_check(p) ? (checks & p) != 0 : group[p];
            if (bit == EMPTY) continue;
            pending = pending << 1 | bit;
            if (pending > UINT8_MAX) {
                *out++ = (uint8_t)pending;
                pending = 1;
            }
        }
    }

    if (pending == 1) return;
    while (pending <= UINT8_MAX) pending <<= 1;
    *out = (uint8_t)pending;
}

int dechirp_ecr_encode(unsigned m, unsigned r, const uint8_t *data, size_t data_bytes, uint8_t *payload,
                       size_t capacity) {
    const int is_code = (r == 4 && m >= 6 && m <= 10) || (r == 5 && m == 16);
    if (!is_code || !data || !payload || data_bytes == 0) return DECHIRP_BAD_ARGUMENT;
    if (data_bytes > DECHIRP_MAX_PAYLOAD_BYTES) return DECHIRP_TOO_LONG;
    const size_t length = DECHIRP_ECR_PAYLOAD_BYTES(m, r, data_bytes);
    if (length > DECHIRP_MAX_PAYLOAD_BYTES) return DECHIRP_TOO_LONG;
    if (capacity < length) return DECHIRP_SHORT_BUFFER;

    uint8_t *moved = payload + length - data_bytes;
    for (size_t i = data_bytes; i > 0; i--) moved[i - 1] = data[i - 1];
    put_groups((uint8_t)(m + r), moved, data_bytes, payload + GROUPED_ID_BYTES);

    const uint32_t crc = crc24(payload + GROUPED_ID_BYTES, length - GROUPED_ID_BYTES);
    const uint8_t id[ID_BYTES] = {(uint8_t)(crc >> 16), (uint8_t)(crc >> 8), (uint8_t)crc};
    put_groups((uint8_t)(m + r), id, ID_BYTES, payload);
    return (int)length;
}
