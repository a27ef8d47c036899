/* Paper mode's packets have no numbers. A lost one shows only as a longer pause, and a sender may also just be
 * uneven. So each packet is tried as the end of a header, at every number of attempts, both by the rhythm and by
 * the order alone. Each header that passes gets a reader, and the CRC-32 tells which was right. */
#include "stages.h"

enum {
    PAUSES_KEPT = 31,
    RIVAL_PACKETS = 2 * DECHIRP_LORABEE_MAX_ATTEMPTS /* within so many, readers are guesses at one message */
};

static const dechirp_vote *vote_before(const dechirp_paper_state *paper, uint16_t back) {
    return &paper->votes[(paper->heard - 1 - back) % DECHIRP_PAPER_VOTES];
}

/* A bit's odds are those of the best signature with a 1 there, against the best with a 0. */
static void record_vote(dechirp_node *node, const dechirp_match *match, uint32_t reading) {
    dechirp_paper_state *paper = &node->mode.paper;
    dechirp_vote *vote = &paper->votes[paper->heard % DECHIRP_PAPER_VOTES];
    const uint32_t pause = (reading - paper->last_reading) / (node->nominal_period / READING);
    vote->pause_chirps = paper->heard == 0 || pause > UINT16_MAX ? UINT16_MAX : (uint16_t)pause;
    paper->last_reading = reading;
    paper->heard++;

    for (uint8_t bit = 0; bit < node->book.bits; bit++) {
        const unsigned flag = 1U << (node->book.bits - 1 - bit);
        int32_t rival = UINT16_MAX;
        for (unsigned p = 0; p < node->book.patterns; p++) {
            if ((p ^ match->best) & flag) rival = least(rival, match->against[p]);
        }
        const int32_t margin = least((rival - match->against[match->best]) / (NAT / NATS_STORED) + 1, INT8_MAX);
        vote->odds[bit] = (int8_t)(match->best & flag ? margin : -margin);
    }
}

/* The mean of the recent pauses that hold no lost packet: those under 1.5 times the lowest eighth. */
static uint16_t usual_pause(const dechirp_paper_state *paper) {
    uint16_t sorted[PAUSES_KEPT] = {0};
    const size_t count = paper->heard < PAUSES_KEPT ? (size_t)paper->heard : PAUSES_KEPT;
    for (size_t i = 0; i < count; i++) {
        const uint16_t pause = vote_before(paper, (uint16_t)i)->pause_chirps;
        size_t at = i;
        for (; at > 0 && sorted[at - 1] > pause; at--) sorted[at] = sorted[at - 1];
        sorted[at] = pause;
    }

    uint32_t sum = sorted[0];
    uint32_t singles = 1;
    while (singles < count && 2 * (uint32_t)sorted[singles] < 3 * (uint32_t)sorted[count / 8]) sum += sorted[singles++];
    return (uint16_t)most((int32_t)((sum + singles / 2) / singles), 1);
}

/* The slots from the packet before a vote to the vote. */
static uint16_t slots_to(const dechirp_paper_state *paper, const dechirp_vote *vote, uint8_t by_rhythm) {
    if (!by_rhythm) return 1;
    return (uint16_t)most(((int32_t)vote->pause_chirps + paper->usual_pause_chirps / 2) / paper->usual_pause_chirps, 1);
}

/* How many of the latest pauses, up to a limit, hold no lost packet. */
static uint16_t even_pauses(const dechirp_paper_state *paper, uint32_t limit) {
    uint16_t count = 0;
    while (count < limit && count < paper->heard && slots_to(paper, vote_before(paper, count), 1) == 1) count++;
    return count;
}

static uint32_t pieces_in(const dechirp_node *node, uint32_t bytes) { return (8 * bytes + node->book.bits - 1) / node->book.bits; }

static void write_piece(dechirp_paper_reader *reader, uint8_t bits) {
    uint32_t at = reader->slot / reader->attempts * bits;
    for (uint8_t i = 0; i < bits && at < 8 * (uint32_t)sizeof reader->frame; i++, at++) {
        const uint8_t flag = (uint8_t)(0x80 >> at % 8);
        reader->frame[at / 8] = reader->odds[i] > 0 ? reader->frame[at / 8] | flag : reader->frame[at / 8] & (uint8_t)~flag;
    }
}

/* Adds a vote to its piece. The agreement falls by the odds that the attempts cancel. */
static void add_vote(dechirp_paper_reader *reader, uint8_t bits, const dechirp_vote *vote, uint32_t slot) {
    if (slot / reader->attempts != reader->slot / reader->attempts) {
        write_piece(reader, bits);
        for (uint8_t i = 0; i < bits; i++) reader->odds[i] = 0;
    }
    reader->slot = slot;
    for (uint8_t i = 0; i < bits; i++) {
        const int32_t before = reader->odds[i];
        const int32_t added = (int32_t)vote->odds[i];
        if (before * added < 0) reader->agreement -= least(magnitude(before), magnitude(added));
        reader->odds[i] = (int16_t)(before + added);
    }
}

