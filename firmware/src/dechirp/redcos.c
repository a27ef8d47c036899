#include "redcos.h"

#include "internal/bits.h"

enum { CRC_BYTES = 4, FIELD_POLYNOMIAL = 0x1D /* without its x^8 */ };

static uint8_t doubled(uint8_t a) { return (uint8_t)(a << 1 ^ (a & 0x80 ? FIELD_POLYNOMIAL : 0)); }

static uint8_t product(uint8_t a, uint8_t b) {
    uint8_t sum = 0;
    for (; b != 0; b >>= 1, a = doubled(a)) {
        if (b & 1) sum ^= a;
    }
    return sum;
}

/* The codeword is q·g, where g = Π (x − 2^j) and q is the quotient of data·x^t by g. Dividing by each factor
 * and then multiplying by each gives it in place, with no memory for g. */
static void append_parity(uint8_t *word, uint8_t k, uint8_t t) {
    uint8_t root = 1;
    for (uint8_t j = 0; j < t; j++, root = doubled(root)) {
        for (uint8_t i = 1; i < k; i++) word[i] ^= product(word[i - 1], root);
    }

    root = 1;
    for (uint8_t end = k; end < k + t; end++, root = doubled(root)) {
        word[end] = 0;
        for (uint8_t i = end; i > 0; i--) word[i] ^= product(word[i - 1], root);
    }
}

int dechirp_redcos_encode(size_t parity_bytes, const uint8_t *data, size_t data_bytes, uint8_t *payload,
                          size_t capacity) {
    const size_t room = DECHIRP_MAX_PAYLOAD_BYTES - CRC_BYTES;
    if (!data || !payload || data_bytes == 0 || parity_bytes == 0) return DECHIRP_BAD_ARGUMENT;
    if (data_bytes > room || parity_bytes > room - data_bytes) return DECHIRP_TOO_LONG;
    size_t length = data_bytes + parity_bytes;
    if (capacity < length + CRC_BYTES) return DECHIRP_SHORT_BUFFER;

    for (size_t i = 0; i < data_bytes; i++) payload[i] = data[i];
    append_parity(payload, (uint8_t)data_bytes, (uint8_t)parity_bytes);

    uint32_t crc = dechirp_crc32(payload, length);
    for (size_t i = 0; i < CRC_BYTES; i++, crc >>= 8) payload[length++] = (uint8_t)crc;
    return (int)length;
}
