#include "resolver/channel.h"

#include "address/socket.h"

#include <errno.h>
#include <limits.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SOCKET_BUFFER_BYTES = 4 << 20,
    READS_A_TURN = 4,
    READS_TO_CATCH_UP = 256,
    TCP_STEPS_A_TURN = 64
};

/* The poll on one socket. It is allocated apart from the channel, because libuv finishes closing it
 * later, when c-ares may already have opened the next socket. */
struct watch {
    uv_poll_t poll;
    struct channel *channel;
    struct channel_owner *owner;
    int socket;
    int events;
};

/* ---- The sockets that c-ares uses ---- */

static void enlarge_buffer(int socket, int beyond_limit, int within_limit)
{
    const int bytes = SOCKET_BUFFER_BYTES;
    if (setsockopt(socket, SOL_SOCKET, beyond_limit, &bytes, sizeof bytes) != 0) {
        setsockopt(socket, SOL_SOCKET, within_limit, &bytes, sizeof bytes);
    }
}

static ares_socket_t open_socket(int family, int type, int protocol, void *context)
{
    struct channel *channel = context;
    struct watch *watch = calloc(1, sizeof *watch);
    const int made = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
    if (watch == NULL || made < 0 || uv_poll_init(channel->owner->loop, &watch->poll, made) != 0) {
        free(watch);
        if (made >= 0) {
            close(made);
        }
        return ARES_SOCKET_BAD;
    }
    if (channel->over_tcp) {
        setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    } else {
        enlarge_buffer(made, SO_RCVBUFFORCE, SO_RCVBUF);
        enlarge_buffer(made, SO_SNDBUFFORCE, SO_SNDBUF);
    }
    uv_unref((uv_handle_t *)&watch->poll);
    watch->channel = channel;
    watch->owner = channel->owner;
    watch->socket = made;
    channel->watch = watch;
    channel->owner->open_handles++;
    return made;
}

static void free_watch(uv_handle_t *handle)
{
    struct watch *watch = CONTAINER_OF(handle, struct watch, poll);
    struct channel_owner *owner = watch->owner;
    free(watch);
    owner->open_handles--;
    owner->on_handle_closed(owner);
}

static int close_socket(ares_socket_t socket, void *context)
{
    struct channel *channel = context;
    uv_close((uv_handle_t *)&channel->watch->poll, free_watch);
    channel->watch = NULL;
    channel->outbox.count = 0;
    channel->error = 0;
    return close(socket);
}

static union socket_address address_of_resolver(const struct channel *channel)
{
    const struct endpoint *endpoint = &channel->resolver->endpoint;
    return socket_address_of(&endpoint->address, endpoint->scope);
}

/* Uses our copy of the resolver's address, since the one from c-ares lacks the IPv6 scope. */
static int connect_socket(ares_socket_t socket, const struct sockaddr *ignored,
                          ares_socklen_t ignored_length, void *context)
{
    (void)ignored;
    (void)ignored_length;
    const union socket_address address = address_of_resolver(context);
    return connect(socket, &address.any, socket_address_length(&address));
}

static void send_outbox(struct channel *channel)
{
    if (channel->outbox.count > 0) {
        const int error = outbox_send(&channel->outbox, channel->watch->socket);
        channel->error = error != 0 ? error : channel->error;
    }
}

static ares_ssize_t write_socket(ares_socket_t socket, const struct iovec *parts, int count,
                                 void *context)
{
    struct channel *channel = context;
    if (channel->over_tcp) {
        const struct msghdr message = {.msg_iov = (struct iovec *)parts,
                                       .msg_iovlen = least((size_t)count, IOV_MAX)};
        return sendmsg(socket, &message, MSG_NOSIGNAL);
    }
    struct outbox *outbox = &channel->outbox;
    outbox->lengths[outbox->count] = (uint16_t)parts[0].iov_len;
    memcpy(outbox->queries[outbox->count], parts[0].iov_base, parts[0].iov_len);
    if (++outbox->count == DATAGRAMS_AT_ONCE) {
        send_outbox(channel);
    }
    return (ares_ssize_t)parts[0].iov_len;
}

