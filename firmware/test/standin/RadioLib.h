// Stands in for Arduino and RadioLib, as far as the examples use them, and prints what they ask of the radio.
#ifndef STANDIN_RADIOLIB_H
#define STANDIN_RADIOLIB_H

extern "C" {
#include "../target/text.h"
}

#define F(text) text

const int A0 = 0;
const int LOOPS = 3;

// The readings are 1, 2, 3…
inline int analogRead(int) {
  static int readings;
  return ++readings;
}

inline void delay(unsigned long) {}

static const struct {
  void begin(long) const {}
  void print(const char *text) const { put_text(text); }
  void println(int status) const { put_named("-", -status); }
} Serial = {};

struct Module {
  Module(int, int, int, int) {}
  static void *operator new(size_t) {
    static char only;
    return &only;
  }
};

struct SX1276 {
  SX1276(Module *) {}
  int begin(float mhz, float khz, uint8_t sf, uint8_t cr) {
    return set("freq_khz", mhz * 1000 + 0.5) + set("bw_khz", khz) + set("sf", sf) + set("cr", cr);
  }
  int setPreambleLength(size_t chirps) { return set("preamble", chirps); }
  int setCRC(bool on) { return set("crc", on); }
  int forceLDRO(bool on) { return set("ldro", on); }
  int sleep() { return 0; }
  int transmit(const uint8_t *payload, size_t length) {
    put_hex_line(payload, length);
    return 0;
  }

 private:
  int set(const char *name, uint32_t value) {
    put_named(name, value);
    return 0;
  }
};

void setup();
void loop();

int main() {
  setup();
  for (int i = 0; i < LOOPS; i++) loop();
}

#endif
