#include "http/service.h"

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

void http_options_init(http_options *options)
{
    *options = (http_options){.workers = 1,
                              .deadline_ms = 1000,
                              .limits = {.max_addresses = 1000000,
                                         .max_body = (size_t)32 << 20,
                                         .max_buffered = (size_t)256 << 20,
                                         .max_connections = 10000,
                                         .max_batches = 64,
                                         .request_timeout_ms = 10000,
                                         .body_timeout_ms = 120000,
                                         .idle_timeout_ms = 60000,
                                         .send_timeout_ms = 30000}};
}

static bool read_endpoints(const http_options *options, http_endpoints *endpoints, lis_error *error)
{
    static const char *const usual[] = {"127.0.0.1:7216"};
    lis_strings texts = options->listen.count > 0 ? options->listen : (lis_strings){usual, 1};
    for (size_t i = 0; i < texts.count; i++) {
        if (!http_endpoints_add(endpoints, texts.items[i], false, error)) {
            return false;
        }
    }
    return options->admin_listen == NULL ||
           http_endpoints_add(endpoints, options->admin_listen, true, error);
}

static bool check_exposure(const http_endpoints *endpoints, const http_access_options *access,
                           lis_error *error)
{
    if (access->allow_anyone || access->token_file != NULL || access->allowed_clients.count > 0) {
        return true;
    }
    for (size_t i = 0; i < endpoints->count; i++) {
        const http_endpoint *endpoint = &endpoints->items[i];
        lis_address address = http_address_of(&endpoint->address);
        /* The admin listener has no TLS, so certificates do not guard it. */
        if (!http_is_loopback(&address) && (endpoint->admin || access->tls_client_ca == NULL)) {
            char name[HTTP_ENDPOINT_TEXT_SIZE];
            http_endpoint_format(endpoint, name);
            return fault(error,
                         "%s is beyond loopback and has no access control: give --token-file,%s"
                         " --allow-client or, to serve everyone, --allow-anyone",
                         name, endpoint->admin ? "" : " --tls-client-ca,");
        }
    }
    return true;
}

static http_access *load_access(const http_endpoints *endpoints, const http_access_options *access,
                                bool http2, lis_error *error)
{
    return check_exposure(endpoints, access, error) ? http_access_load(access, http2, error) : NULL;
}

static http_access *read_options(const http_options *options, http_endpoints *endpoints,
                                 lis_error *error)
{
    return read_endpoints(options, endpoints, error)
               ? load_access(endpoints, &options->access, options->http2, error)
               : NULL;
}

bool http_service_check(const http_options *options, lis_error *error)
{
    http_endpoints endpoints = {0};
    http_access *access = read_options(options, &endpoints, error);
    bool sound = access != NULL;
    http_access_release(access);
    return sound;
}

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

static bool open_service(http_service *service, const http_options *options, lis_error *error)
{
    http_shared *shared = &service->shared;
    shared->access = read_options(options, &service->endpoints, error);
    if (shared->access == NULL) {
        return false;
    }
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
    http_access *next = load_access(&service->endpoints, access, shared->options.http2, error);
    if (next == NULL) {
        return false;
    }
    if ((next->tls == NULL) != (old->tls == NULL)) {
        http_access_release(next);
        return fault(error, "turning TLS on or off needs a restart");
    }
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
