/* LoRaBee's node: messages from an 802.15.4 radio's readings of signal strength, as they come.
 *
 * A timer's interrupt calls dechirp_node_push with each reading, and the main loop calls dechirp_node_poll.
 * Those two may interrupt each other on one core, with no lock. They may also be called in turn. */
#ifndef DECHIRP_NODE_H
#define DECHIRP_NODE_H

#include <stddef.h>
#include <stdint.h>

#include "lorabee.h"
#include "node/state.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The node's part of a codebook. `dechirp lorabee plan --c-header` writes it. */
typedef struct {
    uint8_t mode, sf, bits; /* as in dechirp_lorabee_book */
    uint16_t chirp_us;
    /* A pattern is a signature in paper mode. In dense mode it is a LoRa header, the longest packet's first. */
    uint16_t patterns;
    uint8_t pattern_chirps;
    const uint8_t *drops; /* for each pattern and then each of its chirps, in 1/256 of a chirp */
} dechirp_node_book;

/* Gets each message that has passed its CRC-32. The bytes last until it returns. It must not call the node. */
typedef void dechirp_node_callback(void *context, const uint8_t *message, size_t length);

/* What the node has met. Read these in the main loop. */
typedef struct {
    uint32_t packets;  /* that looked like the codebook's */
    uint32_t messages; /* given to the callback */
    uint32_t too_long; /* headers of messages over DECHIRP_NODE_MAX_MESSAGE_BYTES */
    uint32_t overruns; /* times that readings were lost, because dechirp_node_poll came too late */
} dechirp_node_counts;

/* All but counts is the library's. */
typedef struct {
    dechirp_node_counts counts;
    dechirp_node_book book;
    dechirp_node_callback *callback;
    void *context;
    dechirp_hunt hunt;
    dechirp_clock learnt; /* from the packets so far */
    dechirp_clock clock;  /* of the packet that is being read */
    dechirp_shape shape;  /* of that packet */
    uint32_t nominal_period;
    uint32_t awaited; /* the count of readings at which the next stage can run */
    uint8_t drops_used[DECHIRP_PATTERN_CHIRPS][DECHIRP_DROP_GRID / 8];
    dechirp_ring ring;
    union {
        dechirp_paper_state paper;
        dechirp_dense_state dense;
    } mode;
} dechirp_node;

/* Sets a node up for readings at rate_hz, which is right to 0.5%, puts 8 or more in a chirp, and is at most
 * 1 MHz. node_bytes is sizeof *node: it shows if the library was built for another size of message.
 * The book's drops must outlast the node. */
int dechirp_node_init(dechirp_node *node, size_t node_bytes, const dechirp_node_book *book, uint32_t rate_hz,
                      dechirp_node_callback *callback, void *context);

/* Stores a reading, in whole dB from any reference, in a few instructions. */
int dechirp_node_push(dechirp_node *node, int8_t rss_db);

/* Decodes the readings that wait, and calls back. Call it at least every 1,000 readings. */
int dechirp_node_poll(dechirp_node *node);

#ifdef __cplusplus
}
#endif

#endif
