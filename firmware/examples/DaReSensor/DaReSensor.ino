// Sends five analog readings a minute under DaRe, so that those of lost frames can be rebuilt. To receive them:
//
//   dechirp listen rtlsdr --freq 868.1M --codec dare
#include <RadioLib.h>
#include <dechirp.h>

// An ESP32 keeps variables with this mark through deep sleep. Most other chips keep all their RAM.
#ifndef RTC_DATA_ATTR
#define RTC_DATA_ATTR
#endif

const uint8_t WINDOW = 32;
const uint8_t UNIT_BYTES = 10;
const dechirp_dare_settings settings = {DECHIRP_DARE_1_2, WINDOW, 1, {0x2a}};  // a device of one byte

SX1276 radio = new Module(10, 2, 9, 3);  // NSS, DIO0, RESET, DIO1
RTC_DATA_ATTR static DECHIRP_DARE_STATE(WINDOW, UNIT_BYTES) state;

// Both libraries' errors are negative.
static int checked(int status) {
  if (status < 0) {
    Serial.print(F("error "));
    Serial.println(status);
  }
  return status;
}

void setup() {
  Serial.begin(9600);
  checked(radio.begin(868.1, 125.0, 7, 5));

  uint32_t counter;
  if (dechirp_dare_next_counter(&state, sizeof state, &counter) == DECHIRP_BAD_STATE) {  // a cold start
    checked(dechirp_dare_init(&state, sizeof state, UNIT_BYTES));
  }
}

void loop() {
  uint8_t unit[UNIT_BYTES];
  for (uint8_t i = 0; i < UNIT_BYTES / 2; i++) {
    const int value = analogRead(A0 + i);
    unit[2 * i] = value >> 8;
    unit[2 * i + 1] = value;
  }

  uint32_t counter = 0;
  uint8_t frame[DECHIRP_DARE_FRAME_BYTES(1, 2, UNIT_BYTES, 1)];
  checked(dechirp_dare_next_counter(&state, sizeof state, &counter));
  const int length = checked(dechirp_dare_encode(&state, sizeof state, &settings, counter, unit, sizeof unit, frame, sizeof frame));
  if (length > 0) checked(radio.transmit(frame, length));

  checked(radio.sleep());
  delay(60000);  // put your board's deep sleep here
}
