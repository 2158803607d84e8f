/* The table of routes. It is constant, so any thread may read it. */
#ifndef LISFIND_HTTP_ROUTES_ROUTES_H
#define LISFIND_HTTP_ROUTES_ROUTES_H

#include "http/routes/route.h"
#include "metrics/metrics.h"

/* What a caller must show. Each level includes those before it. */
typedef enum route_guard { GUARD_NONE, GUARD_CONNECTION, GUARD_TOKEN } route_guard;

enum { ON_PUBLIC = 1 << 0, ON_ADMIN = 1 << 1 };

typedef struct http_route {
    const char *name; /* for logs */
    lis_text path;    /* one that ends in a slash takes the rest as its subject */
    void (*answer)(const http_request *request);
    void (*screen)(const http_request *request); /* may be NULL */
    unsigned listeners;                          /* ON_* */
    unsigned parameters;                         /* PARAMETER_*; with none, the query is ignored */
    route_guard guard;
    metric counter;
    metric_latency latency; /* unless the counter is METRIC_REQUESTS_OTHER */
    bool post;              /* else GET and HEAD */
    bool takes_gzip;        /* as a Content-Encoding */
    bool single;            /* gives one result; with format=text its errors have no body */
} http_route;

typedef struct route_match {
    const http_route *route; /* NULL when none takes this path and method */
    lis_text subject;        /* not decoded */
    const char *allowed;     /* without a route: the methods that the path takes, or NULL */
} route_match;

route_match routes_match(lis_text method, lis_text path, bool admin);

#endif
