/* A DaRe sender that sleeps after 14 of the units 0001, 0002 and so on. With an argument it writes its state at that
 * moment. With none it reads that state, and prints the rest of its 30 frames. The releases' tests run it. */
#include <stdio.h>

#include "dechirp.h"

enum { WINDOW = 8, UNIT_BYTES = 2, BEFORE_SLEEP = 14, ALL = 30 };

static DECHIRP_DARE_STATE(WINDOW, UNIT_BYTES) state;

static int send_up_to(uint32_t last, int prints) {
    const dechirp_dare_settings settings = {DECHIRP_DARE_1_2, WINDOW, 0, {0}};
    uint32_t counter = 0;
    while (counter < last) {
        if (dechirp_dare_next_counter(&state, sizeof state, &counter) != DECHIRP_OK) {
            return 0;
        }

        const uint8_t unit[UNIT_BYTES] = {0, (uint8_t)counter};
        uint8_t frame[DECHIRP_DARE_FRAME_BYTES(1, 2, UNIT_BYTES, 0)];
        const int length =
            dechirp_dare_encode(&state, sizeof state, &settings, counter, unit, sizeof unit, frame, sizeof frame);
        if (length < 0) {
            return 0;
        }

        for (int i = 0; prints && i < length; i++) {
            printf(i + 1 < length ? "%02x" : "%02x\n", frame[i]);
        }
    }
    return 1;
}

static int save(void) {
    if (dechirp_dare_init(&state, sizeof state, UNIT_BYTES) != DECHIRP_OK || !send_up_to(BEFORE_SLEEP, 0)) {
        return 0;
    }
    return fwrite(&state, sizeof state, 1, stdout) == 1;
}

static int resume(void) {
    if (fread(&state, sizeof state, 1, stdin) != 1) {
        return 0;
    }
    return send_up_to(ALL, 1);
}

int main(int argc, char **argv) {
    (void)argv;
    const int succeeded = argc > 1 ? save() : resume();
    return succeeded ? 0 : 1;
}
