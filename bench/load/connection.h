/* One non-blocking HTTP/1.1 connection to loopback, plain or TLS, with one request at a time. The
 * caller owns the struct and the request; connection_close frees the rest. */
#ifndef BENCH_CONNECTION_H
#define BENCH_CONNECTION_H

#include <http_parser.h>
#include <openssl/ssl.h>

#include "load/check.h"

typedef struct connection {
    bool is_open;
    int fd;
    SSL *tls;
    request *request; /* NULL while idle */
    size_t sent;
    uint64_t due_ns; /* when the request should have left */
    bool is_problem;
    bool is_complete;
    http_parser parser;
    check check;
} connection;

typedef enum progress { PROGRESS_WAITING, PROGRESS_DONE, PROGRESS_BROKEN } progress;

/* Adds the connection to the epoll set, edge-triggered, with itself as the event's data. */
void connection_open(connection *self, int epoll, uint16_t port, SSL_CTX *tls);
void connection_begin(connection *self, request *sent, tally *counts);
/* Sends, and with `readable` receives, what it can. */
progress connection_advance(connection *self, bool readable);
void connection_close(connection *self);

#endif
