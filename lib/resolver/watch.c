#include "resolver/watch.h"

#include "address/socket.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum { SOCKET_BUFFER_BYTES = 4 << 20 };

static void enlarge_buffer(int socket, int beyond_limit, int within_limit)
{
    const int bytes = SOCKET_BUFFER_BYTES;
    if (setsockopt(socket, SOL_SOCKET, beyond_limit, &bytes, sizeof bytes) != 0) {
        setsockopt(socket, SOL_SOCKET, within_limit, &bytes, sizeof bytes);
    }
}

/* The kernel picks a random source port. Returns -1 on failure. */
static int connected_socket(const struct endpoint *endpoint, bool over_tcp)
{
    const union socket_address address = socket_address_of(&endpoint->address, endpoint->scope);
    const int type = over_tcp ? SOCK_STREAM : SOCK_DGRAM;
    const int made = socket(address.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (made < 0) {
        return -1;
    }
    if (over_tcp) {
        setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    } else {
        enlarge_buffer(made, SO_RCVBUFFORCE, SO_RCVBUF);
        enlarge_buffer(made, SO_SNDBUFFORCE, SO_SNDBUF);
    }
    if (connect(made, &address.any, socket_address_length(&address)) != 0 && errno != EINPROGRESS) {
        close(made);
        return -1;
    }
    return made;
}

/* Takes over the descriptor, which may be -1. */
static struct watch *watch_of(struct channel_owner *owner, struct channel *channel, int descriptor)
{
    if (descriptor < 0) {
        return NULL;
    }
    struct watch *watch = calloc(1, sizeof *watch);
    if (watch == NULL || uv_poll_init(owner->loop, &watch->poll, descriptor) != 0) {
        free(watch);
        close(descriptor);
        return NULL;
    }
    uv_unref((uv_handle_t *)&watch->poll);
    watch->channel = channel;
    watch->owner = owner;
    watch->descriptor = descriptor;
    owner->open_handles++;
    return watch;
}

struct watch *watch_open_socket(struct channel *channel)
{
    return watch_of(channel->owner, channel,
                    connected_socket(&channel->resolver->endpoint, channel->over_tcp));
}

struct watch *watch_open_timer(struct channel_owner *owner)
{
    return watch_of(owner, NULL, timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
}

void watch_set_timer(struct watch *timer, microseconds time)
{
    const struct itimerspec once = {.it_value.tv_nsec = (long)time * 1000};
    timerfd_settime(timer->descriptor, 0, &once, NULL);
}

static void free_watch(uv_handle_t *handle)
{
    struct watch *watch = CONTAINER_OF(handle, struct watch, poll);
    struct channel_owner *owner = watch->owner;
    free(watch);
    owner->open_handles--;
    owner->on_handle_closed(owner);
}

void watch_close(struct watch *watch)
{
    if (watch != NULL) {
        uv_close((uv_handle_t *)&watch->poll, free_watch);
        close(watch->descriptor);
    }
}
