/* An 802.15.4 node that receives LoRaBee messages. It needs the sender's codebook beside it:
 *
 *   dechirp lorabee plan --mode dense --channel 6 --c-header codebook.h
 */
#include <dechirp.h>

#include "board.h"
#include "codebook.h"

static dechirp_node node;

/* In the timer's interrupt. */
static void on_reading(int8_t rss_dbm) { dechirp_node_push(&node, rss_dbm); }

/* In the main loop. */
static void on_message(void *context, const uint8_t *message, size_t length) {
    (void)context;
    board_show_message(message, length);
}

int main(void) {
    if (dechirp_node_init(&node, sizeof node, &codebook_for_node, CODEBOOK_RSS_RATE_HZ, on_message, NULL) != DECHIRP_OK) {
        return 1;
    }
    board_start_sampling(CODEBOOK_CHANNEL_HZ, CODEBOOK_RSS_RATE_HZ, on_reading);

    for (;;) {
        const uint32_t overruns = node.counts.overruns;
        dechirp_node_poll(&node);
        if (node.counts.overruns != overruns) board_show_overrun();
        board_sleep();
    }
}
