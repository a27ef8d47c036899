/* Puts dense packets together into messages. */
#include "stages.h"

/* The bytes of a segment that are stored. Those past the message's CRC-32 are zeros. */
static size_t stored_bytes(uint16_t length, dechirp_cut cut, uint16_t number) {
    return (size_t)least(most((int32_t)length + SEAL_BYTES - (int32_t)number * cut.segment_bytes, 0), cut.segment_bytes);
}

static void store_segment(dechirp_assembly *a, uint16_t length, dechirp_cut cut, uint16_t number, const uint8_t *bytes) {
    for (size_t i = stored_bytes(length, cut, number); i-- > 0;) a->sealed[number * cut.segment_bytes + i] = bytes[i];
    a->has_segment[number] = 1;
}

/* Restores a segment of the parity's group, if just one is missing. */
static void use_parity(dechirp_assembly *a, uint16_t length, dechirp_cut cut, uint16_t group, const uint8_t *parity) {
    uint16_t lost = 0;
    uint16_t lost_count = 0;
    for (uint16_t number = group; number < cut.segments; number += cut.parities) {
        if (a->has_segment[number]) continue;
        lost = number;
        lost_count++;
    }
    if (lost_count != 1) return;

    store_segment(a, length, cut, lost, parity);
    for (uint16_t number = group; number < cut.segments; number += cut.parities) {
        if (number == lost) continue;
        for (size_t i = stored_bytes(length, cut, number > lost ? number : lost); i-- > 0;) {
            a->sealed[lost * cut.segment_bytes + i] ^= a->sealed[number * cut.segment_bytes + i];
        }
    }
}

int dechirp_assemble(dechirp_node *node, const uint8_t *packet, uint8_t blocks) {
    const uint16_t length = (uint16_t)((unsigned)packet[0] << 8 | packet[1]);
    const uint32_t label = (uint32_t)length << 12 | (unsigned)packet[2] << 4 | packet[3] >> 4;
    const uint8_t attempts = (packet[2] >> 5) + 1;
    const uint16_t number = (uint16_t)((packet[3] & 15U) << 8 | packet[4]);
    const dechirp_cut cut = dechirp_dense_cut(node->book.sf, node->book.bits, length);
    if (length == 0 || cut.blocks != blocks || number >= cut.segments + cut.parities) return 0;
    if (length > DECHIRP_NODE_MAX_MESSAGE_BYTES) {
        node->counts.too_long++;
        return 1;
    }

    /* The same message may be sent again. It begins anew where a number falls, or comes too often. */
    dechirp_assembly *a = &node->mode.dense.assembly;
    const int goes_on = label == a->label && (number > a->last_number || (number == a->last_number && a->repeats < attempts));
    if (!goes_on) {
        for (size_t i = 0; i < sizeof a->has_segment; i++) a->has_segment[i] = 0;
        a->label = label;
        a->delivered = 0;
    }
    a->repeats = goes_on && number == a->last_number ? a->repeats + 1 : 1;
    a->last_number = number;
    if (a->delivered) return 1;

    if (number < cut.segments) {
        store_segment(a, length, cut, number, packet + DENSE_HEADER_BYTES);
    } else {
        use_parity(a, length, cut, number - cut.segments, packet + DENSE_HEADER_BYTES);
    }
    for (uint16_t i = 0; i < cut.segments; i++) {
        if (!a->has_segment[i]) return 1;
    }
    a->delivered = (uint8_t)dechirp_deliver(node, a->sealed, length);
    return 1;
}
