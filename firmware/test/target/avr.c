/* avrsim.c is behind these registers. */
#include <avr/io.h>
#include <stdlib.h>

#include "target.h"

uint8_t target_get(void) { return GPIOR0; }
void target_put(uint8_t byte) { GPIOR0 = byte; }
void target_begin_work(void) { GPIOR1 = 0; }

uint32_t target_end_work(void) {
    uint32_t cycles = 0;
    GPIOR1 = 0;
    for (uint8_t shift = 0; shift < 32; shift += 8) cycles |= (uint32_t)GPIOR1 << shift;
    return cycles;
}

uint32_t target_stack_bytes(void) { return 0; }
void target_exit(int status) { exit(status); }
