/* h2o's settings and context for one loop. */
#include "http/adapter/internal.h"

/* The sweep keeps the time instead. */
static const uint64_t never_ms = UINT64_C(1) << 40;

/* h2o keeps a few freed blocks for each thread, and has no call that returns them at its end. */
#ifdef __SANITIZE_ADDRESS__
#define FOR_SANITIZER __attribute__((visibility("default"))) const char *
FOR_SANITIZER __lsan_default_suppressions(void);
FOR_SANITIZER __lsan_default_options(void);

const char *__lsan_default_suppressions(void)
{
    return "leak:h2o_mem_alloc_recycle\n";
}

const char *__lsan_default_options(void)
{
    return "print_suppressions=0";
}
#endif

/* Bodies are personal data and are bounded already, so they never go to temporary files. */
__attribute__((constructor)) static void keep_bodies_in_memory(void)
{
    h2o_socket_buffer_mmap_settings.threshold = SIZE_MAX;
}

static void configure(http_engine *engine)
{
    h2o_globalconf_t *config = &engine->config;
    h2o_config_init(config);
    config->server_name = h2o_iovec_init("", 0);
    /* h2o refuses a chunked body of exactly its limit, so the handler checks the last byte. */
    config->max_request_entity_size = engine->options.limits->max_body + 1;
    config->http1.req_timeout = never_ms;
    config->http1.upgrade_to_http2 = engine->options.http2;
    config->http2.idle_timeout = never_ms;
    h2o_hostconf_t *host =
        h2o_config_register_host(config, h2o_iovec_init(H2O_STRLIT("default")), UINT16_MAX);
    engine->path = h2o_config_register_path(host, "/", 0);
    exchange_register(engine->path, &host->fallback_path);
}

http_engine *http_engine_new(uv_loop_t *loop, const http_engine_options *options)
{
    http_engine *engine = calloc(1, sizeof *engine);
    if (engine == NULL) {
        return NULL;
    }
    engine->options = *options;
    engine->loop = loop;
    engine->keep_alive = true;
    h2o_linklist_init_anchor(&engine->connections);
    h2o_linklist_init_anchor(&engine->written);
    uv_idle_init(loop, &engine->reporter);
    engine->reporter.data = engine;
    uv_timer_init(loop, &engine->sweeper);
    engine->sweeper.data = engine;
    configure(engine);
    h2o_context_init(&engine->context, loop, &engine->config);
    engine->accept = (h2o_accept_ctx_t){.ctx = &engine->context, .hosts = engine->config.hosts};
    return engine;
}

size_t http_engine_connections(const http_engine *engine)
{
    return engine->connection_count;
}

void http_engine_end_keep_alive(http_engine *engine)
{
    engine->keep_alive = false;
}

void http_engine_drain(http_engine *engine)
{
    engine->keep_alive = false;
    engine->drain_began = uv_now(engine->loop);
}

void http_engine_cut_off(http_engine *engine)
{
    for (h2o_linklist_t *link = engine->connections.next; link != &engine->connections;
         link = link->next) {
        connection *each = H2O_STRUCT_FROM_MEMBER(connection, link, link);
        shim_reset(each);
        sweep_doom(each);
    }
}

void http_engine_free(http_engine *engine)
{
    uv_close((uv_handle_t *)&engine->reporter, NULL);
    uv_close((uv_handle_t *)&engine->sweeper, NULL);
    h2o_context_dispose(&engine->context);
    h2o_config_dispose(&engine->config);
    free(engine);
}
