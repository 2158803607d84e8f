/* What both levels of congestion control are made of: a window of queries at once, and a rate.
 * After a cut both grow back slowly at first, so that most time is spent below the limit that was
 * met, and then faster, in case it has gone. Nothing here owns memory. */
#ifndef LIS_CONTROL_THROTTLE_H
#define LIS_CONTROL_THROTTLE_H

#include "base/time.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* When the next query may go, in nanoseconds. It starts at 0, and threads may share it. */
typedef _Atomic uint64_t pace;

/* `rate` is in queries a second, and 0 is no limit. */
size_t pace_room(const pace *next, double rate, microseconds now);
void pace_charge(pace *next, double rate, microseconds now);

static inline void pace_pause(pace *next, microseconds until)
{
    atomic_store(next, until * 1000);
}

static inline microseconds pace_due(const pace *next)
{
    return atomic_load(next) / 1000 + 1;
}

struct throttle {
    double window;
    double rate;
    pace pace;
    microseconds cut_at; /* 0 if it never was */
    microseconds grown_at;
};

void throttle_cut(struct throttle *throttle, double window, double rate, microseconds now);
/* For each answer once there has been a cut. `growth` is the share by which a limit grows in a
 * second, for each second since the cut. The window grows only if it `is_full`. */
void throttle_recover(struct throttle *throttle, double growth, bool is_full, microseconds now);

/* A limit met longer ago than this is taken to be gone. */
#define LIMIT_LIFE (60 * SECOND)

static inline bool happened_within(microseconds then, microseconds span, microseconds now)
{
    return then != 0 && now < then + span;
}

static inline double throttle_rate(const struct throttle *throttle, microseconds now)
{
    return happened_within(throttle->cut_at, LIMIT_LIFE, now) ? throttle->rate : 0;
}

static inline double real_clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

/* Counts events over about the last `span` of time. It starts zeroed. */
struct meter {
    microseconds span_ends;
    uint32_t this_span;
    uint32_t last_span;
};

static inline void meter_count(struct meter *meter, uint32_t events, microseconds span,
                               microseconds now)
{
    if (now >= meter->span_ends) {
        meter->last_span = now < meter->span_ends + span ? meter->this_span : 0;
        meter->this_span = 0;
        meter->span_ends = now + span;
    }
    meter->this_span += events;
}

static inline uint32_t meter_read(struct meter *meter, microseconds span, microseconds now)
{
    meter_count(meter, 0, span, now);
    return (uint32_t)greatest(meter->this_span, meter->last_span);
}

#endif
