/* What the node needs of a board. Write these for yours. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

/* Turns the receiver on, with its widest filter, and starts a timer. Each of the timer's interrupts reads the
 * radio's RSS register and calls on_reading. */
void board_start_sampling(uint32_t channel_hz, uint32_t rate_hz, void (*on_reading)(int8_t rss_dbm));

/* Waits for the next interrupt. */
void board_sleep(void);

void board_show_message(const uint8_t *message, size_t length);

/* Tells that readings were lost, because the main loop was away for too long. */
void board_show_overrun(void);

#endif
