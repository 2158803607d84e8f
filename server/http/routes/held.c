/* POST /v1/held: redirects a HELD request to the LIS of the device that it names, so the location
 * goes from the LIS straight to the caller. */
#include "http/routes/lookup.h"

#include <lisfind_held.h>
#include <stdio.h>
#include <string.h>

enum { MAX_REQUEST_BYTES = 64 * 1024 };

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

void route_held(const http_request *request)
{
    lis_text body = http_body(request->exchange);
    if (body.length > MAX_REQUEST_BYTES) {
        http_problem(request->exchange, 413, "A HELD request may be at most %d bytes long.",
                     MAX_REQUEST_BYTES);
        return;
    }
    lis_address identity;
    lis_error error;
    lis_held_code code = lis_held_read_request(body.data, body.length, &identity, &error);
    if (request->parameters.address.data != NULL &&
        (code == LIS_HELD_OK || code == LIS_HELD_BAD_IDENTIFIER)) {
        http_look_up(request, request->parameters.address, false, reply);
    } else if (code == LIS_HELD_OK) {
        char host[LIS_ADDRESS_TEXT_SIZE];
        char text[sizeof host + sizeof "[]:65535"];
        lis_address_format(&identity, host);
        snprintf(text, sizeof text, identity.family == LIS_IPV6 ? "[%s]:%u" : "%s:%u", host,
                 identity.port);
        http_look_up(request, (lis_text){text, strlen(text)}, false, reply);
    } else {
        reply_with_error(request->exchange, code, error.message);
    }
}
