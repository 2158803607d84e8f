#include "http/service.h"

#include "http/options.h"
#include "http/text.h"
#include "http/worker.h"
#include "log/log.h"

#include <stdlib.h>
#include <unistd.h>

struct http_service {
    http_shared shared;
    http_endpoints endpoints;
    unsigned started; /* workers with a thread */
    http_worker workers[];
};

static bool listen_on(http_service *service, http_endpoint *endpoint, lis_error *error)
{
    size_t count = endpoint->admin ? 1 : service->shared.options.workers;
    int *sockets = calloc(count, sizeof *sockets);
    bool listens = sockets != NULL ? http_endpoint_listen(endpoint, sockets, count, error)
                                   : fault(error, "out of memory");
    for (size_t i = 0; listens && sockets != NULL && i < count; i++) {
        http_worker *worker = &service->workers[i];
        worker->listeners[worker->listener_count++] =
            (http_listener){.socket = sockets[i], .admin = endpoint->admin};
    }
    free(sockets);
    return listens;
}

static void announce(const http_service *service)
{
    const http_access *access = service->shared.access;
    for (size_t i = 0; i < service->endpoints.count; i++) {
        const http_endpoint *endpoint = &service->endpoints.items[i];
        bool secure = access->tls != NULL && !endpoint->admin;
        char name[HTTP_ENDPOINT_TEXT_SIZE];
        http_endpoint_format(endpoint, name);
        log_info(endpoint->admin ? "admin listening" : "listening", LOG_TEXT("address", name),
                 LOG_TEXT("scheme", secure ? "https" : "http"));
        lis_address address = http_address_of(&endpoint->address);
        if (!secure && access->tokens.count > 0 && !http_is_loopback(&address)) {
            log_warning("tokens cross the network without TLS", LOG_TEXT("listener", name));
        }
    }
}

static void prepare_tls(const http_shared *shared, const http_access *access)
{
    if (access->tls != NULL) {
        http_engine_prepare_tls(access->tls, shared->options.http2);
    }
}

static bool open_service(http_service *service, const http_options *options, lis_error *error)
{
    http_shared *shared = &service->shared;
    shared->access = http_options_read(options, &service->endpoints, error);
    if (shared->access == NULL) {
        return false;
    }
    prepare_tls(shared, shared->access);
    shared->quota = quota_new(&options->limits);
    if (shared->quota == NULL) {
        return fault(error, "out of memory");
    }
    for (size_t i = 0; i < service->endpoints.count; i++) {
        if (!listen_on(service, &service->endpoints.items[i], error)) {
            return false;
        }
    }
    for (; service->started < options->workers; service->started++) {
        service->workers[service->started].shared = shared;
        if (!worker_start(&service->workers[service->started])) {
            return fault(error, "cannot start a worker: out of memory, threads or descriptors");
        }
    }
    announce(service);
    return true;
}

http_service *http_service_start(const http_options *options, lis_core *core, lis_error *error)
{
    size_t size = sizeof(http_service) + options->workers * sizeof(http_worker);
    http_service *service = aligned_alloc(_Alignof(http_service), size);
    if (service == NULL) {
        fault(error, "out of memory");
        return NULL;
    }
    memset(service, 0, size);
    service->shared.options = *options;
    service->shared.core = core;
    uv_mutex_init(&service->shared.lock);
    uv_cond_init(&service->shared.state_changed);
    if (!open_service(service, options, error)) {
        http_service_stop(service);
        return NULL;
    }
    return service;
}

bool http_service_reload(http_service *service, const http_access_options *access, lis_error *error)
{
    http_shared *shared = &service->shared;
    http_access *old = shared->access;
    http_access *next = http_options_load_access(&service->endpoints, access, error);
    if (next == NULL) {
        return false;
    }
    if ((next->tls == NULL) != (old->tls == NULL)) {
        http_access_release(next);
        return fault(error, "turning TLS on or off needs a restart");
    }
    prepare_tls(shared, next);
    next->generation = old->generation + 1;
    uv_mutex_lock(&shared->lock);
    shared->access = next;
    shared->access_generation = next->generation;
    uv_mutex_unlock(&shared->lock);
    http_access_release(old);
    return true;
}

bool http_service_alive(http_service *service)
{
    bool alive = true;
    for (unsigned i = 0; i < service->started; i++) {
        alive &= atomic_exchange(&service->workers[i].has_run, false);
        worker_wake(&service->workers[i]);
    }
    return alive;
}

static void enter_phase(http_service *service, http_phase phase)
{
    if (service->shared.phase < phase) {
        service->shared.phase = phase;
    }
    for (unsigned i = 0; i < service->started; i++) {
        worker_wake(&service->workers[i]);
    }
}

void http_service_fail_readiness(http_service *service)
{
    enter_phase(service, PHASE_NOT_READY);
}

bool http_service_drain(http_service *service, uint32_t deadline_ms)
{
    http_shared *shared = &service->shared;
    enter_phase(service, PHASE_DRAINING);
    uint64_t end = uv_hrtime() + deadline_ms * UINT64_C(1000000);
    unsigned drained = 0;
    uv_mutex_lock(&shared->lock);
    while (drained < service->started) {
        uint64_t now = uv_hrtime();
        if (service->workers[drained].state >= WORKER_DRAINED) {
            drained++;
        } else if (now < end) {
            uv_cond_timedwait(&shared->state_changed, &shared->lock, end - now);
        } else {
            break;
        }
    }
    uv_mutex_unlock(&shared->lock);
    enter_phase(service, PHASE_STOPPING);
    return drained == service->started;
}

void http_service_stop(http_service *service)
{
    if (service == NULL) {
        return;
    }
    enter_phase(service, PHASE_STOPPING);
    for (unsigned i = 0; i < service->shared.options.workers; i++) {
        http_worker *worker = &service->workers[i];
        if (i < service->started) {
            uv_thread_join(&worker->thread);
        }
        for (size_t j = 0; j < worker->listener_count; j++) {
            close(worker->listeners[j].socket);
        }
    }
    quota_free(service->shared.quota);
    http_access_release(service->shared.access);
    uv_cond_destroy(&service->shared.state_changed);
    uv_mutex_destroy(&service->shared.lock);
    free(service);
}
