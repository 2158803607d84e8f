/* Accepts a worker's connections. */
#include "http/worker.h"
#include "log/log.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    /* So that a flood of connections cannot keep requests waiting. */
    MAX_ACCEPTS_A_TURN = 32,
    /* Out of descriptors, the socket stays readable and the loop would spin. */
    ACCEPT_PAUSE_MS = 250
};

static void watch(http_worker *worker);

static void on_pause_over(uv_timer_t *timer)
{
    watch(timer->data);
}

static void pause_accepting(http_worker *worker, int cause)
{
    log_warning("cannot accept connections", LOG_TEXT("cause", strerror(cause)));
    for (size_t i = 0; i < worker->listener_count; i++) {
        uv_poll_stop(&worker->listeners[i].poll);
    }
    uv_timer_start(&worker->accept_pause, on_pause_over, ACCEPT_PAUSE_MS, 0);
}

/* Returns the errno that stopped it, or 0. */
static int accept_some(const http_listener *listener, unsigned most)
{
    http_worker *worker = listener->worker;
    const http_access *access = worker_access(worker);
    for (unsigned i = 0; i < most; i++) {
        struct sockaddr_storage address = {0};
        socklen_t length = sizeof address;
        int descriptor = accept4(listener->socket, (struct sockaddr *)&address, &length,
                                 SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (descriptor < 0 && errno != ECONNABORTED && errno != EINTR) {
            return errno;
        }
        if (descriptor >= 0) {
            http_peer peer = {.address = http_address_of(&address),
                              .access_generation = access->generation,
                              .admin = listener->admin};
            peer.outsider = !peer.admin && !http_access_allows_address(access, &peer.address);
            http_engine_accept(worker->engine, descriptor, &peer, peer.admin ? NULL : access->tls);
        }
    }
    return 0;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    const http_listener *listener = (http_listener *)poll;
    int cause = status < 0 ? -status : accept_some(listener, MAX_ACCEPTS_A_TURN);
    if (status < 0 || cause == EMFILE || cause == ENFILE || cause == ENOBUFS || cause == ENOMEM) {
        pause_accepting(listener->worker, cause);
    }
}

static void watch(http_worker *worker)
{
    for (size_t i = 0; i < worker->listener_count; i++) {
        uv_poll_start(&worker->listeners[i].poll, UV_READABLE, on_readable);
    }
}

void listeners_start(http_worker *worker)
{
    uv_timer_init(&worker->loop, &worker->accept_pause);
    worker->accept_pause.data = worker;
    for (size_t i = 0; i < worker->listener_count; i++) {
        http_listener *listener = &worker->listeners[i];
        listener->worker = worker;
        uv_poll_init_socket(&worker->loop, &listener->poll, listener->socket);
    }
    watch(worker);
}

void listeners_close(http_worker *worker)
{
    uv_close((uv_handle_t *)&worker->accept_pause, NULL);
    for (size_t i = 0; i < worker->listener_count; i++) {
        http_listener *listener = &worker->listeners[i];
        uv_close((uv_handle_t *)&listener->poll, NULL);
        accept_some(listener, SOMAXCONN);
        close(listener->socket);
    }
    worker->listener_count = 0;
}
