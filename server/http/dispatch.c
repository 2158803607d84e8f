#include "http/dispatch.h"

#include "http/routes/routes.h"
#include "http/text.h"
#include "http/worker.h"
#include "log/log.h"

static bool deny(const http_request *request, metric cause, int status, const char *detail)
{
    metrics_add(request->worker->metrics, cause, 1);
    http_problem(request->exchange, status, "%s", detail);
    return false;
}

static bool check_connection(const http_request *request, const http_access *access)
{
    const http_peer *peer = http_peer_of(request->exchange);
    http_notes *notes = http_notes_of(request->exchange);
    if (!http_access_allows_address(access, &peer->address) &&
        !(peer->admin && http_is_loopback(&peer->address))) {
        notes->last = true;
        return deny(request, METRIC_DENIED_CLIENT_RANGE, 403,
                    "this client's address is outside the allowed ranges");
    }
    if (access->needs_certificate && !peer->admin) {
        /* After a reload the client must show its certificate to the new authorities. */
        notes->last = peer->certificate == 0 || peer->access_generation != access->generation;
        if (peer->certificate == 0) {
            return deny(request, METRIC_DENIED_TLS, 403, "a client certificate is required");
        }
    }
    if (peer->over_limit) {
        http_problem(request->exchange, 503, HTTP_NO_CONNECTIONS);
        return false;
    }
    return true;
}

/* One IPv6 host can take any address in its /64, so the whole /64 counts as one client. */
static uint64_t network_of(const lis_address *address)
{
    uint64_t network = 0;
    memcpy(&network, address->bytes, sizeof network);
    return address->family == LIS_IPV6 ? ~network : network;
}

static bool check_token(http_request *request, const http_access *access)
{
    if (access->tokens.count == 0) {
        const http_peer *peer = http_peer_of(request->exchange);
        request->caller = peer->certificate != 0 ? peer->certificate : network_of(&peer->address);
        return true;
    }
    lis_text given = http_header(request->exchange, HTTP_TEXT("authorization"));
    request->caller = http_tokens_check(&access->tokens, given);
    if (request->caller != 0) {
        return true;
    }
    http_add_header(request->exchange, HTTP_TEXT("www-authenticate"),
                    given.data == NULL
                        ? HTTP_TEXT("Bearer realm=\"lisfind\"")
                        : HTTP_TEXT("Bearer realm=\"lisfind\", error=\"invalid_token\""));
    return deny(request, METRIC_DENIED_TOKEN, 401,
                given.data == NULL ? "send a token, as Authorization: Bearer TOKEN"
                                   : "the bearer token is not known");
}

static bool check_caller(http_request *request, route_guard guard)
{
    const http_access *access = worker_access(request->worker);
    return (guard < GUARD_CONNECTION || check_connection(request, access)) &&
           (guard < GUARD_TOKEN || check_token(request, access));
}

static void refuse_route(http_exchange *exchange, const route_match *match, lis_text path)
{
    if (match->allowed == NULL) {
        http_problem(exchange, 404, "there is no route '%s'", excerpt_of(path).text);
        return;
    }
    http_add_header(exchange, HTTP_TEXT("allow"), http_text(match->allowed));
    http_problem(exchange, 405, "this route takes %s", match->allowed);
}

static bool check_wishes(const http_request *request, const http_route *route)
{
    if (request->parameters.verify && request->verifier == NULL) {
        http_problem(request->exchange, 403, "verify=true needs a server run with --allow-verify");
        return false;
    }
    lis_text encoding =
        route->post ? http_header(request->exchange, HTTP_TEXT("content-encoding")) : (lis_text){0};
    const bool is_gzip =
        http_text_is_any_case(encoding, "gzip") || http_text_is_any_case(encoding, "x-gzip");
    if (encoding.length > 0 && !http_text_is_any_case(encoding, "identity") &&
        !(is_gzip && route->takes_gzip)) {
        http_add_header(request->exchange, HTTP_TEXT("accept-encoding"),
                        http_text(route->takes_gzip ? "gzip" : "identity"));
        http_problem(request->exchange, 415, "send the body without Content-Encoding%s",
                     route->takes_gzip ? ", or with gzip" : "");
        return false;
    }
    return true;
}

