/* What the server counts, each thing once and with its help. A FAMILY is one Prometheus metric, and
 * each SERIES after it is one of its label sets, counted as METRIC_<id>. */
#ifndef LISFIND_METRICS_DEFINITIONS_H
#define LISFIND_METRICS_DEFINITIONS_H

// clang-format off
#define METRIC_DEFINITIONS(FAMILY, SERIES)                                                         \
    FAMILY("http_requests_total", "counter", "HTTP requests, by route.")                           \
    SERIES(REQUESTS_SINGLE, "route=\"single\"")                                                    \
    SERIES(REQUESTS_BATCH, "route=\"batch\"")                                                      \
    SERIES(REQUESTS_DOMAIN, "route=\"domain\"")                                                    \
    SERIES(REQUESTS_HELD, "route=\"held\"")                                                        \
    SERIES(REQUESTS_OTHER, "route=\"other\"")                                                      \
    FAMILY("http_denied_total", "counter", "Callers turned away by access control, by cause.")     \
    SERIES(DENIED_TOKEN, "cause=\"token\"")                                                        \
    SERIES(DENIED_CLIENT_RANGE, "cause=\"client_range\"")                                          \
    SERIES(DENIED_TLS, "cause=\"tls\"")                                                            \
    FAMILY("http_connections_total", "counter", "Connections accepted.")                           \
    SERIES(CONNECTIONS_ACCEPTED, "")                                                               \
    FAMILY("http_connections", "gauge", "Connections open.")                                       \
    SERIES(CONNECTIONS_OPEN, "")                                                                   \
    FAMILY("http_buffered_bytes", "gauge", "Bytes of request bodies held in memory.")              \
    SERIES(BUFFERED_BYTES, "")                                                                     \
    FAMILY("batches", "gauge", "Batches in progress.")                                             \
    SERIES(BATCHES_OPEN, "")                                                                       \
    FAMILY("batches_abandoned_total", "counter", "Batches whose client left before the end.")      \
    SERIES(BATCHES_ABANDONED, "")                                                                  \
    FAMILY("relayed_total", "counter", "Replies of a LIS passed back to a caller.")                \
    SERIES(RELAYED, "")                                                                            \
    FAMILY("reloads_total", "counter", "Reloads, by outcome.")                                     \
    SERIES(RELOADS_DONE, "outcome=\"done\"")                                                       \
    SERIES(RELOADS_FAILED, "outcome=\"failed\"")                                                   \
    FAMILY("cache_saves_total", "counter", "Writes of the cache file, by outcome.")                \
    SERIES(CACHE_SAVES_DONE, "outcome=\"done\"")                                                   \
    SERIES(CACHE_SAVES_FAILED, "outcome=\"failed\"")                                               \
    FAMILY("cache_flushes_total", "counter", "Flushes of the cache through the admin listener.")   \
    SERIES(CACHE_FLUSHES, "")                                                                      \
    /* Last, because the library's limits and the log's follow in the same family. */              \
    FAMILY("limit_hits_total", "counter", "Times a limit was reached, by limit.")                  \
    SERIES(LIMIT_ADDRESSES, "limit=\"addresses\"")                                                 \
    SERIES(LIMIT_BODY, "limit=\"body\"")                                                           \
    SERIES(LIMIT_BUFFERED, "limit=\"buffered\"")                                                   \
    SERIES(LIMIT_CONNECTIONS, "limit=\"connections\"")                                             \
    SERIES(LIMIT_BATCHES, "limit=\"batches\"")                                                     \
    SERIES(LIMIT_CLIENT_BATCHES, "limit=\"client_batches\"")                                       \
    SERIES(LIMIT_CLIENT_ADDRESS_RATE, "limit=\"client_address_rate\"")                             \
    SERIES(LIMIT_QUOTA_CLIENTS, "limit=\"quota_clients\"")                                         \
    SERIES(LIMIT_REQUEST_TIMEOUT, "limit=\"request_timeout\"")                                     \
    SERIES(LIMIT_BODY_TIMEOUT, "limit=\"body_timeout\"")                                           \
    SERIES(LIMIT_IDLE_TIMEOUT, "limit=\"idle_timeout\"")                                           \
    SERIES(LIMIT_SEND_TIMEOUT, "limit=\"send_timeout\"")                                           \
    SERIES(LIMIT_HTTP2_FLOOD, "limit=\"http2_flood\"")                                             \
    SERIES(LIMIT_JOB_OUTPUT, "limit=\"job_output\"")                                               \
    SERIES(LIMIT_JOB_WINDOW, "limit=\"job_window\"")

/* The label sets of request_duration_seconds. */
#define METRIC_LATENCIES(SERIES)                                                                   \
    SERIES(LATENCY_SINGLE, "route=\"single\"")                                                     \
    SERIES(LATENCY_BATCH, "route=\"batch\"")                                                       \
    SERIES(LATENCY_DOMAIN, "route=\"domain\"")                                                     \
    SERIES(LATENCY_HELD, "route=\"held\"")
// clang-format on

#endif
