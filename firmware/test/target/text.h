/* Words of standard input and output. A space or a new line ends each. */
#ifndef TEXT_H
#define TEXT_H

#include "target.h"

uint32_t get_number(void);

/* Reads hex up to the word's end or the capacity, and returns the bytes read. */
size_t get_hex(uint8_t *bytes, size_t capacity);

void put_text(const char *text);
void put_named(const char *name, uint32_t number);
void put_hex_line(const uint8_t *bytes, size_t count);

#endif
