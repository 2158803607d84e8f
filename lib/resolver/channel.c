#include "resolver/channel.h"

#include "resolver/watch.h"

#include <errno.h>
#include <stdlib.h>

/* Waking for every few replies would cost more than handling them. So while they come in a flood,
 * the socket is not polled, but read at this interval. */
#define FLOOD_INTERVAL ((microseconds)200)

enum {
    READS_A_TURN = 4,
    READS_TO_CATCH_UP = 256,
    MAX_CLOSES_WITHOUT_REPLY = 3, /* as many tries as RFC 9520 section 3.1 allows */
    /* Within one interval. */
    WAKINGS_TO_BEGIN_FLOOD = 4,
    REPLIES_TO_STAY_IN_FLOOD = 4,
    MIN_QUERIES_IN_FLOOD = 32
};

/* ---- The socket ---- */

static void on_socket_ready(uv_poll_t *poll, int status, int events);

static void watch_for(struct watch *watch, int events)
{
    if (events != watch->events) {
        watch->events = events;
        uv_poll_start(&watch->poll, events, on_socket_ready);
    }
}

static bool open_socket(struct channel *channel)
{
    channel->watch = watch_open_socket(channel);
    if (channel->watch != NULL) {
        watch_for(channel->watch, UV_READABLE);
    }
    return channel->watch != NULL;
}

static void end_flood(struct channel *channel)
{
    struct watch *timer = channel->owner->flood_timer;
    if (timer != NULL && timer->channel == channel) {
        timer->channel = NULL;
        watch_set_timer(timer, 0);
        watch_for(channel->watch, UV_READABLE);
    }
}

static void close_socket(struct channel *channel)
{
    end_flood(channel);
    watch_close(channel->watch);
    channel->watch = NULL;
    channel->socket_failed = channel->connected = false;
    channel->outbox.count = 0;
}

/* ---- Sending ---- */

static bool has_unsent(const struct channel *channel)
{
    return channel->over_tcp ? channel->stream->unsent_length > 0 : channel->outbox.count > 0;
}

static void send_datagrams(struct channel *channel)
{
    channel->socket_failed |= outbox_send(&channel->outbox, channel->watch->descriptor) != 0;
}

static void send_stream(struct channel *channel)
{
    struct stream *stream = channel->stream;
    const ssize_t sent =
        send(channel->watch->descriptor, stream->unsent, stream->unsent_length, MSG_NOSIGNAL);
    if (sent >= 0) {
        channel->connected = true;
        stream_note_sent(stream, (size_t)sent);
    } else if (errno != EAGAIN && errno != EINTR) {
        channel->connected |= errno == ECONNRESET || errno == EPIPE;
        channel->socket_failed = true;
    }
    watch_for(channel->watch, UV_READABLE | (has_unsent(channel) ? UV_WRITABLE : 0));
}

/* A TCP socket that was full, or still connecting, is left until libuv says that it is ready. */
static bool can_send(const struct channel *channel)
{
    return !channel_has_failed(channel) && has_unsent(channel) &&
           (channel->watch->events & UV_WRITABLE) == 0;
}

bool channel_send(struct channel *channel, struct attempt *attempt, const uint8_t *query,
                  size_t length, microseconds now)
{
    struct open_query *open = open_queries_add(&channel->queries, query, length);
    if (open == NULL) {
        return false;
    }
    open->attempt = attempt;
    open->deadline = now + channel->owner->timeout;
    if (!channel->over_tcp) {
        if (outbox_add(&channel->outbox, query, length) == DATAGRAMS_AT_ONCE) {
            send_datagrams(channel);
        }
    } else if (!stream_queue(channel->stream, query, length)) {
        open_queries_take(&channel->queries, open);
        free(open);
        return false;
    }
    channel->queries_sent++;
    return true;
}

/* ---- Losses ---- */

/* Loses the queries whose deadline is no later than `limit`. */
static void lose_queries(struct channel *channel, microseconds limit, enum loss loss)
{
    const microseconds now = monotonic_now();
    struct open_query *query;
    while ((query = open_queries_oldest(&channel->queries)) != NULL && query->deadline <= limit) {
        struct attempt *attempt = query->attempt;
        open_queries_take(&channel->queries, query);
        free(query);
        attempt_lost(attempt, loss, now);
    }
}

static bool ask_again_on_a_new_connection(struct channel *channel)
{
    stream_reset(channel->stream);
    const struct link *open = &channel->queries.by_age;
    for (struct link *link = open->next; link != open; link = link->next) {
        const struct open_query *query = open_query_of(link);
        if (!stream_queue(channel->stream, query->bytes, query->length)) {
            return false;
        }
    }
    return open_socket(channel);
}

static void handle_socket_failure(struct channel *channel)
{
    const bool try_again = channel->connected && channel->queries.count > 0 &&
                           ++channel->closes_since_reply < MAX_CLOSES_WITHOUT_REPLY;
    close_socket(channel);
    if (!try_again || !ask_again_on_a_new_connection(channel)) {
        lose_queries(channel, NEVER, LOSS_UNREACHABLE);
    }
}

/* ---- Receiving ---- */

static void deliver(struct channel *channel, const uint8_t *message, size_t length,
                    microseconds now)
{
    struct matched_reply reply;
    struct open_query *query = open_queries_match(&channel->queries, message, length, &reply);
    if (query != NULL) {
        struct attempt *attempt = query->attempt;
        free(query);
        channel->closes_since_reply = 0;
        attempt_replied(attempt, reply.message, reply.length, now);
    }
}

/* These two read once, and return whether more may be waiting. */

