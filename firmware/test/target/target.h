/* What the tests need of each machine: host.c, avr.c or m3.c. */
#ifndef TARGET_H
#define TARGET_H

#include <stddef.h>
#include <stdint.h>

/* Returns a byte of standard input, or 0 at its end. */
uint8_t target_get(void);
void target_put(uint8_t byte);

/* Measure the work between them: in instructions on the Cortex-M3, in cycles on the AVR, and as 0 on the host. */
void target_begin_work(void);
uint32_t target_end_work(void);

/* The most stack that such work has taken, on the Cortex-M3. */
uint32_t target_stack_bytes(void);

void target_exit(int status);

#endif
