/* A worker is one thread with one loop, which answers on its own sockets. This header is for the
 * service and the routes, and shows what workers share.
 *
 * The service owns the workers and the shared part. A worker's fields belong to its thread, but for
 * those marked. */
#ifndef LISFIND_HTTP_WORKER_H
#define LISFIND_HTTP_WORKER_H

#include "base/byte_buffer.h"
#include "http/access/access.h"
#include "http/access/quota.h"
#include "http/adapter/engine.h"
#include "http/endpoint.h"

#include <uv.h>

/* The service goes through these in order, and never back. */
typedef enum http_phase {
    PHASE_SERVING,
    PHASE_NOT_READY,
    PHASE_DRAINING,
    PHASE_STOPPING
} http_phase;

typedef enum worker_state {
    WORKER_STARTING,
    WORKER_RUNNING,
    WORKER_DRAINED,
    WORKER_ENDED
} worker_state;

typedef struct http_shared {
    http_options options; /* a shallow copy: do not read its strings */
    lis_core *core;
    http_quota *quota;
    _Atomic http_phase phase;
    atomic_uint access_generation;

    /* These change while serving, so they do not share a cache line with the fields above. */
    _Alignas(METRIC_CACHE_LINE) http_usage usage;
    uv_mutex_t lock; /* for `access`, and the workers' `state` */
    uv_cond_t state_changed;
    http_access *access;
} http_shared;

typedef struct http_listener {
    uv_poll_t poll;
    struct http_worker *worker;
    int socket;
    bool admin;
} http_listener;

typedef struct http_worker {
    _Alignas(METRIC_CACHE_LINE) http_shared *shared;
    metrics_shard *metrics;
    lis_client *client;
    struct lis_verifier *verifier;
    http_engine *engine;
    http_access *access;
    byte_buffer scratch; /* for one reply at a time */
    http_phase phase;    /* the latest that it has acted on */
    uv_loop_t loop;
    uv_timer_t accept_pause;
    http_listener listeners[HTTP_MAX_ENDPOINTS];
    size_t listener_count;

    uv_thread_t thread; /* the service's */
    uv_async_t wake;    /* any thread's, under the lock, until the state is WORKER_ENDED */
    worker_state state; /* under the lock */
    atomic_bool has_run;
} http_worker;

/* ---- For the service's thread ---- */

/* Needs `shared` and the listeners' sockets. Returns once the worker serves. On failure its thread
 * is gone and the sockets are still the caller's. */
bool worker_start(http_worker *worker);
/* Makes it look at the phase. */
void worker_wake(http_worker *worker);

/* ---- For its own thread ---- */

/* The access settings in force. Valid until the next call. */
const http_access *worker_access(http_worker *worker);

/* listener.c */
void listeners_start(http_worker *worker);
/* Takes the connections that already wait, then closes the sockets. */
void listeners_close(http_worker *worker);

#endif
