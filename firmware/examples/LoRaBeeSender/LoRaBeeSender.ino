// Sends a message a minute to an 802.15.4 node. Write your own codebook, and give the node the same one:
//
//   dechirp lorabee plan --mode dense --channel 6 --c-header codebook.h --force
#include <RadioLib.h>
#include <dechirp.h>

#include "codebook.h"

const uint8_t message[] = "valve 7: close";
const unsigned ATTEMPTS = 2;

SX1276 radio = new Module(10, 2, 9, 3);  // NSS, DIO0, RESET, DIO1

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
  checked(radio.begin(CODEBOOK_FREQ_HZ / 1e6, CODEBOOK_BANDWIDTH_HZ / 1e3, CODEBOOK_SF, CODEBOOK_CODING_RATE_DENOMINATOR));
  checked(radio.setPreambleLength(CODEBOOK_PREAMBLE_CHIRPS));
  checked(radio.setCRC(CODEBOOK_CRC));
  checked(radio.forceLDRO(CODEBOOK_LDRO));
}

void loop() {
  dechirp_lorabee_sender sender;
  if (checked(dechirp_lorabee_begin(&sender, &codebook_for_sender, message, sizeof message - 1, ATTEMPTS)) == DECHIRP_OK) {
    uint8_t payload[DECHIRP_MAX_PAYLOAD_BYTES];
    int length;
    while ((length = checked(dechirp_lorabee_next(&sender, payload, sizeof payload))) > 0) {
      checked(radio.transmit(payload, length));
      delay((CODEBOOK_GAP_US + 999) / 1000);  // even gaps let paper mode notice a lost packet
    }
  }
  delay(60000);
}
