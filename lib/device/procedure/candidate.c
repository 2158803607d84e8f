/* From one domain name or address to a LIS that verifies (RFC 5986 section 2, steps 2 and 3). */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "device/procedure/search.h"
#include "device/wire/endpoint.h"
#include "held/procedure/rounds.h"

typedef struct probe_call {
    device_search *search;
    const char *uri;
    lis_probe_outcome outcome;
} probe_call;

typedef struct lookup_call {
    device_search *search;
    struct held_rounds *rounds;
    enum held_move move;
} lookup_call;

static bool is_on_this_machine(const char *uri)
{
    static const uint8_t ipv6_loopback[16] = {[15] = 1};
    device_endpoint endpoint;
    return device_endpoint_of_uri(uri, &endpoint) &&
           (strcasecmp(endpoint.host, "localhost") == 0 ||
            (endpoint.address.family == LIS_IPV4 && endpoint.address.bytes[0] == 127) ||
            memcmp(endpoint.address.bytes, ipv6_loopback, sizeof ipv6_loopback) == 0);
}

/* A LIS knows a device by its source address, so on a machine with several routes out, a request
 * must leave by the interface whose LIS it asks. Returns its name, or NULL for the usual route. */
static const char *way_out(const device_search *search, const device_interface *interface,
                           const char *uri)
{
    bool has_own_way = interface != NULL && (interface->routes_ipv4 || interface->routes_ipv6);
    return has_own_way && search->ways_out > 1 && !is_on_this_machine(uri) ? interface->name : NULL;
}

static void on_probe(void *context, const lis_probe_result *result)
{
    probe_call *call = context;
    call->outcome = result->outcome;
    const char *outcome = lis_probe_outcome_name(result->outcome);
    bool verified = result->outcome == LIS_PROBE_VERIFIED;
    lis_step step = {
        .name = call->uri, .source = "held", .reply = outcome, .elapsed_ms = result->elapsed_ms};
    search_note(call->search, step, result->detail, verified ? "this is the LIS" : "passed over",
                verified);
    if (result->outcome == LIS_PROBE_NOT_LOCATABLE) {
        call->search->not_locatable = true;
    } else if (!verified) {
        search_fail(call->search, LIS_REASON_LIS_UNREACHABLE, "%s gave no HELD reply: %s: %s",
                    call->uri, outcome, result->detail);
    }
}

/* A URI is asked at most once through each interface, however many names lead to it. */
static lis_probe_outcome probe(device_search *search, const char *uri, const char *interface)
{
    for (size_t i = 0; i < search->probe_count; i++) {
        const probe_memory *earlier = &search->probes[i];
        if (earlier->interface == interface && strcmp(earlier->uri, uri) == 0) {
            lis_step step = {
                .name = uri, .source = "held", .reply = lis_probe_outcome_name(earlier->outcome)};
            search_note(search, step, "its earlier reply stands", "not asked again", false);
            return earlier->outcome;
        }
    }
    char *copy = search->probe_count < DEVICE_MAX_PROBES ? strdup(uri) : NULL;
    if (copy == NULL) {
        search_note(search, (lis_step){.name = uri, .source = "held", .reply = "limit"}, "", "",
                    false);
        search_fail(search, LIS_REASON_OVERLOADED, "%s was not asked: too many URIs", uri);
        return LIS_PROBE_OVERLOADED;
    }
    probe_call call = {.search = search, .uri = uri};
    search->world->probe(search->world->context, uri, interface, on_probe, &call);
    search->probes[search->probe_count++] = (probe_memory){copy, interface, call.outcome};
    return call.outcome;
}

static void on_lookup(void *context, const lis_result *result)
{
    lookup_call *call = context;
    device_search *search = call->search;
    for (size_t i = 0; i < result->step_count; i++) {
        search_explain(search, &result->steps[i]);
    }
    if (result->status == LIS_FAILED || result->status == LIS_INVALID) {
        search_fail(search, result->reason, "the look-up of %s failed: %s", search->subject,
                    lis_reason_name(result->reason));
    } else if (result->flags & LIS_FLAG_DEGRADED) {
        search_fail(search, LIS_REASON_DNS_ERROR, "a preferred name for %s could not be checked",
                    search->subject);
    }
    call->move = held_rounds_after_lookup(call->rounds, result);
}

static enum held_move look_up(device_search *search, struct held_rounds *rounds, bool is_domain)
{
    const lis_lookup_options options = {.deadline_ms = search->timeout_ms,
                                        .shorter_than = rounds->shorter_than,
                                        .domain = is_domain,
                                        .same_host = is_domain && search->options->same_host,
                                        .explain = search->options->explain,
                                        .skip_tables = true};
    lookup_call call = {search, rounds, HELD_NONE_LEFT};
    search->world->look_up(search->world->context, search->subject, &options, on_lookup, &call);
    return call.move;
}

static bool keep_winner(device_search *search, const struct held_rounds *rounds)
{
    const lis_uris *uris = held_rounds_winner(rounds);
    if (uris == NULL) {
        search_fail(search, LIS_REASON_OVERLOADED, "out of memory");
        return false;
    }
    if (strncasecmp(uris->uris[0].data, "http:", strlen("http:")) == 0) {
        search_warn(search,
                    "%s is plain http: the LIS is not authenticated, and a location "
                    "would cross the network unencrypted",
                    uris->uris[0].data);
    }
    search->found = rounds->result;
    search->found.uris = uris;
    return true;
}

/* Tries the search's subject. `given`, unless NULL, takes the place of its first look-up. */
static bool try_subject(device_search *search, const lis_result *given, bool is_domain,
                        const device_interface *interface)
{
    struct held_rounds rounds = {0};
    enum held_move move = given != NULL ? held_rounds_after_lookup(&rounds, given) : HELD_LOOK_UP;
    while (move == HELD_LOOK_UP || move == HELD_ASK) {
        if (move == HELD_LOOK_UP) {
            move = look_up(search, &rounds, is_domain);
        } else {
            const char *uri = held_rounds_uri(&rounds).data;
            lis_probe_outcome outcome = probe(search, uri, way_out(search, interface, uri));
            move = held_rounds_after_reply(&rounds, outcome);
        }
    }
    const bool found = move == HELD_FOUND && keep_winner(search, &rounds);
    held_rounds_free(&rounds);
    return found;
}

bool search_try_uri(device_search *search, const char *uri)
{
    device_endpoint endpoint;
    snprintf(search->subject, sizeof search->subject, "%s",
             device_endpoint_of_uri(uri, &endpoint) ? endpoint.host : "");
    lis_result result = {.uris = lis_uris_new(&(lis_text){uri, strlen(uri)}, 1),
                         .flags = LIS_FLAG_STATIC,
                         .prefix_length = LIS_NO_PREFIX};
    if (result.uris == NULL) {
        search_fail(search, LIS_REASON_OVERLOADED, "out of memory");
        return false;
    }
    bool found = try_subject(search, &result, false, NULL);
    lis_uris_release(result.uris);
    return found;
}

bool search_try_domain(device_search *search, const char *domain, const device_interface *interface)
{
    snprintf(search->subject, sizeof search->subject, "%s", domain);
    return try_subject(search, NULL, true, interface);
}

bool search_try_address(device_search *search, const lis_address *address,
                        const device_interface *interface)
{
    lis_address_format(address, search->subject);
    return try_subject(search, NULL, false, interface);
}