/* The next reply that has arrived, or NULL with errno set. */
static const struct mmsghdr *next_datagram(struct channel *channel, int socket)
{
    struct datagram_inbox *inbox = &channel->owner->inbox;
    for (;;) {
        while (inbox->next < inbox->count) {
            /* c-ares takes an empty datagram for a broken socket. */
            if (inbox->headers[inbox->next++].msg_len >= NS_HFIXEDSZ) {
                return &inbox->headers[inbox->next - 1];
            }
        }
        if (channel->reads_left == 0) {
            errno = channel->error != 0 ? channel->error : EAGAIN;
            return NULL;
        }
        const int error = datagram_inbox_fill(inbox, socket);
        channel->error = error != 0 ? error : channel->error;
        channel->reads_left = inbox->count == DATAGRAMS_AT_ONCE ? channel->reads_left - 1 : 0;
    }
}

static ares_ssize_t read_socket(ares_socket_t socket, void *buffer, size_t size, int flags,
                                struct sockaddr *from, ares_socklen_t *from_length, void *context)
{
    struct channel *channel = context;
    if (channel->over_tcp) {
        const ssize_t length = recv(socket, buffer, size, flags);
        channel->reads_left = length > 0 && channel->reads_left > 0 ? channel->reads_left - 1 : 0;
        return length;
    }
    const struct mmsghdr *datagram = next_datagram(channel, socket);
    if (datagram == NULL) {
        return -1;
    }
    const size_t length = least(datagram->msg_len, size);
    uint8_t *reply = memcpy(buffer, datagram->msg_hdr.msg_iov->iov_base, length);
    if ((datagram->msg_hdr.msg_flags & MSG_TRUNC) != 0) {
        reply[2] |= DNS_TRUNCATED >> 8;
    }
    /* One FORMERR would turn EDNS off for the whole channel. The asker treats these two alike. */
    if ((reply[3] & DNS_RCODE) == ns_r_formerr) {
        reply[3] ^= ns_r_formerr ^ ns_r_notimpl;
    }
    /* The socket is connected, so the kernel has checked the sender. */
    const union socket_address sender = address_of_resolver(channel);
    memcpy(from, &sender, least(socket_address_length(&sender), *from_length));
    return (ares_ssize_t)length;
}

/* ---- The loop ---- */

static void serve(struct channel *channel, bool writable, unsigned reads)
{
    channel->owner->now = monotonic_now();
    channel->reads_left = channel->over_tcp ? TCP_STEPS_A_TURN : reads;
    /* Over TCP, c-ares reads one length or one message a call. */
    for (unsigned before = UINT_MAX; channel->reads_left > 0 && channel->reads_left < before;) {
        const int socket = channel->watch != NULL ? channel->watch->socket : ARES_SOCKET_BAD;
        before = channel->reads_left;
        ares_process_fd(channel->ares, socket, writable ? socket : ARES_SOCKET_BAD);
    }
    channel->owner->inbox.count = 0;
}

static void on_socket_ready(uv_poll_t *poll, int status, int events)
{
    struct watch *watch = CONTAINER_OF(poll, struct watch, poll);
    struct channel *channel = watch->channel;
    serve(channel, status < 0 || (events & UV_WRITABLE) != 0, READS_A_TURN);
    /* On an ICMP error libuv has stopped watching. */
    if (status < 0 && channel->watch == watch) {
        uv_poll_start(poll, watch->events, on_socket_ready);
    }
    channel->owner->on_activity(channel->owner);
}

static void on_socket_state(void *context, ares_socket_t socket, int readable, int writable)
{
    (void)socket;
    struct watch *watch = ((struct channel *)context)->watch;
    watch->events = (readable ? UV_READABLE : 0) | (writable ? UV_WRITABLE : 0);
    if (watch->events != 0) {
        uv_poll_start(&watch->poll, watch->events, on_socket_ready);
    }
}

void channel_flush(struct channel *channel)
{
    send_outbox(channel);
    if (channel->error != 0) {
        serve(channel, false, READS_A_TURN);
    }
}

