/* Runs the library as the lines of standard input say, so that the tests in Go can compare each machine with
 * dechirp. Data is in hex. Lines of output that begin with # are measurements.
 *
 *   c DARE RATE WINDOW UNIT_BYTES DEVICE WITHIN A B     choose the codes; WITHIN is 1 for redcos:A,B and 2 for ecr:A,B
 *   e COUNTER DATA                                      encode
 *   b MODE SF BITS CHIRP_US PATTERNS CHIRPS PAYLOADS DROPS   choose a codebook
 *   m ATTEMPTS MESSAGE                                  print a message's payloads
 *   n RATE_HZ POLL_EVERY READINGS                       print the messages that a new node finds
 *   a                                                   check the refusals
 *   i                                                   on the Cortex-M3, measure 200,000 instructions
 */
#include <dechirp.h>

#include "refusals.h"
#include "text.h"

#if SIZE_MAX > UINT16_MAX
enum { MESSAGE_BYTES = 65536, DROPS = 4096, READINGS = 8192 };
#else
enum { MESSAGE_BYTES = 8192, DROPS = 2048, READINGS = 64 };
#endif

enum { REDCOS = 1, ECR = 2 };

/* The AVR has room for one at a time. */
static union {
    uint8_t dare[DECHIRP_DARE_STATE_HEAD_BYTES + 64 * 200];
    struct {
        uint8_t payloads[256 + 1], drops[DROPS + 1];
        union {
            uint8_t message[MESSAGE_BYTES];
            dechirp_node node;
        } end;
    } bee;
} memory;

static struct {
    dechirp_dare_settings dare;
    size_t state_bytes; /* 0 without DaRe */
    unsigned within, a, b;
} codes;

static dechirp_lorabee_book sender_book;
static dechirp_node_book node_book;

static void put_result(const uint8_t *bytes, int length) {
    if (length < 0) {
        put_named("error", (uint32_t)-length);
    } else {
        put_hex_line(bytes, (size_t)length);
    }
}

/* The state ends where the memory does, so that the sanitizer sees a step past it. */
static uint8_t *dare_state(void) { return (uint8_t *)(&memory + 1) - codes.state_bytes; }

static void choose_codes(void) {
    const uint32_t has_dare = get_number();
    codes.dare.rate = (uint8_t)get_number();
    codes.dare.window = (uint8_t)get_number();
    const size_t unit_bytes = (size_t)get_number();
    codes.dare.device_bytes = (uint8_t)get_hex(codes.dare.device, sizeof codes.dare.device);
    if (codes.dare.device_bytes == sizeof codes.dare.device) target_get();
    codes.within = (unsigned)get_number();
    codes.a = (unsigned)get_number();
    codes.b = (unsigned)get_number();

    codes.state_bytes = has_dare ? DECHIRP_DARE_STATE_HEAD_BYTES + codes.dare.window * unit_bytes : 0;
    if (has_dare && dechirp_dare_init(dare_state(), codes.state_bytes, unit_bytes) != DECHIRP_OK) target_exit(1);
}

static void encode(void) {
    uint8_t data[DECHIRP_MAX_PAYLOAD_BYTES + 1];
    uint8_t payload[DECHIRP_MAX_PAYLOAD_BYTES];
    const uint32_t counter = get_number();
    const uint8_t *inner = data;
    int length = (int)get_hex(data, sizeof data);
    if (codes.state_bytes > 0) {
        length = dechirp_dare_encode(dare_state(), codes.state_bytes, &codes.dare, counter, data, (size_t)length, payload,
                                     sizeof payload);
        inner = payload;
    }
    if (length > 0 && codes.within == REDCOS) {
        length = dechirp_redcos_encode(codes.b, inner, (size_t)length, payload, sizeof payload);
    } else if (length > 0 && codes.within == ECR) {
        length = dechirp_ecr_encode(codes.a, codes.b, inner, (size_t)length, payload, sizeof payload);
    }
    put_result(payload, length);
}

static void choose_book(void) {
    node_book.mode = (uint8_t)get_number();
    node_book.sf = (uint8_t)get_number();
    node_book.bits = (uint8_t)get_number();
    node_book.chirp_us = (uint16_t)get_number();
    node_book.patterns = (uint16_t)get_number();
    node_book.pattern_chirps = (uint8_t)get_number();
    node_book.drops = memory.bee.drops;
    get_hex(memory.bee.payloads, sizeof memory.bee.payloads);
    if (get_hex(memory.bee.drops, sizeof memory.bee.drops) > DROPS) target_exit(1);
    sender_book = (dechirp_lorabee_book){node_book.mode, node_book.sf, node_book.bits, memory.bee.payloads};
}

static void send_message(void) {
    const unsigned attempts = (unsigned)get_number();
    const size_t length = get_hex(memory.bee.end.message, MESSAGE_BYTES);
    dechirp_lorabee_sender sender;
    uint8_t payload[DECHIRP_MAX_PAYLOAD_BYTES];
    uint32_t most_work = 0;
    int status = dechirp_lorabee_begin(&sender, &sender_book, memory.bee.end.message, length, attempts);
    while (status >= 0) {
        target_begin_work();
        status = dechirp_lorabee_next(&sender, payload, sizeof payload);
        const uint32_t work = target_end_work();
        if (work > most_work) most_work = work;
        if (status <= 0) break;
        put_hex_line(payload, (size_t)status);
    }
    if (status < 0) put_result(payload, status);
    put_named("#payload_work", most_work);
}

static void on_message(void *context, const uint8_t *message, size_t length) {
    (void)context;
    put_hex_line(message, length);
}

static void receive(void) {
    static uint8_t readings[READINGS];
    dechirp_node *node = &memory.bee.end.node;
    const uint32_t rate_hz = get_number();
    const uint32_t poll_every = get_number();
    if (dechirp_node_init(node, sizeof *node, &node_book, rate_hz, on_message, NULL) != DECHIRP_OK) target_exit(1);

    /* As if it had run for a day, so that its count of readings soon wraps. */
    node->awaited = (uint32_t)0 - DECHIRP_RING_READINGS;
    node->ring.written = node->awaited;
    node->hunt.time = node->awaited << 16;

    uint32_t work = 0;
    uint32_t total = 0;
    for (size_t count = READINGS; count == READINGS;) {
        count = get_hex(readings, READINGS);
        target_begin_work();
        for (size_t i = 0; i < count; i++) {
            dechirp_node_push(node, (int8_t)readings[i]);
            if (++total % poll_every == 0) dechirp_node_poll(node);
        }
        work += target_end_work();
    }
    dechirp_node_poll(node);

    put_named("packets", node->counts.packets);
    put_named("too_long", node->counts.too_long);
    put_named("overruns", node->counts.overruns);
    put_named("#reading_work", total > 0 ? (work + total - 1) / total : 0);
    put_named("#node_bytes", sizeof *node);
    put_named("#stack_bytes", target_stack_bytes());
}

static void measure_known_work(void) {
    target_begin_work();
#ifdef __thumb__
    uint32_t rounds = 100000;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(rounds) : : "cc");
#endif
    put_named("#known_work", target_end_work());
}

int main(void) {
    for (uint8_t command = target_get(); command != 0; command = target_get()) {
        target_get();
        switch (command) {
        case 'c': choose_codes(); break;
        case 'e': encode(); break;
        case 'b': choose_book(); break;
        case 'm': send_message(); break;
        case 'n': receive(); break;
        case 'a': check_refusals(&memory.bee.end.node); break;
        case 'i': measure_known_work(); break;
        default: return 2;
        }
    }
    return 0;
}
