/* Start-up, and input and output through semihosting. */
#include "m3.h"

#include "target.h"

enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYS_EXIT_EXTENDED = 0x20, APPLICATION_EXIT = 0x20026 };
enum { OPEN_TO_READ = 0, OPEN_TO_APPEND = 8, PAINTED_WORDS = 1024 };
#define PAINT 0xC5C5C5C5U

extern uint32_t stack_top[];
int main(void);

void (*m3_on_tick)(void);
static uintptr_t input, output;
static uint32_t work_began, stack_bytes;

static uintptr_t call_host(uintptr_t operation, uintptr_t first, uintptr_t second, uintptr_t third) {
    const uintptr_t arguments[] = {first, second, third};
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

uint8_t target_get(void) {
    static uint8_t buffer[4096];
    static size_t at;
    static size_t end;
    if (at == end) {
        at = 0;
        end = sizeof buffer - call_host(SYS_READ, input, (uintptr_t)buffer, sizeof buffer);
    }
    return at < end ? buffer[at++] : 0;
}

void target_put(uint8_t byte) {
    static uint8_t line[512];
    static size_t length;
    line[length++] = byte;
    if (byte != '\n' && length < sizeof line) return;
    call_host(SYS_WRITE, output, (uintptr_t)line, length);
    length = 0;
}

static volatile uint32_t *painted_top;

void target_begin_work(void) {
    __asm__ volatile("mov %0, sp" : "=r"(painted_top));
    for (int i = 1; i <= PAINTED_WORDS; i++) painted_top[-i] = PAINT;
    work_began = timer.value;
}

uint32_t target_end_work(void) {
    const uint32_t ticks = work_began - timer.value;
    uint32_t words = PAINTED_WORDS;
    while (words > 0 && *(painted_top - words) == PAINT) words--;
    if (4 * words > stack_bytes) stack_bytes = 4 * words;
    return ticks + ticks / (NS_AN_INSTRUCTION / (NS_A_TICK - NS_AN_INSTRUCTION));
}

uint32_t target_stack_bytes(void) { return stack_bytes; }

void target_exit(int status) { call_host(SYS_EXIT_EXTENDED, APPLICATION_EXIT, (uintptr_t)status, 0); }

/* QEMU has loaded the variables, and its RAM starts as zeros. */
static void reset(void) {
    static const char in[] = "/dev/stdin";
    static const char out[] = "/dev/stdout";
    input = call_host(SYS_OPEN, (uintptr_t)in, OPEN_TO_READ, sizeof in - 1);
    output = call_host(SYS_OPEN, (uintptr_t)out, OPEN_TO_APPEND, sizeof out - 1);
    timer.reload = UINT32_MAX;
    timer.control = 1;
    target_exit(main());
}

static void fault(void) { target_exit(3); }
static void tick(void) { m3_on_tick(); }

static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors __attribute__((section(".vectors"), used)) = {stack_top, {[0] = reset, [1] = fault, [2] = fault, [14] = tick}};

/* GCC calls these even in a program with no C library. */
void *memset(void *to, int value, size_t count) {
    while (count-- > 0) ((volatile uint8_t *)to)[count] = (uint8_t)value;
    return to;
}

void *memcpy(void *to, const void *from, size_t count) {
    while (count-- > 0) ((volatile uint8_t *)to)[count] = ((const uint8_t *)from)[count];
    return to;
}
