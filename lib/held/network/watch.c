#include "held/network/watch.h"

#include <stdlib.h>

struct watch {
    uv_poll_t poll;
    struct link link;
    struct held_watches *watches;
    int socket;
    int events;
};

void held_watches_init(struct held_watches *watches, uv_loop_t *loop,
                       void (*on_ready)(struct held_watches *watches, int socket, int events))
{
    watches->loop = loop;
    watches->on_ready = on_ready;
    watches->in_background = false;
    list_init(&watches->sockets);
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct watch *watch = poll->data;
    if (status < 0) {
        /* libuv has stopped the handle. The library learns of the error by using the socket. */
        uv_poll_start(poll, watch->events, on_poll);
        events = UV_READABLE | UV_WRITABLE;
    }
    watch->watches->on_ready(watch->watches, watch->socket, events);
}

static void free_watch(uv_handle_t *handle)
{
    free(handle->data);
}

static struct watch *find_watch(struct held_watches *watches, int socket)
{
    for (struct link *at = watches->sockets.next; at != &watches->sockets; at = at->next) {
        struct watch *watch = CONTAINER_OF(at, struct watch, link);
        if (watch->socket == socket) {
            return watch;
        }
    }
    return NULL;
}

static struct watch *add_watch(struct held_watches *watches, int socket)
{
    struct watch *watch = calloc(1, sizeof *watch);
    if (watch == NULL || uv_poll_init_socket(watches->loop, &watch->poll, socket) != 0) {
        free(watch);
        return NULL;
    }
    if (watches->in_background) {
        uv_unref((uv_handle_t *)&watch->poll);
    }
    watch->poll.data = watch;
    watch->watches = watches;
    watch->socket = socket;
    list_init(&watch->link);
    list_move_last(&watches->sockets, &watch->link);
    return watch;
}

void held_watches_set(struct held_watches *watches, int socket, int events)
{
    struct watch *watch = find_watch(watches, socket);
    if (watch == NULL && events != 0) {
        watch = add_watch(watches, socket);
    }
    if (watch == NULL) {
        return;
    }
    if (events == 0) {
        list_remove(&watch->link);
        uv_close((uv_handle_t *)&watch->poll, free_watch);
        return;
    }
    watch->events = events;
    uv_poll_start(&watch->poll, events, on_poll);
}
