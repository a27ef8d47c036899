/* The node's stages, a file each.
 *
 *   preamble   /|/|/|/|/|/|/|/|   hunt finds it, and shape folds it into one chirp
 *   sync word  /|/|               any two turns of the shape
 *   2¼ down    \|\|\              its mirror image, by which acquire fixes the chirps' boundaries
 *   data       /|/ |/|/ …         turns of the shape, which chirp weighs and clock follows
 *
 * The first data chirps are matched with the codebook's patterns. In paper mode that gives a vote, and in dense
 * mode the packet's size. No stage uses an absolute level. Evidence and odds are logarithms, in 1/16 nat;
 * stored odds are in 1/4 nat, and positive for a 1. */
#ifndef DECHIRP_NODE_STAGES_H
#define DECHIRP_NODE_STAGES_H

#include "../internal/format.h"
#include "../node.h"

enum {
    DB = 16,
    NAT = 16,
    NATS_STORED = 4,
    WEIGHT_SCALE = 4096, /* over a deviation, it gives a bin's weight */
    MISFIT_ONE = 64, /* a mean squared error that equals the shape's power; a wrong turn gives 1.5 or more */
    MIN_CHIRP_READINGS = 8,
    MAX_CHIRP_READINGS = 48,
    MAX_PATTERNS = 256
};

#define READING UINT32_C(65536) /* as a time */
#define TURN UINT32_C(65536)    /* as a phase */

static inline int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t most(int32_t a, int32_t b) { return a > b ? a : b; }
static inline int32_t magnitude(int32_t a) { return a < 0 ? -a : a; }
static inline int32_t limited(int32_t a, int32_t limit) { return least(most(a, -limit), limit); }
static inline int is_before(uint32_t time, uint32_t other) { return time - other > INT32_MAX; }

/* The time so many quarters of a chirp later. */
static inline uint32_t quarters_on(uint32_t time, uint32_t period, int quarters) {
    return time + (uint32_t)((int32_t)period * quarters / 4);
}

static inline int16_t level_at(const dechirp_ring *ring, uint32_t reading) {
    return (int16_t)(ring->db[reading % DECHIRP_RING_READINGS] * DB);
}

/* Loops let a phase run past a turn, which saves an instruction. */
static inline size_t bin_of(unsigned phase) { return phase / (unsigned)(TURN / DECHIRP_SHAPE_BINS) % DECHIRP_SHAPE_BINS; }

uint16_t dechirp_root(uint32_t x);

/* Copies 1 or more readings, and raises them to a floor. */
void dechirp_ring_copy(const dechirp_ring *ring, uint32_t first, size_t count, int16_t floor, int16_t *level);

/* The phase from one reading to the next. */
static inline uint16_t phase_step(uint32_t period) { return (uint16_t)((UINT32_MAX - period / 2) / period + 1); }

/* The readings of up to one chirp, 1 or more, with the phase of the first and the step to the next. */
typedef struct {
    int16_t level[MAX_CHIRP_READINGS + 4];
    uint8_t count;
    uint16_t phase, step;
} dechirp_window;

/* Takes the readings of the chirp that begins at start, and raises them to a floor. */
void dechirp_window_load(dechirp_window *window, const dechirp_ring *ring, uint32_t start, uint32_t period, int16_t floor);

/* Averages 4 to 7 chirps from a time on, which has phase 0. */
void dechirp_shape_fold(dechirp_shape *shape, const dechirp_ring *ring, uint32_t start, uint32_t period, uint8_t chirps);
/* The sum of the squared errors of 1 or more levels against the shape, from a phase on. */
uint32_t dechirp_shape_errors(const dechirp_shape *shape, const int16_t *level, size_t count, unsigned phase, unsigned step);
/* The mean squared error against the shape at phase + turn. Wild readings count as 4 times its power. */
uint16_t dechirp_shape_misfit(const dechirp_shape *shape, const dechirp_window *window, uint16_t turn);
/* The misfit up to which readings are taken for the shape. */
uint16_t dechirp_shape_tolerance(const dechirp_shape *shape);

/* One chirp's readings, and the shape that they should have under the interference that they show. */
typedef struct {
    dechirp_window window;
    const dechirp_shape *shape; /* the packet's, or else raised */
    dechirp_shape raised;
    int16_t mean;
    uint8_t first_clear, clear_count; /* the readings into which no neighbouring chirp is mixed */
    uint8_t is_quiet;
} dechirp_chirp;

void dechirp_chirp_load(dechirp_chirp *chirp, const dechirp_shape *shape, const dechirp_ring *ring, uint32_t start,
                        uint32_t period);
