/* The least program that sends with one code, for its size. FIT_dare, FIT_redcos, FIT_ecr or FIT_lorabee says which. */
#include <dechirp.h>

enum { DATA_BYTES = 10 };

static uint8_t data[DATA_BYTES];

#if defined(FIT_dare)
static int encode(void) {
    static DECHIRP_DARE_STATE(32, DATA_BYTES) state;
    static const dechirp_dare_settings settings = {DECHIRP_DARE_1_2, 32, 1, {0x2A}};
    uint8_t frame[DECHIRP_DARE_FRAME_BYTES(1, 2, DATA_BYTES, 1)];
    int status = dechirp_dare_init(&state, sizeof state, DATA_BYTES);
    for (uint8_t counter = 1; counter <= 40 && status >= 0; counter++) {
        status = dechirp_dare_encode(&state, sizeof state, &settings, counter, data, DATA_BYTES, frame, sizeof frame);
    }
    return status;
}
#elif defined(FIT_redcos)
static int encode(void) {
    static uint8_t payload[DECHIRP_MAX_PAYLOAD_BYTES];
    return dechirp_redcos_encode(8, data, DATA_BYTES, payload, sizeof payload);
}
#elif defined(FIT_ecr)
static int encode(void) {
    static uint8_t payload[DECHIRP_MAX_PAYLOAD_BYTES];
    return dechirp_ecr_encode(7, 4, data, DATA_BYTES, payload, sizeof payload);
}
#else
static int encode(void) {
    static uint8_t payload[DECHIRP_MAX_PAYLOAD_BYTES];
    static const dechirp_lorabee_book book = {DECHIRP_LORABEE_DENSE, 7, 3, NULL};
    dechirp_lorabee_sender sender;
    const int status = dechirp_lorabee_begin(&sender, &book, data, DATA_BYTES, 1);
    return status < 0 ? status : dechirp_lorabee_next(&sender, payload, sizeof payload);
}
#endif

int main(void) { return encode() <= 0; }
