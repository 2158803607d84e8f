/* The transport of one loop. It gives each query an unpredictable id, and moves on to a new channel
 * often, since a channel keeps one source port. An old channel closes when its last query ends. */
#ifndef LIS_RESOLVER_CHANNELS_H
#define LIS_RESOLVER_CHANNELS_H

#include "base/random.h"
#include "resolver/channel.h"

/* Start with a zeroed one, and set `loop`, `timeout` and both callbacks in `owner`. */
struct channels {
    struct transport transport;
    struct link open; /* newest last */
    size_t count;
    size_t id_bytes_left;
    uint8_t id_bytes[RANDOM_MAX_BYTES];
    struct channel_owner owner;
};

void channels_init(struct channels *channels);
void channels_close(struct channels *channels);

/* Sends what waits, and closes old channels that are idle. Returns when to call it again. */
microseconds channels_flush(struct channels *channels, microseconds now);
void channels_catch_up(struct channels *channels);

#endif
