#include "stages.h"

/* Deviations, in 2^−20 of a chirp. */
#define ONE (INT64_C(1) << 20)
#define UNKNOWN_PERIOD (ONE / 300)  /* so 0.5% is no surprise */
#define SENDERS_PERIOD (ONE / 8000) /* between one packet and the next */
#define PERIOD_WANDER INT64_C(4)    /* a chirp */
#define START_WANDER (ONE / 1000)   /* a chirp */
#define UNKNOWN_START (ONE / 16)
#define READING_JITTER (ONE / 160)
#define STEERING_JITTER (ONE / 80) /* of dense mode's data chirps */

#define PROBE (ONE / 32) /* to each side of a turn */

enum { PERIOD_LIMIT = 50 /* the period stays within 1/50 of the nominal */ };

void dechirp_clock_reset(dechirp_clock *clock, uint32_t period) {
    *clock = (dechirp_clock){.period = period, .period_variance = UNKNOWN_PERIOD * UNKNOWN_PERIOD};
}

void dechirp_clock_begin(dechirp_clock *clock, uint32_t start) {
    clock->start = start;
    clock->start_variance = UNKNOWN_START * UNKNOWN_START;
    clock->covariance = 0;
}

void dechirp_clock_correct(dechirp_clock *clock, const dechirp_chirp *chirp, uint16_t turn, uint16_t loss, int is_steered) {
    if (!dechirp_chirp_fits(chirp, loss)) return;

    /* A parabola through three losses gives the chirp's delay, and its variance as probe²/curvature. */
    const uint16_t probe = (uint16_t)(PROBE * TURN / ONE);
    const int32_t if_late = dechirp_chirp_loss(chirp, turn - probe);
    const int32_t if_early = dechirp_chirp_loss(chirp, turn + probe);
    const int32_t curvature = most(if_late + if_early - 2 * (int32_t)loss, magnitude(if_early - if_late) / 2);
    if (curvature < NAT / 4) return;
    const int64_t delay = (int32_t)PROBE * (if_early - if_late) / (2 * curvature);
    const int64_t variance = (int64_t)((int32_t)(PROBE * PROBE) / curvature) * NAT +
                             (is_steered ? STEERING_JITTER * STEERING_JITTER : READING_JITTER * READING_JITTER);

    const int64_t total = clock->start_variance + variance;
    const int64_t start_gain = clock->start_variance * ONE / total;
    const int64_t period_gain = clock->covariance * ONE / total;
    const int64_t delay_time = delay * clock->period / ONE;
    clock->start += (uint32_t)(delay_time * start_gain / ONE);
    clock->period += (uint32_t)(delay_time * period_gain / ONE);
    clock->period_variance -= clock->covariance * period_gain / ONE;
    clock->covariance -= clock->covariance * start_gain / ONE;
    clock->start_variance -= clock->start_variance * start_gain / ONE;
}

void dechirp_clock_advance(dechirp_clock *clock, uint8_t quarters) {
    const int64_t gained = clock->period_variance * quarters / 4;
    clock->start = quarters_on(clock->start, clock->period, quarters);
    clock->start_variance += (2 * clock->covariance + gained) * quarters / 4 + START_WANDER * START_WANDER;
    clock->covariance += gained;
    clock->period_variance += PERIOD_WANDER * PERIOD_WANDER;
}

void dechirp_clock_learn(dechirp_node *node, int was_read) {
    dechirp_clock *learnt = &node->learnt;
    const int32_t nominal = (int32_t)node->nominal_period;
    if (was_read) {
        learnt->period = (uint32_t)(nominal + limited((int32_t)node->clock.period - nominal, nominal / PERIOD_LIMIT));
        learnt->period_variance = node->clock.period_variance + SENDERS_PERIOD * SENDERS_PERIOD;
        return;
    }

    learnt->period_variance *= 2;
    if (learnt->period_variance > UNKNOWN_PERIOD * UNKNOWN_PERIOD) {
        learnt->period_variance = UNKNOWN_PERIOD * UNKNOWN_PERIOD;
        learnt->period = (uint32_t)(nominal + ((int32_t)learnt->period - nominal) * 3 / 4);
    }
}
