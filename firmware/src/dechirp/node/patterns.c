#include "stages.h"

/* Many patterns share a drop, so each chirp is measured once for each drop that occurs in it. */
enum { GRID = DECHIRP_DROP_GRID, COARSE_GRID = 32, SCANNED_TURNS = 16 };

enum {
    MAX_STRANGERS = 3,
    TIMING_MISFIT = MISFIT_ONE / 3 /* what an error of a reading can cost a sharp shape */
};

static size_t on_grid(uint8_t drop) { return (drop + 1U) / (256 / GRID) % GRID; }

/* A chirp that drops at a phase is the shape turned back by as much. */
static uint16_t turn_of(size_t drop, uint32_t grid) { return (uint16_t)(TURN - drop * (TURN / grid)); }

void dechirp_patterns_survey(dechirp_node *node) {
    const uint8_t *drops = node->book.drops;
    for (size_t p = 0; p < node->book.patterns; p++) {
        for (size_t i = 0; i < node->book.pattern_chirps; i++) {
            const size_t drop = on_grid(*drops++);
            node->drops_used[i][drop / 8] |= (uint8_t)(1 << drop % 8);
        }
    }
}

/* Lists the drops that occur in a chirp, and returns their number. */
static size_t list_drops(const dechirp_node *node, size_t chirp, uint8_t *drops) {
    size_t count = 0;
    for (size_t byte = 0; byte < GRID / 8; byte++) {
        uint8_t drop = (uint8_t)(8 * byte);
        for (unsigned used = node->drops_used[chirp][byte]; used != 0; used >>= 1, drop++) {
            if (used & 1) drops[count++] = drop;
        }
    }
    return count;
}

/* Adds to each pattern's sum the cost of its drop in a chirp. */
static void add_costs(const dechirp_node_book *book, size_t chirp, const uint16_t *costs, uint16_t *sums) {
    const size_t stride = book->pattern_chirps;
    const uint16_t *end = sums + book->patterns;
    const uint8_t *pattern = book->drops;
    do {
        *sums++ += costs[on_grid(pattern[chirp])];
        pattern += stride;
    } while (sums != end);
}

void dechirp_patterns_weigh(const dechirp_node *node, const dechirp_shape *shape, uint32_t start, uint32_t period,
                            uint16_t *against) {
    uint16_t costs[GRID] = {0};
    uint8_t drops[GRID];
    for (size_t p = 0; p < node->book.patterns; p++) against[p] = 0;

    for (size_t i = 0; i < node->book.pattern_chirps; i++, start += period) {
        dechirp_chirp chirp;
        dechirp_chirp_load(&chirp, shape, &node->ring, start, period);
        const size_t count = list_drops(node, i, drops);
        uint16_t best = UINT16_MAX;
        for (size_t k = 0; k < count; k++) {
            const uint16_t turn = turn_of(drops[k], GRID);
            costs[drops[k]] = dechirp_chirp_loss(&chirp, turn) + dechirp_chirp_edge_loss(&chirp, turn);
            best = (uint16_t)least(best, costs[drops[k]]);
        }
        for (size_t k = 0; k < count; k++) costs[drops[k]] = dechirp_chirp_evidence(&chirp, costs[drops[k]], best);
        add_costs(&node->book, i, costs, against);
    }
}

uint16_t dechirp_patterns_misfit(const dechirp_node *node, const dechirp_shape *shape, uint32_t start, uint16_t turn,
                                 uint16_t *scratch) {
    uint16_t costs[GRID] = {0};
    uint8_t drops[GRID];
    for (size_t p = 0; p < node->book.patterns; p++) scratch[p] = 0;

    for (size_t i = 0; i < HEADER_CHIRPS; i++, start += node->learnt.period) {
        dechirp_window window;
        dechirp_window_load(&window, &node->ring, start, node->learnt.period, shape->low);
        uint16_t misfit = 0;
        for (size_t k = 0, count = list_drops(node, i, drops), measured = GRID; k < count; k++) {
            const size_t coarse = (drops[k] + GRID / COARSE_GRID / 2U) / (GRID / COARSE_GRID);
            if (coarse != measured) misfit = dechirp_shape_misfit(shape, &window, turn + turn_of(coarse, COARSE_GRID));
            measured = coarse;
            costs[drops[k]] = misfit;
        }
        add_costs(&node->book, i, costs, scratch);
    }
    return scratch[dechirp_patterns_best(node, scratch)];
}

uint16_t dechirp_patterns_best(const dechirp_node *node, const uint16_t *against) {
    uint16_t best = 0;
    for (uint16_t p = 1; p < node->book.patterns; p++) {
        if (against[p] < against[best]) best = p;
    }
    return best;
}

static uint16_t least_misfit(const dechirp_chirp *chirp) {
    int32_t best = UINT16_MAX;
    for (uint32_t turn = 0; turn < TURN; turn += TURN / SCANNED_TURNS) {
        best = least(best, dechirp_shape_misfit(chirp->shape, &chirp->window, (uint16_t)turn));
    }
    return (uint16_t)best;
}

/* How far a chirp's misfit is past the tolerance, if it clearly drops elsewhere. One that is merely drowned
 * fits no turn, and gives 0. */
static int32_t strangeness(const dechirp_chirp *chirp, uint16_t turn) {
    const uint16_t tolerance = dechirp_shape_tolerance(chirp->shape);
    const uint16_t misfit = dechirp_shape_misfit(chirp->shape, &chirp->window, turn);
    if (misfit <= tolerance) return 0;
    const uint16_t elsewhere = least_misfit(chirp);
    return elsewhere < tolerance && 2 * elsewhere < misfit ? misfit - tolerance : 0;
}

int dechirp_patterns_follow(const dechirp_node *node, const dechirp_shape *shape, dechirp_clock *clock, uint16_t pattern) {
    int fitting = 0;
    int strangers = 0;
    int far_strangers = 0;
    dechirp_chirp chirp;
    for (size_t i = 0; i < node->book.pattern_chirps; i++) {
        dechirp_chirp_load(&chirp, shape, &node->ring, clock->start, clock->period);
        const uint16_t turn = turn_of(node->book.drops[(size_t)pattern * node->book.pattern_chirps + i], 256);
        const uint16_t loss = dechirp_chirp_loss(&chirp, turn);
        fitting += dechirp_chirp_fits(&chirp, loss);
        const int32_t excess = strangeness(&chirp, turn);
        strangers += excess > 0;
        far_strangers += excess > TIMING_MISFIT;
        if (strangers > MAX_STRANGERS || 3 * far_strangers > node->book.pattern_chirps) return -1;

        dechirp_clock_correct(clock, &chirp, turn, loss, 0);
        dechirp_clock_advance(clock, 4);
    }
    if (node->book.mode == DECHIRP_LORABEE_DENSE || strangers < 2) return fitting;

    /* A longer packet can resemble a signature, but it goes on. */
    dechirp_chirp_load(&chirp, shape, &node->ring, clock->start, clock->period);
    return !chirp.is_quiet && least_misfit(&chirp) < dechirp_shape_tolerance(shape) && chirp.shape == shape ? -1 : fitting;
}