/* Reads the votes so far, as if the newest were in a slot of a message. Pieces that were not heard are zeros. */
static void replay(const dechirp_node *node, dechirp_paper_reader *reader, uint16_t newest_slot) {
    const dechirp_paper_state *paper = &node->mode.paper;
    uint16_t back = 0;
    uint16_t slot = newest_slot;
    while (back + 1U < paper->heard && back + 1 < DECHIRP_PAPER_VOTES) {
        const uint16_t slots = slots_to(paper, vote_before(paper, back), reader->by_rhythm);
        if (slots > slot) break;
        slot -= slots;
        back++;
    }

    reader->slot = slot;
    reader->agreement = 0;
    for (size_t i = 0; i < 8; i++) reader->odds[i] = 0;
    for (size_t i = 0; i < PAPER_HEADER_BYTES; i++) reader->frame[i] = 0;
    add_vote(reader, node->book.bits, vote_before(paper, back), slot);
    while (back-- > 0) {
        const dechirp_vote *vote = vote_before(paper, back);
        add_vote(reader, node->book.bits, vote, reader->slot + slots_to(paper, vote, reader->by_rhythm));
    }
    write_piece(reader, node->book.bits);
}

/* Returns a free reader. If there is none, it frees the worst: one of an earlier message, or of least agreement. */
static dechirp_paper_reader *spare_reader(dechirp_paper_state *paper) {
    dechirp_paper_reader *worst = paper->readers;
    for (size_t i = 0; i < DECHIRP_PAPER_READERS; i++) {
        dechirp_paper_reader *reader = &paper->readers[i];
        if (reader->length == 0) return reader;
        const int is_old = paper->heard - reader->born > RIVAL_PACKETS;
        const int worst_is_old = paper->heard - worst->born > RIVAL_PACKETS;
        if (is_old == worst_is_old ? reader->agreement < worst->agreement : is_old) worst = reader;
    }
    worst->length = 0;
    return worst;
}

/* Tries each header that would have ended since the packet before the newest. Returns whether one passed. */
static int find_headers(dechirp_node *node, uint8_t attempts, uint8_t by_rhythm) {
    dechirp_paper_state *paper = &node->mode.paper;
    const uint16_t header_slots = (uint16_t)(pieces_in(node, PAPER_HEADER_BYTES) * attempts);
    const int32_t ends = least(slots_to(paper, vote_before(paper, 0), by_rhythm), attempts + 1);
    int any_passed = 0;
    for (int32_t past = 0; past < ends; past++) {
        dechirp_paper_reader *reader = spare_reader(paper);
        reader->attempts = attempts;
        reader->by_rhythm = by_rhythm;
        reader->born = paper->heard;
        replay(node, reader, (uint16_t)(header_slots - 1 + past));

        const uint16_t length = (uint16_t)((unsigned)reader->frame[0] << 8 | reader->frame[1]);
        if (length == 0 || ((unsigned)reader->frame[2] << 8 | reader->frame[3]) != dechirp_paper_check(length, attempts)) continue;
        if (length > DECHIRP_NODE_MAX_MESSAGE_BYTES) {
            node->counts.too_long++;
        } else {
            reader->length = length;
            any_passed = 1;
        }
    }
    return any_passed;
}

/* Gives the newest vote to a reader, and returns whether its message is whole. */
static int read_on(dechirp_node *node, dechirp_paper_reader *reader) {
    const dechirp_paper_state *paper = &node->mode.paper;
    const dechirp_vote *vote = vote_before(paper, 0);
    const uint32_t slot = reader->slot + slots_to(paper, vote, reader->by_rhythm);
    const uint32_t last_piece = pieces_in(node, (uint32_t)PAPER_HEADER_BYTES + reader->length + SEAL_BYTES) - 1;
    if (slot / reader->attempts > last_piece) {
        reader->length = 0;
        return 0;
    }

    add_vote(reader, node->book.bits, vote, slot);
    if (slot / reader->attempts < last_piece) return 0;
    write_piece(reader, node->book.bits);
    return dechirp_deliver(node, reader->frame + PAPER_HEADER_BYTES, reader->length);
}

void dechirp_paper_hear(dechirp_node *node, const dechirp_match *match, uint32_t reading) {
    dechirp_paper_state *paper = &node->mode.paper;
    dechirp_clock_learn(node, 4 * match->fitting_chirps >= 3 * node->book.pattern_chirps);
    record_vote(node, match, reading);
    paper->usual_pause_chirps = usual_pause(paper);

    for (size_t i = 0; i < DECHIRP_PAPER_READERS; i++) {
        if (paper->readers[i].length == 0 || !read_on(node, &paper->readers[i])) continue;
        for (size_t rival = 0; rival < DECHIRP_PAPER_READERS; rival++) paper->readers[rival].length = 0;
    }

    /* Until a packet is lost, the rhythm reads a header as the order does. */
    const uint32_t header_pieces = pieces_in(node, PAPER_HEADER_BYTES);
    const uint32_t even = even_pauses(paper, header_pieces * DECHIRP_LORABEE_MAX_ATTEMPTS);
    for (uint8_t attempts = 1; attempts <= (uint8_t)DECHIRP_LORABEE_MAX_ATTEMPTS; attempts++) {
        if (find_headers(node, attempts, 0) || even < header_pieces * attempts) find_headers(node, attempts, 1);
    }
}
