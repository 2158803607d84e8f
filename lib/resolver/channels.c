#include "resolver/channels.h"

#include "resolver/watch.h"

#define CHANNEL_LIFE SECOND

enum {
    QUERIES_A_CHANNEL = 8192,
    MAX_CHANNELS = 64 /* with this many open, old channels stay in use */
};

static struct channel *channel_of(struct link *link)
{
    return CONTAINER_OF(link, struct channel, link);
}

static bool is_spent(const struct channel *channel, microseconds now)
{
    return channel->queries_sent >= QUERIES_A_CHANNEL || now >= channel->opened_at + CHANNEL_LIFE;
}

static struct channel *latest_channel_for(struct channels *channels, const struct attempt *attempt,
                                          bool on_any_path)
{
    for (struct link *link = channels->open.previous; link != &channels->open;
         link = link->previous) {
        struct channel *channel = channel_of(link);
        if (channel->resolver == attempt->resolver && channel->over_tcp == attempt->over_tcp &&
            (on_any_path || channel->path == attempt->path) && !channel_has_failed(channel)) {
            return channel;
        }
    }
    return NULL;
}

static struct channel *channel_for(struct channels *channels, const struct attempt *attempt,
                                   microseconds now)
{
    const bool has_too_many = channels->count >= MAX_CHANNELS;
    struct channel *latest = latest_channel_for(channels, attempt, has_too_many);
    if (latest != NULL && latest->queries.count < MAX_OPEN_QUERIES &&
        (!is_spent(latest, now) || has_too_many)) {
        return latest;
    }
    struct channel *fresh = channel_open(&channels->owner, attempt, now);
    if (fresh == NULL) {
        return latest_channel_for(channels, attempt, true);
    }
    list_move_last(&channels->open, &fresh->link);
    channels->count++;
    return fresh;
}

static bool draw_id(struct channels *channels, uint8_t *query)
{
    if (channels->id_bytes_left == 0) {
        if (!random_fill(channels->id_bytes, sizeof channels->id_bytes)) {
            return false;
        }
        channels->id_bytes_left = sizeof channels->id_bytes;
    }
    channels->id_bytes_left -= NS_INT16SZ;
    memcpy(query, channels->id_bytes + channels->id_bytes_left, NS_INT16SZ);
    return true;
}

static bool send_query(struct transport *transport, struct attempt *attempt, uint8_t *query,
                       size_t length, microseconds now)
{
    struct channels *channels = CONTAINER_OF(transport, struct channels, transport);
    struct channel *channel = channel_for(channels, attempt, now);
    while (channel != NULL && draw_id(channels, query)) {
        if (!open_queries_use_id(&channel->queries, query)) {
            return channel_send(channel, attempt, query, length, now);
        }
    }
    return false;
}

void channels_init(struct channels *channels)
{
    channels->transport.send = send_query;
    list_init(&channels->open);
    datagram_inbox_init(&channels->owner.inbox);
}

void channels_close(struct channels *channels)
{
    for (struct link *link; (link = list_take_first(&channels->open)) != NULL;) {
        channel_close(channel_of(link));
    }
    watch_close(channels->owner.flood_timer);
    channels->owner.flood_timer = NULL;
}

void channels_catch_up(struct channels *channels)
{
    for (struct link *link = channels->open.next; link != &channels->open; link = link->next) {
        channel_catch_up(channel_of(link));
    }
}

/* A resolver takes few TCP connections, so an idle one is not kept (RFC 7766 section 6.2.3). */
static bool is_finished(const struct channel *channel, microseconds now)
{
    return channel->queries.count == 0 &&
           (channel->over_tcp || channel_has_failed(channel) || is_spent(channel, now));
}

microseconds channels_flush(struct channels *channels, microseconds now)
{
    microseconds due = NEVER;
    for (struct link *link = channels->open.next, *next; link != &channels->open; link = next) {
        struct channel *channel = channel_of(link);
        due = least(due, channel_flush(channel, now));
        next = link->next;
        if (is_finished(channel, now)) {
            channel_close(channel);
            channels->count--;
        } else if (!is_spent(channel, now)) {
            due = least(due, channel->opened_at + CHANNEL_LIFE);
        }
    }
    return due;
}
