/* What the library's functions return. One that fails has changed neither its output nor its state. */
#ifndef DECHIRP_STATUS_H
#define DECHIRP_STATUS_H

/* A buffer of this size holds any LoRa payload. */
#define DECHIRP_MAX_PAYLOAD_BYTES 255

enum {
    DECHIRP_OK = 0,
    DECHIRP_BAD_ARGUMENT = -1, /* a null pointer, or a value that the function's comment rules out */
    DECHIRP_SHORT_BUFFER = -2, /* the output or the state is too small; size it with the header's macro */
    DECHIRP_TOO_LONG = -3,     /* the format cannot carry so much; send less at a time */
    DECHIRP_BAD_STATE = -4,    /* the state was never set up, or is damaged; set it up again */
    DECHIRP_OLD_COUNTER = -5   /* the counter does not follow the last; after a restart, set the state up again */
};

#endif
