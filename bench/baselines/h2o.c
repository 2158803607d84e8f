/* The least that h2o can do for lisfind's two routes. A GET gets a fixed reply of `result_size`
 * bytes. A POST gets that reply copied once for each line, or each JSON element, of its body. */
#include <h2o.h>
#include <signal.h>

#include "common/ready_result.h"

enum { BACKLOG = 4096, SPARE_CHUNK_LIMIT = 16 };

typedef struct batch_reply {
    h2o_generator_t generator;
    const char *next;
    const char *end;
    char separator;
    bool begun;
    char *chunk;
} batch_reply;

static h2o_accept_ctx_t accept_context;
static char result[READY_RESULT_LIMIT];
static size_t result_size;
static size_t chunk_size;
static char *spare_chunks[SPARE_CHUNK_LIMIT];
static size_t spare_count;

static void send_chunk(h2o_generator_t *generator, h2o_req_t *request)
{
    batch_reply *self = (batch_reply *)generator;
    const char *limit = self->chunk + chunk_size;
    const char *next = self->next;
    char *out = self->begun ? self->chunk : stpcpy(self->chunk, "{\"results\":[");
    self->begun = true;
    while (next < self->end && out < limit) {
        const char *separator = memchr(next, self->separator, (size_t)(self->end - next));
        next = separator ? separator + 1 : self->end;
        out = mempcpy(out, result, result_size);
        *out++ = ',';
    }
    self->next = next;
    bool last = next == self->end;
    if (last) {
        out = stpcpy(out - 1, "]}");
    }
    h2o_iovec_t piece = h2o_iovec_init(self->chunk, (size_t)(out - self->chunk));
    h2o_send(request, &piece, 1, last ? H2O_SEND_STATE_FINAL : H2O_SEND_STATE_IN_PROGRESS);
}

static void release_chunk(void *reply)
{
    batch_reply *self = reply;
    require(spare_count < SPARE_CHUNK_LIMIT, "serve that many batches at once");
    spare_chunks[spare_count++] = self->chunk;
}

static void send_batch(h2o_req_t *request)
{
    batch_reply *self = h2o_mem_alloc_shared(&request->pool, sizeof *self, release_chunk);
    *self =
        (batch_reply){.generator.proceed = send_chunk,
                      .next = request->entity.base,
                      .end = request->entity.base + request->entity.len,
                      .separator = request->entity.base[0] == '[' ? ',' : '\n',
                      .chunk = spare_count > 0 ? spare_chunks[--spare_count]
                                               : allocate(chunk_size + 2 * READY_RESULT_LIMIT, 1)};
    h2o_start_response(request, &self->generator);
    send_chunk(&self->generator, request);
}

static void send_single(h2o_req_t *request)
{
    static h2o_generator_t generator;
    h2o_iovec_t body = h2o_iovec_init(result, result_size);
    request->res.content_length = result_size;
    h2o_start_response(request, &generator);
    h2o_send(request, &body, 1, H2O_SEND_STATE_FINAL);
}

static int on_request(h2o_handler_t *handler, h2o_req_t *request)
{
    (void)handler;
    request->res.status = 200;
    request->res.reason = "OK";
    h2o_add_header(&request->pool, &request->res.headers, H2O_TOKEN_CONTENT_TYPE, NULL,
                   H2O_STRLIT("application/json"));
    if (request->entity.len > 0) {
        send_batch(request);
    } else {
        send_single(request);
    }
    return 0;
}

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

static void on_connection(uv_stream_t *listener, int status)
{
    uv_tcp_t *peer = allocate(1, sizeof *peer);
    uv_tcp_init(listener->loop, peer);
    require(status == 0 && uv_accept(listener, (uv_stream_t *)peer) == 0, "accept");
    uv_tcp_nodelay(peer, 1);
    h2o_accept(&accept_context, h2o_uv_socket_create((uv_stream_t *)peer, free_handle));
}

int main(int argc, char **argv)
{
    static h2o_globalconf_t config;
    static h2o_context_t context;
    static uv_tcp_t listener;
    signal(SIGPIPE, SIG_IGN);
    arguments_begin(argc, argv);
    struct sockaddr_in address = loopback_address((uint16_t)argument_number("port", 0));
    result_size = argument_number("result_size", 0);
    chunk_size = argument_number("chunk_size", 512 << 10); /* the fastest, of 32 KiB to 2 MiB */
    arguments_end();
    ready_result(result, result_size);

    h2o_config_init(&config);
    h2o_hostconf_t *host = h2o_config_register_host(&config, h2o_iovec_init(H2O_STRLIT("*")), 0);
    h2o_pathconf_t *path = h2o_config_register_path(host, "/", 0);
    h2o_create_handler(path, sizeof(h2o_handler_t))->on_req = on_request;
    h2o_context_init(&context, uv_default_loop(), &config);
    accept_context = (h2o_accept_ctx_t){.ctx = &context, .hosts = config.hosts};

    uv_tcp_init(context.loop, &listener);
    require(uv_tcp_bind(&listener, (const struct sockaddr *)&address, 0) == 0 &&
                uv_listen((uv_stream_t *)&listener, BACKLOG, on_connection) == 0,
            "listen");
    return uv_run(context.loop, UV_RUN_DEFAULT);
}