/* Fills the request and returns its route, or replies and returns NULL. */
static const http_route *admit(http_exchange *exchange, http_request *request)
{
    http_notes *notes = http_notes_of(exchange);
    http_worker *worker = notes->worker;
    notes->started_ns = uv_hrtime();
    *request = (http_request){.exchange = exchange,
                              .worker = worker,
                              .client = worker->client,
                              .verifier = worker->verifier};
    if (!worker->shared->options.allow_verify) {
        request->verifier = NULL; /* the worker's is then for the relay alone */
    }
    lis_text asked;
    lis_text path = http_target_split(http_target(exchange), &asked);
    route_match match = routes_match(http_method(exchange), path, http_peer_of(exchange)->admin);
    const http_route *route = match.route;
    notes->route = route;
    if (route == NULL) {
        if (check_caller(request, GUARD_CONNECTION)) {
            refuse_route(exchange, &match, path);
        }
        return NULL;
    }
    /* Before the caller is checked, as format=text shapes that refusal too. */
    lis_error error;
    bool sound = asked.length == 0 || route->parameters == 0 ||
                 http_parameters_parse(asked, route->parameters, http_alloc(exchange, asked.length),
                                       &request->parameters, &error);
    notes->bare_errors = route->single && http_text_is(request->parameters.format, "text");
    if (!check_caller(request, route->guard)) {
        return NULL;
    }
    if (!sound) {
        http_problem(exchange, 400, "%s", error.message);
        return NULL;
    }
    request->subject = match.subject;
    if (match.subject.length > 0 && memchr(match.subject.data, '%', match.subject.length) != NULL) {
        request->subject =
            http_percent_decode(match.subject, false, http_alloc(exchange, match.subject.length));
    }
    return check_wishes(request, route) ? route : NULL;
}

void dispatch_headers(http_exchange *exchange)
{
    http_request request;
    const http_route *route = admit(exchange, &request);
    if (route != NULL && route->screen != NULL) {
        route->screen(&request);
    }
}

void dispatch_request(http_exchange *exchange)
{
    http_request request;
    const http_route *route = admit(exchange, &request);
    if (route != NULL) {
        route->answer(&request);
    }
}

static void log_request(http_exchange *exchange, uint64_t elapsed_ns)
{
    const http_notes *notes = http_notes_of(exchange);
    char client[LIS_ADDRESS_TEXT_SIZE];
    size_t client_length = lis_address_format(&http_peer_of(exchange)->address, client);
    lis_text method = http_method(exchange);
    lis_text target = http_target(exchange);
    log_info("request", LOG_BYTES("method", method.data, method.length),
             LOG_TEXT("route", notes->route != NULL ? notes->route->name : "none"),
             LOG_NUMBER("status", notes->status), LOG_NUMBER("duration_us", elapsed_ns / 1000),
             LOG_PERSONAL("client", client, client_length),
             LOG_PERSONAL("target", target.data, target.length));
}

void dispatch_end(http_exchange *exchange)
{
    const http_notes *notes = http_notes_of(exchange);
    const http_worker *worker = notes->worker;
    if (notes->status == 0) {
        return;
    }
    uint64_t elapsed_ns = notes->started_ns != 0 ? uv_hrtime() - notes->started_ns : 0;
    metric counter = notes->route != NULL ? notes->route->counter : METRIC_REQUESTS_OTHER;
    metrics_add(worker->metrics, counter, 1);
    if (counter != METRIC_REQUESTS_OTHER) {
        metrics_observe(worker->metrics, notes->route->latency, elapsed_ns);
    }
    if (worker->shared->options.log_requests) {
        log_request(exchange, elapsed_ns);
    }
}
