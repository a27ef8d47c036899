#include <stdio.h>
#include <stdlib.h>

#include "target.h"

uint8_t target_get(void) {
    const int byte = getchar();
    return byte == EOF ? 0 : (uint8_t)byte;
}

void target_put(uint8_t byte) { putchar(byte); }
void target_begin_work(void) {}
uint32_t target_end_work(void) { return 0; }
uint32_t target_stack_bytes(void) { return 0; }
void target_exit(int status) { exit(status); }
