#include "text.h"

uint32_t get_number(void) {
    uint32_t number = 0;
    for (uint8_t c = target_get(); c > ' '; c = target_get()) number = 10 * number + (c - '0');
    return number;
}

static uint8_t digit(uint8_t c) { return c <= '9' ? c - '0' : c - 'a' + 10; }

size_t get_hex(uint8_t *bytes, size_t capacity) {
    size_t count = 0;
    while (count < capacity) {
        const uint8_t high = target_get();
        if (high <= ' ') break;
        bytes[count++] = (uint8_t)(digit(high) << 4 | digit(target_get()));
    }
    return count;
}

void put_text(const char *text) {
    while (*text) target_put((uint8_t)*text++);
}

void put_named(const char *name, uint32_t number) {
    uint32_t power = 1;
    while (number / power >= 10) power *= 10;
    put_text(name);
    target_put(' ');
    for (; power > 0; power /= 10) target_put((uint8_t)('0' + number / power % 10));
    target_put('\n');
}

void put_hex_line(const uint8_t *bytes, size_t count) {
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < count; i++) {
        target_put((uint8_t)digits[bytes[i] >> 4]);
        target_put((uint8_t)digits[bytes[i] & 15]);
    }
    target_put('\n');
}
