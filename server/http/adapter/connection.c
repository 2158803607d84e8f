/* A connection's life: admission, the TLS handshake, and the close. */
#include "http/adapter/internal.h"
#include "http/problem_text.h"

#include <openssl/sha.h>

/* A worker accepts this many connections beyond max_connections. That lets it send a proper
 * refusal, and keeps probes and the admin listener working. */
enum { MAX_SPARE_CONNECTIONS = 32 };

connection *connection_of_request(const h2o_req_t *request)
{
    return request->conn->callbacks->get_socket(request->conn)->on_close.data;
}

static void on_closed(uv_handle_t *handle)
{
    connection *self = (connection *)handle;
    http_engine *engine = self->engine;
    self->incoming = 0;
    self->announced = 0;
    upload_recharge(self);
    if (self->spare) {
        engine->spare_count--;
    } else {
        atomic_fetch_sub(&engine->options.usage->connections, 1);
    }
    metrics_add(engine->options.metrics, METRIC_CONNECTIONS_OPEN, -1);
    if (h2o_linklist_is_linked(&self->shim.written)) {
        h2o_linklist_unlink(&self->shim.written);
    }
    h2o_linklist_unlink(&self->link);
    free(self);
    if (--engine->connection_count == 0) {
        engine->options.on_empty(engine->options.worker);
    }
}

static struct timeval time_of_day(http_engine *engine)
{
    return *h2o_get_timestamp(&engine->context, NULL, NULL);
}

static void on_handshake(h2o_socket_t *socket, const char *error)
{
    connection *self = socket->on_close.data;
    http_engine *engine = self->engine;
    SSL_CTX_free(self->handshake);
    self->handshake = NULL;
    if (error != NULL) {
        /* A health check that only connects is no refusal. */
        if (self->incoming > 0) {
            engine_count(engine, METRIC_DENIED_TLS);
        }
        h2o_socket_close(socket);
        return;
    }
    self->incoming = socket->input->size;
    h2o_iovec_t protocol = h2o_socket_ssl_get_selected_protocol(socket);
    if (h2o_memis(protocol.base, protocol.len, H2O_STRLIT("h2"))) {
        h2o_http2_accept(&engine->accept, socket, time_of_day(engine));
    } else {
        h2o_http1_accept(&engine->accept, socket, time_of_day(engine));
    }
}

static uint64_t subject_digest(const X509 *certificate)
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    uint64_t start = 0;
    if (X509_NAME_digest(X509_get_subject_name(certificate), EVP_sha256(), digest, NULL) == 1) {
        memcpy(&start, digest, sizeof start);
    }
    return start | 1;
}

/* h2o keeps the SSL object to itself, but its BIO leads back to the socket. */
static void note_certificate(const SSL *ssl, int event, int detail)
{
    (void)detail;
    if ((event & SSL_CB_HANDSHAKE_DONE) == 0) {
        return;
    }
    const X509 *certificate = SSL_get0_peer_certificate(ssl);
    if (certificate != NULL && SSL_get_verify_result(ssl) == X509_V_OK) {
        const h2o_socket_t *socket = BIO_get_data(SSL_get_rbio(ssl));
        connection *self = socket->on_close.data;
        self->peer.certificate = subject_digest(certificate);
    }
}

void http_engine_prepare_tls(SSL_CTX *tls, bool http2)
{
    static const h2o_iovec_t protocols[] = {
        {H2O_STRLIT("h2")}, {H2O_STRLIT("http/1.1")}, {NULL, 0}};
    h2o_ssl_register_alpn_protocols(tls, http2 ? protocols : protocols + 1);
    SSL_CTX_set_info_callback(tls, note_certificate);
}

/* Closes a connection for which not even a spare is left. Without TLS it can still get a 503. */
static void turn_away(http_engine *engine, int descriptor, bool explain)
{
    if (explain) {
        recv(descriptor, engine->discard, DISCARD_BYTES, MSG_DONTWAIT);
        lis_text reply = http_problem_no_connections();
        send(descriptor, reply.data, reply.length, MSG_DONTWAIT | MSG_NOSIGNAL);
        metrics_count_response(engine->options.metrics, 503);
    }
    close(descriptor);
}

static bool take_place(http_engine *engine)
{
    _Atomic uint32_t *taken = &engine->options.usage->connections;
    if (atomic_fetch_add(taken, 1) < engine->options.limits->max_connections) {
        return true;
    }
    atomic_fetch_sub(taken, 1);
    engine_count(engine, METRIC_LIMIT_CONNECTIONS);
    return false;
}

static bool admit(connection *self)
{
    http_engine *engine = self->engine;
    http_peer *peer = &self->peer;
    if (!peer->admin && !peer->outsider) {
        if (take_place(engine)) {
            return true;
        }
        peer->over_limit = true;
    }
    /* A flood on the public listener must leave the operator a way in. */
    if (engine->spare_count >= (size_t)MAX_SPARE_CONNECTIONS * (peer->admin ? 2 : 1)) {
        return false;
    }
    self->spare = true;
    engine->spare_count++;
    return true;
}

void http_engine_accept(http_engine *engine, int descriptor, const http_peer *peer, SSL_CTX *tls)
{
    engine_count(engine, METRIC_CONNECTIONS_ACCEPTED);
    uint64_t now = uv_now(engine->loop);
    connection *self = malloc(sizeof *self);
    if (self != NULL) {
        *self = (connection){.engine = engine,
                             .peer = *peer,
                             .opened_at = now,
                             .arriving_since = now,
                             .active_at = now};
    }
    if (self == NULL || !admit(self)) {
        free(self);
        turn_away(engine, descriptor, tls == NULL && !peer->outsider);
        return;
    }
    h2o_linklist_init_anchor(&self->exchanges);
    h2o_linklist_init_anchor(&self->uploads);
    h2o_linklist_insert(&engine->connections, &self->link);
    engine->connection_count++;
    metrics_add(engine->options.metrics, METRIC_CONNECTIONS_OPEN, 1);
    sweep_start(engine);

    uv_tcp_init(engine->loop, &self->tcp);
    if (uv_tcp_open(&self->tcp, descriptor) != 0) {
        close(descriptor);
        uv_close((uv_handle_t *)&self->tcp, on_closed);
        return;
    }
    shim_adopt(self);
    self->socket = h2o_uv_socket_create((uv_stream_t *)&self->tcp, on_closed);
    self->socket->on_close.data = self;
    if (tls == NULL) {
        h2o_http1_accept(&engine->accept, self->socket, time_of_day(engine));
        return;
    }
    /* h2o takes no reference until the client speaks, and a reload may come first. */
    SSL_CTX_up_ref(tls);
    self->handshake = tls;
    h2o_socket_ssl_handshake(self->socket, tls, NULL, on_handshake);
}