/* −ln of the likelihood of a turn, by the clear readings. */
uint16_t dechirp_chirp_loss(const dechirp_chirp *chirp, uint16_t turn);
/* The same by the others, at a discount. Only they tell drops near a chirp's end from those near its start. */
uint16_t dechirp_chirp_edge_loss(const dechirp_chirp *chirp, uint16_t turn);
/* Whether a loss is no more than noise explains. */
int dechirp_chirp_fits(const dechirp_chirp *chirp, uint16_t loss);
/* The evidence against a turn with one loss, where the best turn has another. */
uint16_t dechirp_chirp_evidence(const dechirp_chirp *chirp, uint16_t loss, uint16_t best_loss);

void dechirp_clock_reset(dechirp_clock *clock, uint32_t period);
/* Begins a packet at about a time, with the period that is known. */
void dechirp_clock_begin(dechirp_clock *clock, uint32_t start);
/* Corrects the clock by the next chirp, whose turn is known. */
void dechirp_clock_correct(dechirp_clock *clock, const dechirp_chirp *chirp, uint16_t turn, uint16_t loss, int is_steered);
void dechirp_clock_advance(dechirp_clock *clock, uint8_t quarters);
/* Keeps the period of a packet that was read well. After any other, doubts the period that was kept. */
void dechirp_clock_learn(dechirp_node *node, int was_read);

enum { HUNT_SEARCHING, HUNT_FOLLOWING, HUNT_FOUND };
void dechirp_hunt_restart(dechirp_hunt *hunt, uint32_t time);
/* Takes one chirp's worth of readings. At HUNT_FOUND, a preamble may have ended near run_end. */
void dechirp_hunt_step(dechirp_hunt *hunt, const dechirp_ring *ring, uint32_t period);

/* Where the downchirps may begin: the time, the shape's phase there, and the misfit of its mirror image. */
typedef struct {
    uint32_t time;
    uint16_t phase, misfit;
} dechirp_place;

enum { MIRROR_PLACES = 12 };
/* Finds the best place in each half chirp around the hunt's end. */
void dechirp_try_mirrors(const dechirp_node *node, const dechirp_shape *rough, dechirp_place *places);

/* Notes which drops occur in each chirp of the book's patterns. */
void dechirp_patterns_survey(dechirp_node *node);
/* Adds up, for each pattern, the evidence against it in the chirps from start on. */
void dechirp_patterns_weigh(const dechirp_node *node, const dechirp_shape *shape, uint32_t start, uint32_t period,
                            uint16_t *against);
/* The least sum of a pattern's misfits over LoRa's header, for a shape that is turned. It forgives poor timing. */
uint16_t dechirp_patterns_misfit(const dechirp_node *node, const dechirp_shape *shape, uint32_t start, uint16_t turn,
                                 uint16_t *scratch);
/* Follows the clock through a pattern. Returns the chirps that fit it, or −1 if too many are another packet's. */
int dechirp_patterns_follow(const dechirp_node *node, const dechirp_shape *shape, dechirp_clock *clock, uint16_t pattern);
uint16_t dechirp_patterns_best(const dechirp_node *node, const uint16_t *against);

typedef struct {
    uint16_t against[MAX_PATTERNS];
    uint16_t best;
    uint8_t fitting_chirps;
} dechirp_match;

/* dechirp_acquire reads this far before run_end, and this far after it besides a pattern. */
enum { ACQUIRE_CHIRPS_BEFORE = 13, ACQUIRE_CHIRPS_AFTER = 8 };
/* Looks for a packet where the hunt has ended. If there is one, it sets the node's shape, leaves the node's
 * clock at the pattern's end, and returns 1. */
int dechirp_acquire(dechirp_node *node, dechirp_match *match);

/* Takes a packet of paper mode, which ended at a count of the ring's readings. */
void dechirp_paper_hear(dechirp_node *node, const dechirp_match *match, uint32_t reading);

void dechirp_dense_begin(dechirp_node *node, const dechirp_match *match);
/* Reads one chirp. */
void dechirp_dense_step(dechirp_node *node);
/* Whether the packet that is being read may be false or cut off, so that a preamble is not just some of its data. */
int dechirp_dense_may_have_ended(const dechirp_dense_state *dense);

/* Decodes bytes from count odds, which are in the order of their places. */
void dechirp_viterbi_decode(dechirp_viterbi *viterbi, const int8_t *odds, uint16_t count, uint8_t *data, uint8_t bytes);

/* Takes a dense packet whose check holds. Returns 0 if its header is impossible. */
int dechirp_assemble(dechirp_node *node, const uint8_t *packet, uint8_t blocks);

/* Calls back if a message's CRC-32, which follows it, holds. Returns whether it did. */
int dechirp_deliver(dechirp_node *node, const uint8_t *sealed, uint16_t length);

#endif
