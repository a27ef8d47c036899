#include <stdio.h>

#include "dechirp.h"
#include "dechirp/dare.h"
#include "dechirp/ecr.h"
#include "dechirp/lorabee.h"
#include "dechirp/node.h"
#include "dechirp/redcos.h"
#include "dechirp/status.h"
#include "c-codebook.h"

#define SAME_TYPE(now, then) _Static_assert(__builtin_types_compatible_p(__typeof__(now), __typeof__(then)), #now)
#define SAME_FIELD(type, field)                                         \
    SAME_TYPE(&((type *)0)->field, &((struct then_##type *)0)->field); \
    _Static_assert(offsetof(type, field) == offsetof(struct then_##type, field), #type "." #field)
#define SHOW(value) printf("%s %ld\n", #value, (long)(value))

SAME_TYPE(dechirp_dare_init, int(void *state, size_t state_bytes, size_t unit_bytes));
__typeof__(dechirp_dare_init) *linked_dechirp_dare_init = dechirp_dare_init;
SAME_TYPE(dechirp_dare_next_counter, int(const void *state, size_t state_bytes, uint32_t *counter));
__typeof__(dechirp_dare_next_counter) *linked_dechirp_dare_next_counter = dechirp_dare_next_counter;
SAME_TYPE(dechirp_dare_encode, int(void *state, size_t state_bytes, const dechirp_dare_settings *settings, uint32_t counter, const uint8_t *unit, size_t unit_bytes, uint8_t *frame, size_t capacity));
__typeof__(dechirp_dare_encode) *linked_dechirp_dare_encode = dechirp_dare_encode;
dechirp_dare_settings one_dechirp_dare_settings;
struct then_dechirp_dare_settings { uint8_t rate; uint8_t window; uint8_t device_bytes; uint8_t device[DECHIRP_DARE_MAX_DEVICE_BYTES]; };
SAME_FIELD(dechirp_dare_settings, rate);
SAME_FIELD(dechirp_dare_settings, window);
SAME_FIELD(dechirp_dare_settings, device_bytes);
SAME_FIELD(dechirp_dare_settings, device);
SAME_TYPE(dechirp_ecr_encode, int(unsigned m, unsigned r, const uint8_t *data, size_t data_bytes, uint8_t *payload, size_t capacity));
__typeof__(dechirp_ecr_encode) *linked_dechirp_ecr_encode = dechirp_ecr_encode;
SAME_TYPE(dechirp_lorabee_begin, int(dechirp_lorabee_sender *sender, const dechirp_lorabee_book *book, const uint8_t *message, size_t length, unsigned attempts));
__typeof__(dechirp_lorabee_begin) *linked_dechirp_lorabee_begin = dechirp_lorabee_begin;
SAME_TYPE(dechirp_lorabee_next, int(dechirp_lorabee_sender *sender, uint8_t *payload, size_t capacity));
__typeof__(dechirp_lorabee_next) *linked_dechirp_lorabee_next = dechirp_lorabee_next;
dechirp_lorabee_book one_dechirp_lorabee_book;
struct then_dechirp_lorabee_book { uint8_t mode, sf; uint8_t bits; const uint8_t *payloads; };
SAME_FIELD(dechirp_lorabee_book, mode);
SAME_FIELD(dechirp_lorabee_book, sf);
SAME_FIELD(dechirp_lorabee_book, bits);
SAME_FIELD(dechirp_lorabee_book, payloads);
dechirp_lorabee_sender one_dechirp_lorabee_sender;
struct then_dechirp_lorabee_sender {  };
SAME_TYPE(dechirp_node_callback, void(void *context, const uint8_t *message, size_t length));
SAME_TYPE(dechirp_node_init, int(dechirp_node *node, size_t node_bytes, const dechirp_node_book *book, uint32_t rate_hz, dechirp_node_callback *callback, void *context));
__typeof__(dechirp_node_init) *linked_dechirp_node_init = dechirp_node_init;
SAME_TYPE(dechirp_node_push, int(dechirp_node *node, int8_t rss_db));
__typeof__(dechirp_node_push) *linked_dechirp_node_push = dechirp_node_push;
SAME_TYPE(dechirp_node_poll, int(dechirp_node *node));
__typeof__(dechirp_node_poll) *linked_dechirp_node_poll = dechirp_node_poll;
dechirp_node_book one_dechirp_node_book;
struct then_dechirp_node_book { uint8_t mode, sf, bits; uint16_t chirp_us; uint16_t patterns; uint8_t pattern_chirps; const uint8_t *drops; };
SAME_FIELD(dechirp_node_book, mode);
SAME_FIELD(dechirp_node_book, sf);
SAME_FIELD(dechirp_node_book, bits);
SAME_FIELD(dechirp_node_book, chirp_us);
SAME_FIELD(dechirp_node_book, patterns);
SAME_FIELD(dechirp_node_book, pattern_chirps);
SAME_FIELD(dechirp_node_book, drops);
dechirp_node_counts one_dechirp_node_counts;
struct then_dechirp_node_counts { uint32_t packets; uint32_t messages; uint32_t too_long; uint32_t overruns; };
SAME_FIELD(dechirp_node_counts, packets);
SAME_FIELD(dechirp_node_counts, messages);
SAME_FIELD(dechirp_node_counts, too_long);
SAME_FIELD(dechirp_node_counts, overruns);
dechirp_node one_dechirp_node;
struct then_dechirp_node { dechirp_node_counts counts; };
SAME_FIELD(dechirp_node, counts);
SAME_TYPE(dechirp_redcos_encode, int(size_t parity_bytes, const uint8_t *data, size_t data_bytes, uint8_t *payload, size_t capacity));
__typeof__(dechirp_redcos_encode) *linked_dechirp_redcos_encode = dechirp_redcos_encode;

int main(void) {
    SHOW(DECHIRP_DARE_1_2);
    SHOW(DECHIRP_DARE_1_3);
    SHOW(DECHIRP_DARE_1_4);
    SHOW(DECHIRP_DARE_1_5);
    SHOW(DECHIRP_DARE_2_3);
    SHOW(DECHIRP_DARE_3_4);
    SHOW(DECHIRP_DARE_4_5);
    SHOW(DECHIRP_DARE_MAX_DEVICE_BYTES);
    SHOW(DECHIRP_DARE_STATE_HEAD_BYTES);
    SHOW(sizeof((DECHIRP_DARE_STATE(1, 2) *)0)->bytes);
    SHOW(sizeof((DECHIRP_DARE_STATE(7, 4) *)0)->bytes);
    SHOW(DECHIRP_DARE_FRAME_BYTES(1, 2, 10, 0));
    SHOW(DECHIRP_DARE_FRAME_BYTES(7, 4, 21, 3));
    SHOW(DECHIRP_ECR_PAYLOAD_BYTES(1, 2, 10));
    SHOW(DECHIRP_ECR_PAYLOAD_BYTES(7, 4, 21));
    SHOW(DECHIRP_LORABEE_PAPER);
    SHOW(DECHIRP_LORABEE_DENSE);
    SHOW(DECHIRP_LORABEE_MAX_ATTEMPTS);
    SHOW(DECHIRP_REDCOS_PAYLOAD_BYTES(1, 2));
    SHOW(DECHIRP_REDCOS_PAYLOAD_BYTES(7, 4));
    SHOW(DECHIRP_MAX_PAYLOAD_BYTES);
    SHOW(DECHIRP_OK);
    SHOW(DECHIRP_BAD_ARGUMENT);
    SHOW(DECHIRP_SHORT_BUFFER);
    SHOW(DECHIRP_TOO_LONG);
    SHOW(DECHIRP_BAD_STATE);
    SHOW(DECHIRP_OLD_COUNTER);
    SHOW(DECHIRP_NODE_MAX_MESSAGE_BYTES);
}
