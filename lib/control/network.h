/* The second level of congestion control: how fast one network's name servers may be asked. A
 * network is an IPv4 /16 or an IPv6 /32. It starts gently and speeds up as it answers.
 *
 * A name server that limits its rate shows behind a resolver only as delay, since the resolver asks
 * it again. So a network is slowed when many answers take far longer than is usual for it. */
#ifndef LIS_CONTROL_NETWORK_H
#define LIS_CONTROL_NETWORK_H

#include "control/throttle.h"

struct network_speed {
    struct throttle throttle;
    struct meter answers;
    uint32_t samples;
    double usual_delay; /* in microseconds */
    double late_share;
};

void network_speed_init(struct network_speed *speed);

/* `delay` is how long the resolver had the query, or NEVER if it failed the name at first.
 * `waiting` is the number of the network's queries that are out and not overdue. */
void network_note_answer(struct network_speed *speed, microseconds delay, size_t waiting,
                         microseconds now);
/* Whether it was slowed at that time or since, or seems about to be. */
bool network_was_slow(const struct network_speed *speed, microseconds since);
/* A prompt error, which is the zone's own. */
void network_note_error(struct network_speed *speed, size_t waiting, microseconds now);
/* Silence says nothing of the network's other ranges. This lets them be tried a little sooner. */
void network_note_silence(struct network_speed *speed);

#endif
