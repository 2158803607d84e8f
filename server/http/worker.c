#include "http/worker.h"

#include "http/dispatch.h"
#include "http/problem.h"

#include <pthread.h>

const http_access *worker_access(http_worker *worker)
{
    http_shared *shared = worker->shared;
    if (worker->access == NULL ||
        worker->access->generation !=
            atomic_load_explicit(&shared->access_generation, memory_order_relaxed)) {
        http_access_release(worker->access);
        uv_mutex_lock(&shared->lock);
        worker->access = http_access_retain(shared->access);
        uv_mutex_unlock(&shared->lock);
    }
    return worker->access;
}

static void report(http_worker *worker, worker_state state)
{
    uv_mutex_lock(&worker->shared->lock);
    worker->state = state;
    uv_cond_broadcast(&worker->shared->state_changed);
    uv_mutex_unlock(&worker->shared->lock);
}

static void on_empty(http_worker *worker)
{
    if (worker->phase == PHASE_DRAINING) {
        report(worker, WORKER_DRAINED);
    } else if (worker->phase == PHASE_STOPPING) {
        uv_stop(&worker->loop);
    }
}

static void on_wake(uv_async_t *wake)
{
    http_worker *worker = wake->data;
    worker->has_run = true;
    http_phase phase = worker->shared->phase;
    if (phase == worker->phase) {
        return;
    }
    http_engine_end_keep_alive(worker->engine);
    if (phase >= PHASE_DRAINING && worker->phase < PHASE_DRAINING) {
        listeners_close(worker);
        http_engine_drain(worker->engine);
    }
    if (phase == PHASE_STOPPING) {
        http_engine_cut_off(worker->engine);
    }
    worker->phase = phase;
    if (http_engine_connections(worker->engine) == 0) {
        on_empty(worker);
    }
}

static bool open_parts(http_worker *worker)
{
    http_shared *shared = worker->shared;
    worker->metrics = metrics_shard_new(shared->options.metrics);
    worker->client = lis_client_new(shared->core, &worker->loop);
    if (worker->metrics == NULL || worker->client == NULL) {
        return false;
    }
    if (shared->options.held != NULL) {
        worker->verifier = lis_verifier_new(shared->options.held, worker->client, &worker->loop);
        if (worker->verifier == NULL) {
            return false;
        }
    }
    const http_engine_options options = {.limits = &shared->options.limits,
                                         .usage = &shared->usage,
                                         .metrics = worker->metrics,
                                         .worker = worker,
                                         .http2 = shared->options.http2,
                                         .on_headers = dispatch_headers,
                                         .on_request = dispatch_request,
                                         .refuse = http_problem,
                                         .on_end = dispatch_end,
                                         .on_empty = on_empty};
    worker->engine = http_engine_new(&worker->loop, &options);
    return worker->engine != NULL;
}

static void close_parts(http_worker *worker)
{
    if (worker->engine != NULL) {
        http_engine_free(worker->engine);
    }
    if (worker->verifier != NULL) {
        lis_verifier_close(worker->verifier, NULL, NULL);
    }
    if (worker->client != NULL) {
        lis_client_close(worker->client, NULL, NULL);
    }
    uv_run(&worker->loop, UV_RUN_DEFAULT);
    uv_loop_close(&worker->loop);
    http_access_release(worker->access);
    byte_buffer_free(&worker->scratch);
}

static void run(void *argument)
{
    http_worker *worker = argument;
    pthread_setname_np(pthread_self(), "lisfind-worker");
    if (uv_loop_init(&worker->loop) != 0) {
        report(worker, WORKER_ENDED);
        return;
    }
    bool serves = open_parts(worker) && uv_async_init(&worker->loop, &worker->wake, on_wake) == 0;
    if (serves) {
        worker->wake.data = worker;
        worker->has_run = true;
        listeners_start(worker);
        report(worker, WORKER_RUNNING);
        uv_run(&worker->loop, UV_RUN_DEFAULT);
    }
    report(worker, WORKER_ENDED);
    if (serves) {
        uv_close((uv_handle_t *)&worker->wake, NULL);
    }
    close_parts(worker);
}

bool worker_start(http_worker *worker)
{
    http_shared *shared = worker->shared;
    if (uv_thread_create(&worker->thread, run, worker) != 0) {
        return false;
    }
    uv_mutex_lock(&shared->lock);
    while (worker->state == WORKER_STARTING) {
        uv_cond_wait(&shared->state_changed, &shared->lock);
    }
    bool serves = worker->state == WORKER_RUNNING;
    uv_mutex_unlock(&shared->lock);
    if (!serves) {
        uv_thread_join(&worker->thread);
    }
    return serves;
}

void worker_wake(http_worker *worker)
{
    uv_mutex_lock(&worker->shared->lock);
    if (worker->state != WORKER_ENDED) {
        uv_async_send(&worker->wake);
    }
    uv_mutex_unlock(&worker->shared->lock);
}
