/* POST /v1/held: finds the LIS of the device that a HELD request names. It redirects the caller
 * there, so that the location does not pass through us, or with relay=true asks the LIS itself. */
#include "http/routes/lookup.h"
#include "http/worker.h"

#include <lisfind_held.h>
#include <stdio.h>
#include <string.h>

enum { MAX_REQUEST_BYTES = 64 * 1024 };

typedef struct relay {
    http_exchange *exchange;
    lis_verification *waiting; /* NULL once it has replied */
} relay;

/* A HELD error travels in a 200 (RFC 5985 section 6.3). */
static void reply_with_error(http_exchange *exchange, lis_held_code code, const char *message)
{
    char *xml = http_alloc(exchange, LIS_HELD_ERROR_SIZE);
    lis_text body = {xml, lis_held_write_error(code, message, xml)};
    http_reply(exchange, 200, HTTP_TEXT("application/held+xml;charset=utf-8"), body);
}

static void reply(http_exchange *exchange, const lis_result *result)
{
    if (result->status == LIS_FOUND) {
        http_add_header(exchange, HTTP_TEXT("location"), result->uris->uris[0]);
        http_reply(exchange, 307, HTTP_TEXT(""), HTTP_TEXT(""));
        return;
    }
    const char *reason = lis_reason_name(result->reason);
    if (result->status == LIS_FAILED) {
        /* Not a HELD error, as callers fail over to another server only on a 5xx. */
        http_problem(exchange, 503, "The device's LIS could not be determined (%s).", reason);
        return;
    }
    const bool invalid = result->status == LIS_INVALID;
    char message[128];
    snprintf(message, sizeof message, "%s (%s)",
             invalid ? "the address parameter is unusable" : "no LIS serves the address", reason);
    reply_with_error(exchange, invalid ? LIS_HELD_BAD_IDENTIFIER : LIS_HELD_NOT_LOCATABLE, message);
}

static void on_relayed(void *context, const lis_result *result, const lis_held_reply *answer)
{
    relay *self = context;
    http_exchange *exchange = self->exchange;
    metrics_shard *metrics = http_notes_of(exchange)->worker->metrics;
    self->waiting = NULL;
    metrics_count_result(metrics, result);
    if (answer != NULL) {
        metrics_add(metrics, METRIC_RELAYED, 1);
        http_reply(exchange, 200, http_copy(exchange, answer->content_type),
                   http_copy(exchange, answer->xml));
    } else if (result->status == LIS_FAILED && result->reason == LIS_REASON_LIS_UNREACHABLE) {
        http_problem(exchange, 503,
                     "The device's LIS gave no HELD reply, or is not allowed (lis_unreachable).");
    } else {
        reply(exchange, result);
    }
}

static void release_relay(void *state)
{
    relay *self = state;
    if (self->waiting != NULL) {
        lis_verify_cancel(self->waiting);
    }
}

static void start_relay(const http_request *request, const lis_held_request *held, lis_text address)
{
    if (!held->has_identity) {
        reply_with_error(request->exchange, LIS_HELD_BAD_IDENTIFIER,
                         "a relayed request needs a sound device identity or flow of its own, in "
                         "its proper namespace, or the LIS would locate the relay");
        return;
    }
    const uint32_t wished_ms = request->parameters.deadline_ms;
    const lis_lookup_options options = {
        .deadline_ms = wished_ms != 0 ? wished_ms : request->worker->shared->options.deadline_ms};
    relay *self = http_state(request->exchange, sizeof *self, release_relay);
    self->exchange = request->exchange;
    self->waiting = lis_relay_start(request->worker->verifier, address.data, address.length, held,
                                    &options, on_relayed, self);
}

static void start_redirect(const http_request *request, const lis_held_request *held,
                           lis_text address)
{
    /* The body's flow is for verifying the body's own address, unless the query names a peer. */
    http_request with_flow = *request;
    if (request->parameters.address.data == NULL && request->parameters.flow.peer.family == 0) {
        with_flow.parameters.flow = held->flow;
    } else if (request->parameters.address.data == NULL && request->parameters.flow.protocol == 0) {
        with_flow.parameters.flow.protocol = held->flow.protocol;
    }
    with_flow.parameters.best_uri_only = true;
    http_look_up(&with_flow, address, false, reply);
}

void route_held(const http_request *request)
{
    http_exchange *exchange = request->exchange;
    if (request->parameters.relay && !request->worker->shared->options.allow_relay) {
        http_problem(exchange, 403, "relay=true needs a server run with --allow-relay");
        return;
    }
    lis_text body = http_body(exchange);
    if (body.length > MAX_REQUEST_BYTES) {
        http_problem(exchange, 413, "A HELD request may be at most %d bytes long.",
                     MAX_REQUEST_BYTES);
        return;
    }
    lis_held_request held;
    lis_error error;
    lis_text address = request->parameters.address;
    const lis_held_code code =
        lis_held_read(body, http_header(exchange, HTTP_TEXT("content-type")), &held, &error);
    if (code != LIS_HELD_OK && (code != LIS_HELD_BAD_IDENTIFIER || address.data == NULL)) {
        reply_with_error(exchange, code, error.message);
        return;
    }
    char text[LIS_ADDRESS_TEXT_SIZE + sizeof "[]:65535"];
    if (address.data == NULL) {
        char host[LIS_ADDRESS_TEXT_SIZE];
        lis_address_format(&held.device, host);
        snprintf(text, sizeof text, held.device.family == LIS_IPV6 ? "[%s]:%u" : "%s:%u", host,
                 held.device.port);
        address = (lis_text){text, strlen(text)};
    }
    if (request->parameters.relay) {
        start_relay(request, &held, address);
    } else {
        start_redirect(request, &held, address);
    }
}
