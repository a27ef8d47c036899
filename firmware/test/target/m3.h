/* QEMU's mps2-an385 board, a Cortex-M3, run with -icount shift=5. */
#ifndef M3_H
#define M3_H

#include <stdint.h>

enum { NS_AN_INSTRUCTION = 32, NS_A_TICK = 40 };

typedef struct {
    volatile uint32_t control, reload, value;
} m3_systick;

typedef struct {
    volatile uint32_t control, value, reload;
} m3_timer;

/* m3.ld gives these their addresses. */
extern m3_systick systick;
extern m3_timer timer;

/* SysTick's interrupt calls this. */
extern void (*m3_on_tick)(void);

#endif
