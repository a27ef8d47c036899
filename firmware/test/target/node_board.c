/* A board for the node's example. Its readings are hex on standard input. On the Cortex-M3 a timer's interrupt
 * gives them at their true pace, while the processor runs 31.25 million instructions a second. */
#include "../../examples/Node/board.h"
#include "m3.h"
#include "text.h"

enum { MAX_READINGS = 1 << 21 };

static uint8_t readings[MAX_READINGS];
static size_t count;
static volatile size_t given;
static void (*take)(int8_t);

static void give(void) {
    if (given < count) take((int8_t)readings[given++]);
}

void board_start_sampling(uint32_t channel_hz, uint32_t rate_hz, void (*on_reading)(int8_t rss_dbm)) {
    (void)channel_hz, (void)rate_hz;
    count = get_hex(readings, MAX_READINGS);
    if (count == MAX_READINGS) target_exit(1);
    take = on_reading;
#ifdef BOARD_M3
    enum { ON_WITH_INTERRUPT = 7 };
    m3_on_tick = give;
    systick.reload = 1000000000 / NS_A_TICK / rate_hz - 1;
    systick.control = ON_WITH_INTERRUPT;
#endif
}

void board_sleep(void) {
    static int was_last;
    if (was_last) target_exit(0);
    was_last = given == count;
#ifdef BOARD_M3
    __asm__ volatile("wfi");
#else
    give();
#endif
}

void board_show_message(const uint8_t *message, size_t length) { put_hex_line(message, length); }
void board_show_overrun(void) { put_text("overrun\n"); }
