#include "http/routes/routes.h"

#include "http/text.h"
#include "web/web.h"

#define PATH(literal) .path = {(literal), sizeof(literal) - 1}
#define LOOKUP(kind)                                                                               \
    .listeners = ON_PUBLIC, .guard = GUARD_TOKEN, .counter = METRIC_REQUESTS_##kind,               \
    .latency = METRIC_LATENCY_##kind
#define OTHER(where, level) .listeners = (where), .guard = (level), .counter = METRIC_REQUESTS_OTHER

enum { USUAL = PARAMETER_FORMAT | PARAMETER_DEADLINE | PARAMETER_EXPLAIN | PARAMETER_VERIFY };

// clang-format off
static const http_route routes[] = {
    {"single", PATH("/v1/lis/"), .answer = route_address, LOOKUP(SINGLE), .single = true,
     .parameters = USUAL | PARAMETER_PEER},
    {"single", PATH("/v1/lis"), .answer = route_address, LOOKUP(SINGLE), .single = true,
     .parameters = USUAL | PARAMETER_PEER | PARAMETER_ADDRESS},
    {"batch", PATH("/v1/lis"), .answer = route_batch, LOOKUP(BATCH), .post = true,
     .parameters = USUAL | PARAMETER_PEER | PARAMETER_COLUMN | PARAMETER_KEEP | PARAMETER_SUMMARY,
     .screen = route_batch_screen, .takes_gzip = true},
    {"held", PATH("/v1/held"), .answer = route_held, LOOKUP(HELD), .post = true,
     .parameters = PARAMETER_ADDRESS | PARAMETER_DEADLINE | PARAMETER_VERIFY | PARAMETER_PEER |
                   PARAMETER_RELAY},
    {"domain", PATH("/v1/domain/"), .answer = route_domain, LOOKUP(DOMAIN), .single = true,
     .parameters = USUAL | PARAMETER_SAME_HOST},
    {"healthz", PATH("/healthz"), .answer = route_health, OTHER(ON_PUBLIC | ON_ADMIN, GUARD_NONE)},
    {"readyz", PATH("/readyz"), .answer = route_readiness, OTHER(ON_PUBLIC | ON_ADMIN, GUARD_NONE)},
    {"metrics", PATH("/metrics"), .answer = route_metrics,
     OTHER(ON_PUBLIC | ON_ADMIN, GUARD_TOKEN)},
    {"flush", PATH("/v1/cache/flush"), .answer = route_flush, OTHER(ON_ADMIN, GUARD_TOKEN),
     .post = true, .parameters = PARAMETER_PREFIX},
};
static const http_route file_route = {"file", .answer = route_file,
                                      OTHER(ON_PUBLIC, GUARD_CONNECTION)};
// clang-format on

static bool takes_path(const http_route *route, lis_text path, lis_text *subject)
{
    size_t length = route->path.length;
    if (path.length < length || memcmp(path.data, route->path.data, length) != 0) {
        return false;
    }
    if (route->path.data[length - 1] == '/') {
        *subject = (lis_text){path.data + length, path.length - length};
        return true;
    }
    return path.length == length;
}

route_match routes_match(lis_text method, lis_text path, bool admin)
{
    bool get = http_text_is(method, "GET") || http_text_is(method, "HEAD");
    bool post = http_text_is(method, "POST");
    route_match match = {0};
    for (size_t i = 0; i < sizeof routes / sizeof *routes; i++) {
        const http_route *route = &routes[i];
        if ((route->listeners & (admin ? ON_ADMIN : ON_PUBLIC)) == 0 ||
            !takes_path(route, path, &match.subject)) {
            continue;
        }
        if (route->post ? post : get) {
            match.route = route;
            return match;
        }
        match.allowed = match.allowed != NULL ? "GET, HEAD, POST"
                        : route->post         ? "POST"
                                              : "GET, HEAD";
    }
    if (!admin && web_file_find(path.data, path.length) != NULL) {
        return (route_match){get ? &file_route : NULL, path, "GET, HEAD"};
    }
    return match;
}