static bool receive_datagrams(struct channel *channel)
{
    struct datagram_inbox *inbox = &channel->owner->inbox;
    if (datagram_inbox_fill(inbox, channel->watch->descriptor) != 0) {
        channel->socket_failed = true;
        return true; /* the kernel reports an error ahead of the replies that came before it */
    }
    const microseconds now = monotonic_now();
    for (size_t i = 0; i < inbox->count; i++) {
        if ((inbox->headers[i].msg_hdr.msg_flags & MSG_TRUNC) != 0) {
            inbox->replies[i][2] |= DNS_TRUNCATED >> 8;
        }
        deliver(channel, inbox->replies[i], inbox->headers[i].msg_len, now);
    }
    return inbox->count == DATAGRAMS_AT_ONCE;
}

static bool receive_stream(struct channel *channel)
{
    size_t size;
    uint8_t *room = stream_room(channel->stream, &size);
    const ssize_t length = recv(channel->watch->descriptor, room, size, 0);
    if (length <= 0) {
        channel->connected |= length == 0 || errno == ECONNRESET;
        channel->socket_failed |= length == 0 || (errno != EAGAIN && errno != EINTR);
        return false;
    }
    stream_note_received(channel->stream, (size_t)length);
    const microseconds now = monotonic_now();
    for (struct cursor message; stream_next(channel->stream, &message);) {
        deliver(channel, message.at, message.left, now);
    }
    return true;
}

/* A failed socket is read to its end before it is closed, so that no reply is dropped. */
static void receive(struct channel *channel, unsigned max_reads)
{
    bool more = true;
    for (unsigned reads = 0;
         more && reads < (channel->socket_failed ? READS_TO_CATCH_UP : max_reads); reads++) {
        more = channel->over_tcp ? receive_stream(channel) : receive_datagrams(channel);
    }
    if (channel->socket_failed) {
        handle_socket_failure(channel);
    }
}

/* ---- The loop ---- */

static void on_flood_timer(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    struct watch *timer = CONTAINER_OF(poll, struct watch, poll);
    struct channel *channel = timer->channel;
    if (channel == NULL) {
        return;
    }
    const size_t open = channel->queries.count;
    watch_set_timer(timer, FLOOD_INTERVAL);
    receive(channel, READS_A_TURN);
    if (channel->queries.count + REPLIES_TO_STAY_IN_FLOOD > open) {
        end_flood(channel);
    }
    timer->owner->on_activity(timer->owner);
}

/* One channel at a time, and none if there can be no timer. */
static void begin_flood(struct channel *channel)
{
    struct channel_owner *owner = channel->owner;
    if (owner->flood_timer == NULL && (owner->flood_timer = watch_open_timer(owner)) != NULL) {
        uv_poll_start(&owner->flood_timer->poll, UV_READABLE, on_flood_timer);
    }
    if (owner->flood_timer != NULL && owner->flood_timer->channel == NULL) {
        owner->flood_timer->channel = channel;
        watch_set_timer(owner->flood_timer, FLOOD_INTERVAL);
        watch_for(channel->watch, 0);
    }
}

static void count_waking(struct channel *channel, microseconds now)
{
    if (now >= channel->wakings_since + FLOOD_INTERVAL) {
        channel->wakings_since = now;
        channel->wakings = 0;
    }
    if (++channel->wakings >= WAKINGS_TO_BEGIN_FLOOD && !channel->over_tcp &&
        channel->queries.count >= MIN_QUERIES_IN_FLOOD) {
        begin_flood(channel);
    }
}

static void on_socket_ready(uv_poll_t *poll, int status, int events)
{
    struct watch *watch = CONTAINER_OF(poll, struct watch, poll);
    struct channel *channel = watch->channel;
    if (status < 0) {
        /* On an error, such as from ICMP, libuv has stopped watching. */
        uv_poll_start(poll, watch->events, on_socket_ready);
    } else if ((events & UV_WRITABLE) != 0) {
        send_stream(channel);
    }
    count_waking(channel, monotonic_now());
    receive(channel, READS_A_TURN);
    channel->owner->on_activity(channel->owner);
}

void channel_catch_up(struct channel *channel)
{
    if (channel->queries.count > 0) {
        receive(channel, READS_TO_CATCH_UP);
    }
}

microseconds channel_flush(struct channel *channel, microseconds now)
{
    if (can_send(channel)) {
        (channel->over_tcp ? send_stream : send_datagrams)(channel);
    }
    const struct open_query *oldest = open_queries_oldest(&channel->queries);
    const microseconds due = oldest != NULL ? oldest->deadline : NEVER;
    if (due > now && !channel->socket_failed) {
        return due;
    }
    receive(channel, READS_TO_CATCH_UP);
    lose_queries(channel, now, LOSS_TIMEOUT);
    return now;
}

struct channel *channel_open(struct channel_owner *owner, const struct attempt *first,
                             microseconds now)
{
    struct channel *channel = calloc(1, sizeof *channel);
    if (channel == NULL) {
        return NULL;
    }
    list_init(&channel->link);
    open_queries_init(&channel->queries);
    channel->owner = owner;
    channel->resolver = first->resolver;
    channel->over_tcp = first->over_tcp;
    channel->path = first->path;
    channel->opened_at = now;
    channel->stream = first->over_tcp ? stream_new() : NULL;
    if ((first->over_tcp && channel->stream == NULL) || !open_socket(channel)) {
        channel_close(channel);
        return NULL;
    }
    return channel;
}

void channel_close(struct channel *channel)
{
    list_remove(&channel->link);
    close_socket(channel);
    lose_queries(channel, NEVER, LOSS_CLOSING);
    stream_free(channel->stream);
    free(channel);
}
