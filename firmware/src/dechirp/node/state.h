/* The parts of a dechirp_node. They are in a header only so that the caller can own them.
 *
 * Levels are in 1/16 dB. A phase is in 1/65536 of a chirp. Times and periods are in 1/65536 of a reading of
 * the ring, and times wrap. */
#ifndef DECHIRP_NODE_STATE_H
#define DECHIRP_NODE_STATE_H

#include <stdint.h>

/* To change it, define it for the whole build. Each byte takes 7 of RAM. */
#ifndef DECHIRP_NODE_MAX_MESSAGE_BYTES
#define DECHIRP_NODE_MAX_MESSAGE_BYTES 256
#endif
#if DECHIRP_NODE_MAX_MESSAGE_BYTES < 1 || DECHIRP_NODE_MAX_MESSAGE_BYTES > 4000
#error "DECHIRP_NODE_MAX_MESSAGE_BYTES is 1 to 4000"
#endif

enum {
    DECHIRP_RING_READINGS = 4096, /* 95 ms at 43.2 kS/s */
    DECHIRP_SHAPE_BINS = 64,
    DECHIRP_HUNT_CHIRPS = 5, /* a preamble has 6 or more */
    DECHIRP_PATTERN_CHIRPS = 16,
    DECHIRP_DROP_GRID = 128, /* the steps of a chirp to which patterns are rounded */
    DECHIRP_PAPER_VOTES = 256,
    DECHIRP_PAPER_READERS = 7,
    DECHIRP_DENSE_CODED_BITS = 1440,
    DECHIRP_VITERBI_STEPS = 128
};

/* Long chirps are averaged down: each reading here is the mean of so many of the radio's. */
typedef struct {
    volatile uint32_t written;
    int32_t sum;
    uint16_t summed, averaged;
    volatile int8_t db[DECHIRP_RING_READINGS];
} dechirp_ring;

typedef struct {
    int16_t level;
    int16_t weight; /* 4096 over the deviation of a reading here */
} dechirp_bin;

/* What an unshifted upchirp looks like to this radio. Every other chirp is that curve, turned or mirrored. */
typedef struct {
    dechirp_bin bin[DECHIRP_SHAPE_BINS];
    int16_t low, mean, high;
    uint16_t noise; /* the deviation of a reading */
    uint16_t blur;  /* the phase, to each side of a chirp's boundary, over which its neighbour is mixed in */
    uint32_t power; /* the variance of the levels */
} dechirp_shape;

/* A Kalman filter on the start and the length of the next chirp. Its deviations are in 2^−20 of a chirp. */
typedef struct {
    uint32_t start, period;
    int64_t start_variance, covariance, period_variance;
} dechirp_clock;

typedef struct {
    int16_t re, im;
} dechirp_phasor;

typedef struct {
    uint32_t time;    /* of the next chirp's worth of readings */
    uint32_t run_end; /* where the chirps that are alike have ended so far */
    int32_t deficit;  /* of the chirps since then */
    dechirp_phasor recent[DECHIRP_HUNT_CHIRPS], reference;
    uint8_t stage, misses;
} dechirp_hunt;

typedef struct {
    uint16_t pause_chirps; /* from the last packet's start to this one's */
    int8_t odds[8];        /* for each bit of the signature's number, high first */
} dechirp_vote;

/* One guess at where a message began, how many attempts it has, and whether pauses stand for lost packets. */
typedef struct {
    uint32_t slot, born;
    int32_t agreement;
    int16_t odds[8];
    uint16_t length; /* 0 if the reader is free */
    uint8_t attempts, by_rhythm;
    uint8_t frame[DECHIRP_NODE_MAX_MESSAGE_BYTES + 8];
} dechirp_paper_reader;

typedef struct {
    uint32_t heard, last_reading;
    uint16_t usual_pause_chirps;
    dechirp_vote votes[DECHIRP_PAPER_VOTES];
    dechirp_paper_reader readers[DECHIRP_PAPER_READERS];
} dechirp_paper_state;

/* The segments of a message so far. */
typedef struct {
    uint32_t label;
    uint16_t last_number;
    uint8_t repeats, delivered;
    uint8_t has_segment[(DECHIRP_NODE_MAX_MESSAGE_BYTES + 4) / 13 + 1]; /* the longest have 13 bytes or more */
    uint8_t sealed[DECHIRP_NODE_MAX_MESSAGE_BYTES + 4];
} dechirp_assembly;

typedef struct {
    uint32_t choices[DECHIRP_VITERBI_STEPS][2]; /* bit s is the oldest bit of the best path into state s */
} dechirp_viterbi;

typedef struct {
    uint16_t chirps;         /* read after the header */
    uint16_t doubted_chirps; /* up to so many, the packet may be none, or have been cut off */
    uint16_t quiet_chirps, scrambler;
    int16_t gain; /* by which the chirps stand above the shape */
    uint8_t is_reading, blocks;
    uint8_t failed_blocks; /* 0 if no packet has failed since the last that was read */
    int8_t odds[DECHIRP_DENSE_CODED_BITS], failed_odds[DECHIRP_DENSE_CODED_BITS];
    dechirp_viterbi viterbi;
    dechirp_assembly assembly;
} dechirp_dense_state;

#endif
