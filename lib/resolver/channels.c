#include "resolver/channels.h"

#define CHANNEL_LIFE SECOND
#define TIDYING_INTERVAL (500 * MILLISECOND)

enum {
    QUERIES_A_CHANNEL = 8192,
    MAX_CHANNELS = 64, /* with this many open, old channels stay in use */
    ID_SIZE = 2
};

static struct channel *channel_of(struct link *link)
{
    return CONTAINER_OF(link, struct channel, link);
}

static bool is_spent(const struct channel *channel, microseconds now)
{
    return channel->queries_sent >= QUERIES_A_CHANNEL || now >= channel->opened_at + CHANNEL_LIFE;
}

static struct channel *channel_for(struct channels *channels, const struct attempt *attempt,
                                   microseconds now)
{
    struct channel *latest = NULL;
    for (struct link *link = channels->open.previous; link != &channels->open && latest == NULL;
         link = link->previous) {
        struct channel *channel = channel_of(link);
        if (channel->resolver == attempt->resolver && channel->over_tcp == attempt->over_tcp) {
            latest = channel;
        }
    }
    if (latest != NULL && (!is_spent(latest, now) || channels->count >= MAX_CHANNELS)) {
        return latest;
    }
    struct channel *fresh =
        channel_open(&channels->owner, attempt->resolver, attempt->over_tcp, now);
    if (fresh == NULL) {
        return latest;
    }
    list_move_last(&channels->open, &fresh->link);
    channels->count++;
    return fresh;
}

/* c-ares's own ids are weak. It keeps ours, and tells equal ones apart by their questions. */
static bool send_query(struct transport *transport, struct attempt *attempt, uint8_t *query,
                       size_t length, microseconds now)
{
    struct channels *channels = CONTAINER_OF(transport, struct channels, transport);
    if (channels->id_bytes_left == 0) {
        if (!random_fill(channels->id_bytes, sizeof channels->id_bytes)) {
            return false;
        }
        channels->id_bytes_left = sizeof channels->id_bytes;
    }
    channels->id_bytes_left -= ID_SIZE;
    memcpy(query, channels->id_bytes + channels->id_bytes_left, ID_SIZE);
    struct channel *channel = channel_for(channels, attempt, now);
    return channel != NULL && channel_send(channel, attempt, query, length);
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
}

void channels_catch_up(struct channels *channels)
{
    for (struct link *link = channels->open.next; link != &channels->open; link = link->next) {
        channel_catch_up(channel_of(link));
    }
}

microseconds channels_flush(struct channels *channels, microseconds now)
{
    if (now >= channels->next_tidying) {
        channels->next_tidying = now + TIDYING_INTERVAL;
        channels_catch_up(channels);
    }
    bool unsent = false;
    for (struct link *link = channels->open.next, *next; link != &channels->open; link = next) {
        struct channel *channel = channel_of(link);
        channel_flush(channel);
        next = link->next;
        if (channel->queries_open == 0 && is_spent(channel, now)) {
            channel_close(channel);
            channels->count--;
        }
    }
    /* A failure found just now may have moved its queries to a channel already passed. */
    for (struct link *link = channels->open.next; link != &channels->open; link = link->next) {
        unsent = unsent || channel_of(link)->outbox.count > 0 || channel_of(link)->error != 0;
    }
    return unsent ? now : channels->count > 0 ? channels->next_tidying : NEVER;
}