void channel_catch_up(struct channel *channel)
{
    if (channel->queries_open > 0) {
        serve(channel, false, READS_TO_CATCH_UP);
    }
}

/* ---- Queries ---- */

static void on_query_end(void *context, int status, int timeouts, unsigned char *reply, int length)
{
    (void)timeouts;
    struct attempt *attempt = context;
    struct channel *channel = attempt->carrier;
    channel->queries_open--;
    if (attempt == channel->sending) {
        channel->sending = NULL;
    } else if (status == ARES_SUCCESS) {
        attempt_replied(attempt, reply, (size_t)length, channel->owner->now);
    } else {
        attempt_lost(attempt,
                     status == ARES_EDESTRUCTION ? LOSS_CLOSING
                     : status == ARES_ETIMEOUT   ? LOSS_TIMEOUT
                                                 : LOSS_UNREACHABLE,
                     channel->owner->now);
    }
}

bool channel_send(struct channel *channel, struct attempt *attempt, const uint8_t *query,
                  size_t length)
{
    attempt->carrier = channel;
    channel->queries_sent++;
    channel->queries_open++;
    channel->sending = attempt; /* c-ares may end the query inside ares_send */
    ares_send(channel->ares, query, (int)length, on_query_end, attempt);
    const bool sent = channel->sending != NULL;
    channel->sending = NULL;
    return sent;
}

/* Every option is given, so that c-ares reads no file. */
static bool start_ares(struct channel *channel)
{
    static const struct ares_socket_functions sockets = {open_socket, close_socket, connect_socket,
                                                         read_socket, write_socket};
    struct in_addr placeholder = {htonl(INADDR_LOOPBACK)};
    struct ares_options options = {
        /* Without NOCHECKRESP, a SERVFAIL would be reported as a refused connection. */
        .flags = ARES_FLAG_NOCHECKRESP |
                 (channel->over_tcp ? ARES_FLAG_USEVC
                                    : ARES_FLAG_EDNS | ARES_FLAG_IGNTC | ARES_FLAG_STAYOPEN),
        .timeout = (int)least(channel->owner->timeout / MILLISECOND, INT_MAX),
        .tries = 1,
        .ndots = 1,
        .servers = &placeholder,
        .nservers = 1,
        .lookups = "b",
        .ednspsz = LARGEST_DATAGRAM,
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = channel};
    const int given = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_NDOTS |
                      ARES_OPT_SERVERS | ARES_OPT_DOMAINS | ARES_OPT_LOOKUPS | ARES_OPT_SORTLIST |
                      ARES_OPT_EDNSPSZ | ARES_OPT_SOCK_STATE_CB | ARES_OPT_NOROTATE;
    if (ares_init_options(&channel->ares, &options, given) != ARES_SUCCESS) {
        return false;
    }
    const lis_address *address = &channel->resolver->endpoint.address;
    struct ares_addr_port_node server = {.family = address->family == LIS_IPV4 ? AF_INET : AF_INET6,
                                         .udp_port = address->port,
                                         .tcp_port = address->port};
    memcpy(&server.addr, address->bytes, sizeof server.addr);
    if (ares_set_servers_ports(channel->ares, &server) != ARES_SUCCESS) {
        ares_destroy(channel->ares);
        return false;
    }
    ares_set_socket_functions(channel->ares, &sockets, channel);
    return true;
}

struct channel *channel_open(struct channel_owner *owner, struct resolver *resolver, bool over_tcp,
                             microseconds now)
{
    struct channel *channel = calloc(1, sizeof *channel);
    if (channel == NULL) {
        return NULL;
    }
    list_init(&channel->link);
    channel->owner = owner;
    channel->resolver = resolver;
    channel->over_tcp = over_tcp;
    channel->opened_at = now;
    if (!start_ares(channel)) {
        free(channel);
        return NULL;
    }
    return channel;
}

void channel_close(struct channel *channel)
{
    list_remove(&channel->link);
    ares_destroy(channel->ares);
    free(channel);
}
