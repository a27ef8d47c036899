#include "lorabee.h"

#include "internal/steer.h"

enum { MAX_SEGMENTS = 3840 /* with their parities, they have 12-bit numbers */ };

/* A byte of the message, then of its CRC-32, and then zeros. */
static uint8_t sealed_byte(const dechirp_lorabee_sender *s, uint32_t at) {
    if (at < s->length) return s->message[at];
    at -= s->length;
    return at < SEAL_BYTES ? (uint8_t)(s->crc >> (24 - 8 * at)) : 0;
}

static uint8_t paper_byte(const dechirp_lorabee_sender *s, uint32_t at) {
    if (at >= PAPER_HEADER_BYTES) return sealed_byte(s, at - PAPER_HEADER_BYTES);
    const uint32_t header = (uint32_t)s->length << 16 | dechirp_paper_check(s->length, s->attempts);
    return (uint8_t)(header >> (24 - 8 * at));
}

static int paper_payload(const dechirp_lorabee_sender *s, uint8_t *payload, size_t capacity) {
    if (capacity < 1) return DECHIRP_SHORT_BUFFER;
    const uint8_t bits = s->book->bits;
    const uint32_t first = s->packet * bits;
    const unsigned pair = (unsigned)paper_byte(s, first / 8) << 8 | paper_byte(s, first / 8 + 1);
    *payload = s->book->payloads[(uint16_t)(pair << first % 8) >> (16 - bits)];
    return 1;
}

static int dense_payload(const dechirp_lorabee_sender *s, uint8_t *payload, size_t capacity) {
    const dechirp_cut cut = dechirp_dense_cut(s->book->sf, s->book->bits, s->length);
    const uint8_t length = dechirp_steered_bytes(s->book->sf, cut.blocks);
    if (capacity < length) return DECHIRP_SHORT_BUFFER;

    const uint16_t number = (uint16_t)s->packet;
    const uint32_t label = (uint32_t)(s->attempts - 1) << 21 | (s->crc & 0x1FF) << 12 | number;
    uint8_t packet[DENSE_MAX_PACKET_BYTES] = {(uint8_t)(s->length >> 8), (uint8_t)s->length, (uint8_t)(label >> 16),
                                              (uint8_t)(label >> 8), (uint8_t)label};

    /* Of g parities, number j is the XOR of the segments j, j + g, j + 2g… */
    const int is_parity = number >= cut.segments;
    const uint16_t step = is_parity ? cut.parities : cut.segments;
    for (uint16_t segment = is_parity ? number - cut.segments : number; segment < cut.segments; segment += step) {
        const uint32_t start = (uint32_t)segment * cut.segment_bytes;
        for (uint8_t i = 0; i < cut.segment_bytes; i++) packet[DENSE_HEADER_BYTES + i] ^= sealed_byte(s, start + i);
    }

    const size_t end = (size_t)DENSE_HEADER_BYTES + cut.segment_bytes;
    const uint16_t check = (uint16_t)dechirp_crc32(packet, end);
    packet[end] = (uint8_t)(check >> 8);
    packet[end + 1] = (uint8_t)check;
    dechirp_steer(s->book->sf, s->book->bits, cut.blocks, packet, payload);
    return length;
}

static int is_usable(const dechirp_lorabee_book *book) {
    return book && dechirp_format_exists(book->mode, book->sf, book->bits) &&
           (book->mode == DECHIRP_LORABEE_DENSE || book->payloads);
}

int dechirp_lorabee_begin(dechirp_lorabee_sender *sender, const dechirp_lorabee_book *book, const uint8_t *message,
                          size_t length, unsigned attempts) {
    if (!sender || !is_usable(book) || !message || length == 0) return DECHIRP_BAD_ARGUMENT;
    if (attempts < 1 || attempts > DECHIRP_LORABEE_MAX_ATTEMPTS) return DECHIRP_BAD_ARGUMENT;
    if ((uint16_t)length != length) return DECHIRP_TOO_LONG;

    uint32_t packets = (8 * ((uint32_t)length + PAPER_HEADER_BYTES + SEAL_BYTES) + book->bits - 1) / book->bits;
    if (book->mode == DECHIRP_LORABEE_DENSE) {
        const dechirp_cut cut = dechirp_dense_cut(book->sf, book->bits, (uint16_t)length);
        if (cut.segments > MAX_SEGMENTS) return DECHIRP_TOO_LONG;
        packets = (uint32_t)cut.segments + cut.parities;
    }

    *sender = (dechirp_lorabee_sender){.book = book,
                                       .message = message,
                                       .crc = dechirp_crc32(message, length),
                                       .packets = packets,
                                       .length = (uint16_t)length,
                                       .attempts = (uint8_t)attempts};
    return DECHIRP_OK;
}

int dechirp_lorabee_next(dechirp_lorabee_sender *sender, uint8_t *payload, size_t capacity) {
    if (!sender || !payload) return DECHIRP_BAD_ARGUMENT;
    if (!is_usable(sender->book)) return DECHIRP_BAD_STATE;
    if (sender->packet == sender->packets) return 0;

    const int length = sender->book->mode == DECHIRP_LORABEE_PAPER ? paper_payload(sender, payload, capacity)
                                                                   : dense_payload(sender, payload, capacity);
    if (length < 0) return length;
    if (++sender->attempt == sender->attempts) {
        sender->attempt = 0;
        sender->packet++;
    }
    return length;
}
