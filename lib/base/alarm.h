/* Alarms in order of their time: an intrusive pairing heap, so setting one cannot fail. An alarm
 * starts zeroed, and its owner clears it before freeing it. */
#ifndef LIS_BASE_ALARM_H
#define LIS_BASE_ALARM_H

#include "base/time.h"

#include <stdbool.h>

struct alarm {
    microseconds due;
    void (*ring)(struct alarm *alarm, microseconds now);
    struct alarm *child;
    struct alarm *sibling;
    struct alarm **place; /* what points to it; NULL when it is not set */
};

struct alarms {
    struct alarm *first;
};

void alarm_set(struct alarms *alarms, struct alarm *alarm, microseconds due);
void alarm_clear(struct alarm *alarm);

/* Clears and rings the first alarm, if it is due. Says whether it did. */
bool alarms_ring_one(struct alarms *alarms, microseconds now);

static inline bool alarm_is_set(const struct alarm *alarm)
{
    return alarm->place != 0;
}

static inline microseconds alarms_next_due(const struct alarms *alarms)
{
    return alarms->first ? alarms->first->due : NEVER;
}

#endif
