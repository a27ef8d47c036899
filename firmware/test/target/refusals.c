#include "refusals.h"

#include "text.h"

enum { PAINT = 0xA5, UNIT_BYTES = 6, WINDOW = 8, FRAME_BYTES = DECHIRP_DARE_FRAME_BYTES(1, 2, UNIT_BYTES, 2) };

static const uint8_t data[DECHIRP_MAX_PAYLOAD_BYTES] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
static uint8_t out[DECHIRP_MAX_PAYLOAD_BYTES];
static DECHIRP_DARE_STATE(WINDOW, UNIT_BYTES) state, saved;
static uint32_t failures;

static void expect(int holds, int line) {
    if (holds) return;
    put_named("failed at line", (uint32_t)line);
    failures++;
}

static int same(const uint8_t *a, const uint8_t *b, size_t count) {
    while (count > 0 && a[count - 1] == b[count - 1]) count--;
    return count == 0;
}

static void paint(void) {
    for (size_t i = 0; i < sizeof out; i++) out[i] = PAINT;
    saved = state;
}

static int is_untouched(size_t from) {
    while (from < sizeof out && out[from] == PAINT) from++;
    return from == sizeof out;
}

#define EXPECT(holds) expect(holds, __LINE__)
#define REFUSES(error, call) (paint(), EXPECT((call) == (error) && is_untouched(0) && same(state.bytes, saved.bytes, sizeof state)))
#define WRITES(length, call) (paint(), EXPECT((call) == (length) && is_untouched(length)))

static int dare(uint8_t rate, uint8_t window, uint8_t device_bytes, uint32_t counter, size_t capacity) {
    const dechirp_dare_settings settings = {rate, window, device_bytes, {0}};
    return dechirp_dare_encode(&state, sizeof state, &settings, counter, data + counter % 4, UNIT_BYTES, out, capacity);
}

