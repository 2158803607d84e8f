#include "control/network.h"

#define LATE_MARGIN (30 * MILLISECOND)
/* A name server's count of our queries takes seconds to fade, and until it has, the resolver's own
 * retries keep it up. So after a cut nothing is sent for a while. */
#define PAUSE (2500 * MILLISECOND)

enum {
    FIRST_WINDOW = 4,
    WINDOW_ONCE_HEARD = 16,
    ANSWERS_A_STEP = 4,
    SAMPLES_TO_JUDGE = 32,
    SAMPLES_OF_LATENESS = 16,
    SAMPLES_TO_GET_USED = 512,
    LATE_FACTOR = 2,
    MIN_RATE_TO_BLAME = 100,
    MIN_RATE = 20
};

/* However widely its delays are spread, fewer than half can be over twice their mean. */
static const double LATE_SHARE_TO_CUT = 0.6;
static const double LATE_SHARE_TO_SUSPECT = 0.3;
/* Each overshoot harms the calls in that network, so it grows back more slowly than a resolver. */
static const double GROWTH = 0.001;
/* A limit lets a burst of twice its rate through, and some answers come even past it. */
static const double FIRST_CUT = 0.27;
static const double LATER_CUT = 0.7;

void network_speed_init(struct network_speed *speed)
{
    *speed = (struct network_speed){.throttle.window = FIRST_WINDOW};
}

void network_note_silence(struct network_speed *speed)
{
    if (speed->throttle.window < WINDOW_ONCE_HEARD) {
        speed->throttle.window = WINDOW_ONCE_HEARD;
    }
}

static void grow(struct network_speed *speed, size_t waiting, microseconds now)
{
    struct throttle *throttle = &speed->throttle;
    const bool is_full = 2 * (double)waiting >= throttle->window;
    if (throttle->window < WINDOW_ONCE_HEARD) {
        throttle->window = WINDOW_ONCE_HEARD;
    } else if (happened_within(throttle->cut_at, LIMIT_LIFE, now)) {
        throttle_recover(throttle, GROWTH, is_full, now);
    } else if (is_full) {
        throttle->window += 1.0 / ANSWERS_A_STEP;
    }
}

static void cut(struct network_speed *speed, microseconds now)
{
    struct throttle *throttle = &speed->throttle;
    const double answered = meter_read(&speed->answers, SECOND, now);
    const double old = throttle_rate(throttle, now);
    /* At a low rate, we are not the cause. */
    if (old == 0 && answered < MIN_RATE_TO_BLAME) {
        return;
    }
    const double rate = old == 0 ? answered * FIRST_CUT : old * LATER_CUT;
    throttle_cut(throttle, real_clamp(throttle->window / 2, WINDOW_ONCE_HEARD, throttle->window),
                 rate < MIN_RATE ? MIN_RATE : rate, now);
    pace_pause(&throttle->pace, now + PAUSE);
    speed->late_share = 0;
}

void network_note_answer(struct network_speed *speed, microseconds delay, size_t waiting,
                         microseconds now)
{
    meter_count(&speed->answers, 1, SECOND, now);
    if (happened_within(speed->throttle.cut_at, PAUSE, now)) {
        return;
    }
    const double limit = LATE_FACTOR * speed->usual_delay + LATE_MARGIN;
    const bool is_late = speed->samples >= SAMPLES_TO_JUDGE && (double)delay > limit;
    /* Lateness that we may be causing must not become usual. */
    const bool may_be_ours = is_late && throttle_rate(&speed->throttle, now) >= 2 * MIN_RATE;
    if (delay != NEVER && !may_be_ours) {
        speed->samples += speed->samples < SAMPLES_TO_GET_USED;
        speed->usual_delay += ((is_late ? limit : (double)delay) - speed->usual_delay) /
                              (is_late ? SAMPLES_TO_GET_USED : speed->samples);
    }
    if (!is_late) {
        grow(speed, waiting, now);
    }
    speed->late_share += (is_late - speed->late_share) / SAMPLES_OF_LATENESS;
    if (speed->late_share > LATE_SHARE_TO_CUT) {
        cut(speed, now);
    }
}

bool network_was_slow(const struct network_speed *speed, microseconds since)
{
    return (speed->throttle.cut_at != 0 && speed->throttle.cut_at + PAUSE >= since) ||
           speed->late_share > LATE_SHARE_TO_SUSPECT;
}

void network_note_error(struct network_speed *speed, size_t waiting, microseconds now)
{
    grow(speed, waiting, now);
}