static void check_dare(void) {
    const dechirp_dare_settings settings = {DECHIRP_DARE_1_2, WINDOW, 0, {0}};
    REFUSES(DECHIRP_BAD_STATE, dare(DECHIRP_DARE_1_2, WINDOW, 0, 1, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_init(NULL, sizeof state, UNIT_BYTES));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_init(&state, sizeof state, 0));
    REFUSES(DECHIRP_TOO_LONG, dechirp_dare_init(&state, sizeof state, 201));
    REFUSES(DECHIRP_SHORT_BUFFER, dechirp_dare_init(&state, DECHIRP_DARE_STATE_HEAD_BYTES - 1, UNIT_BYTES));

    EXPECT(dechirp_dare_init(&state, sizeof state, 127) == DECHIRP_OK);
    const dechirp_dare_settings prefixed = {DECHIRP_DARE_1_2, 0, 1, {0}};
    REFUSES(DECHIRP_TOO_LONG, dechirp_dare_encode(&state, sizeof state, &prefixed, 1, data, 127, out, sizeof out));

    EXPECT(dechirp_dare_init(&state, sizeof state, UNIT_BYTES) == DECHIRP_OK);
    WRITES(FRAME_BYTES, dare(DECHIRP_DARE_1_2, WINDOW, 2, 5, FRAME_BYTES));
    REFUSES(DECHIRP_SHORT_BUFFER, dare(DECHIRP_DARE_1_2, WINDOW, 2, 9, FRAME_BYTES - 1));
    REFUSES(DECHIRP_SHORT_BUFFER, dare(DECHIRP_DARE_1_2, 2 * WINDOW, 0, 9, sizeof out));
    REFUSES(DECHIRP_OLD_COUNTER, dare(DECHIRP_DARE_1_2, WINDOW, 0, 5, sizeof out));
    REFUSES(DECHIRP_OLD_COUNTER, dare(DECHIRP_DARE_1_2, WINDOW, 0, UINT32_C(0x80000005), sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dare(DECHIRP_DARE_4_5 + 1, WINDOW, 0, 9, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dare(DECHIRP_DARE_4_5, WINDOW, 0, 9, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dare(DECHIRP_DARE_2_3, 0, 0, 9, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dare(DECHIRP_DARE_1_2, 3, 0, 9, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dare(DECHIRP_DARE_1_2, 128, 0, 9, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dare(DECHIRP_DARE_1_2, WINDOW, 9, 9, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_encode(&state, sizeof state, &settings, 9, data, 5, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_encode(NULL, sizeof state, &settings, 9, data, UNIT_BYTES, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_encode(&state, sizeof state, NULL, 9, data, UNIT_BYTES, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_encode(&state, sizeof state, &settings, 9, NULL, UNIT_BYTES, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_dare_encode(&state, sizeof state, &settings, 9, data, UNIT_BYTES, NULL, sizeof out));
    REFUSES(DECHIRP_BAD_STATE, dechirp_dare_encode(&state, sizeof state - 1, &settings, 9, data, UNIT_BYTES, out, sizeof out));
}

/* A copy of the state at another address goes on as the first does, and a wrong bit anywhere in it shows. */
static void check_sleep(void) {
    const dechirp_dare_settings settings = {DECHIRP_DARE_1_3, WINDOW / 2, 0, {0}};
    for (uint32_t counter = 6; counter < 20; counter++) EXPECT(dare(DECHIRP_DARE_1_2, WINDOW, 0, counter, sizeof out) > 0);

    uint8_t frame[DECHIRP_DARE_FRAME_BYTES(1, 3, UNIT_BYTES, 0)];
    uint32_t counter = 0;
    saved = state;
    EXPECT(dechirp_dare_next_counter(&saved, sizeof saved, &counter) == DECHIRP_OK && counter == 20);
    EXPECT(dechirp_dare_encode(&saved, sizeof saved, &settings, counter, data, UNIT_BYTES, frame, sizeof frame) == sizeof frame);
    EXPECT(dare(settings.rate, settings.window, 0, counter, sizeof out) == sizeof frame && same(out, frame, sizeof frame));

    for (size_t bit = 0; bit < 8 * sizeof state; bit++) {
        saved = state;
        saved.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
        EXPECT(dechirp_dare_next_counter(&saved, sizeof saved, &counter) == DECHIRP_BAD_STATE);
    }

    /* The bytes of version 1, which every later library must take: frame 0x0201 had the unit 07. */
    static const uint8_t stored[] = {0x9D, 0x7E, 1, 1, 1, 1, 0x01, 0x02, 0, 0, 0x07};
    EXPECT(dechirp_dare_next_counter(stored, sizeof stored, &counter) == DECHIRP_OK && counter == 0x0202);
}

static void check_codes_within(void) {
    enum { REDCOS_BYTES = DECHIRP_REDCOS_PAYLOAD_BYTES(10, 4), ECR_BYTES = DECHIRP_ECR_PAYLOAD_BYTES(7, 4, 16) };
    WRITES(REDCOS_BYTES, dechirp_redcos_encode(4, data, 10, out, REDCOS_BYTES));
    REFUSES(DECHIRP_SHORT_BUFFER, dechirp_redcos_encode(4, data, 10, out, REDCOS_BYTES - 1));
    REFUSES(DECHIRP_TOO_LONG, dechirp_redcos_encode(4, data, 248, out, sizeof out));
    REFUSES(DECHIRP_TOO_LONG, dechirp_redcos_encode(SIZE_MAX, data, 10, out, sizeof out));
    REFUSES(DECHIRP_TOO_LONG, dechirp_redcos_encode(4, data, SIZE_MAX, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_redcos_encode(0, data, 10, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_redcos_encode(4, data, 0, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_redcos_encode(4, NULL, 10, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_redcos_encode(4, data, 10, NULL, sizeof out));

    WRITES(ECR_BYTES, dechirp_ecr_encode(7, 4, data, 16, out, ECR_BYTES));
    REFUSES(DECHIRP_SHORT_BUFFER, dechirp_ecr_encode(7, 4, data, 16, out, ECR_BYTES - 1));
    REFUSES(DECHIRP_TOO_LONG, dechirp_ecr_encode(7, 4, data, 160, out, sizeof out));
    REFUSES(DECHIRP_TOO_LONG, dechirp_ecr_encode(7, 4, data, SIZE_MAX, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_ecr_encode(11, 4, data, 16, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_ecr_encode(7, 5, data, 16, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_ecr_encode(7, 4, data, 0, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_ecr_encode(7, 4, NULL, 16, out, sizeof out));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_ecr_encode(7, 4, data, 16, NULL, sizeof out));
}

static void check_sender(void) {
    enum { SHORTEST_DENSE_BYTES = 42 };
    const dechirp_lorabee_book dense = {DECHIRP_LORABEE_DENSE, 7, 3, NULL};
    const dechirp_lorabee_book paper = {DECHIRP_LORABEE_PAPER, 8, 7, data};
    const dechirp_lorabee_book bad[] = {{0, 7, 3, data},
                                        {DECHIRP_LORABEE_DENSE, 11, 3, NULL},
                                        {DECHIRP_LORABEE_DENSE, 7, 5, NULL},
                                        {DECHIRP_LORABEE_PAPER, 8, 0, data},
                                        {DECHIRP_LORABEE_PAPER, 8, 7, NULL}};
    dechirp_lorabee_sender sender = {0};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(&sender, &bad[i], data, 1, 1));
    }
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(NULL, &dense, data, 1, 1));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(&sender, NULL, data, 1, 1));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(&sender, &dense, NULL, 1, 1));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(&sender, &dense, data, 0, 1));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(&sender, &dense, data, 1, 0));
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_begin(&sender, &dense, data, 1, 9));
    const dechirp_lorabee_book slow = {DECHIRP_LORABEE_DENSE, 10, 1, NULL};
    REFUSES(DECHIRP_TOO_LONG, dechirp_lorabee_begin(&sender, &slow, data, SIZE_MAX, 1));
    REFUSES(DECHIRP_TOO_LONG, dechirp_lorabee_begin(&sender, &slow, data, UINT16_MAX, 1));
    REFUSES(DECHIRP_BAD_STATE, dechirp_lorabee_next(&sender, out, sizeof out));

    EXPECT(dechirp_lorabee_begin(&sender, &dense, data, 1, 1) == DECHIRP_OK);
    REFUSES(DECHIRP_BAD_ARGUMENT, dechirp_lorabee_next(&sender, NULL, sizeof out));
    REFUSES(DECHIRP_SHORT_BUFFER, dechirp_lorabee_next(&sender, out, SHORTEST_DENSE_BYTES - 1));
    WRITES(SHORTEST_DENSE_BYTES, dechirp_lorabee_next(&sender, out, SHORTEST_DENSE_BYTES));
    WRITES(0, dechirp_lorabee_next(&sender, out, sizeof out));
    EXPECT(dechirp_lorabee_begin(&sender, &paper, data, 1, 1) == DECHIRP_OK);
    REFUSES(DECHIRP_SHORT_BUFFER, dechirp_lorabee_next(&sender, out, 0));
}

static void ignore(void *context, const uint8_t *message, size_t length) { (void)context, (void)message, (void)length; }

static void check_node(dechirp_node *node) {
    const uint32_t rate_hz = 43200;
    const dechirp_node_book book = {DECHIRP_LORABEE_DENSE, 7, 3, 512, 1, 8, data};
    const dechirp_node_book bad[] = {{DECHIRP_LORABEE_DENSE, 7, 3, 512, 1, 8, NULL},
                                     {DECHIRP_LORABEE_DENSE, 7, 3, 512, 37, 8, data},
                                     {DECHIRP_LORABEE_PAPER, 7, 3, 512, 7, 13, data},
                                     {DECHIRP_LORABEE_PAPER, 7, 3, 512, 8, 17, data}};
    for (size_t i = 0; i < sizeof *node; i++) ((uint8_t *)node)[i] = 0;
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        EXPECT(dechirp_node_init(node, sizeof *node, &bad[i], rate_hz, ignore, NULL) == DECHIRP_BAD_ARGUMENT);
    }
    EXPECT(dechirp_node_init(NULL, sizeof *node, &book, rate_hz, ignore, NULL) == DECHIRP_BAD_ARGUMENT);
    EXPECT(dechirp_node_init(node, sizeof *node - 1, &book, rate_hz, ignore, NULL) == DECHIRP_SHORT_BUFFER);
    EXPECT(dechirp_node_init(node, sizeof *node, NULL, rate_hz, ignore, NULL) == DECHIRP_BAD_ARGUMENT);
    EXPECT(dechirp_node_init(node, sizeof *node, &book, 15000, ignore, NULL) == DECHIRP_BAD_ARGUMENT);
    EXPECT(dechirp_node_init(node, sizeof *node, &book, UINT32_MAX, ignore, NULL) == DECHIRP_BAD_ARGUMENT);
    EXPECT(dechirp_node_init(node, sizeof *node, &book, rate_hz, NULL, NULL) == DECHIRP_BAD_ARGUMENT);
    EXPECT(dechirp_node_push(node, 0) == DECHIRP_BAD_STATE && dechirp_node_poll(node) == DECHIRP_BAD_STATE);
    EXPECT(dechirp_node_push(NULL, 0) == DECHIRP_BAD_ARGUMENT && dechirp_node_poll(NULL) == DECHIRP_BAD_ARGUMENT);
    EXPECT(dechirp_node_init(node, sizeof *node, &book, rate_hz, ignore, NULL) == DECHIRP_OK);
}

void check_refusals(dechirp_node *node) {
    check_dare();
    check_sleep();
    check_codes_within();
    check_sender();
    check_node(node);
    put_named("failures", failures);
}
