/* Who may call: one loaded version of the tokens, the client ranges and the TLS context.
 *
 * It is constant once in use, so any thread may read it. A reload makes a new one; the last holder
 * of the old one frees it by http_access_release. */
#ifndef LISFIND_HTTP_ACCESS_ACCESS_H
#define LISFIND_HTTP_ACCESS_ACCESS_H

#include "http/access/tokens.h"
#include "http/service.h"

#include <stdatomic.h>

typedef struct http_access {
    atomic_uint references;
    unsigned generation;
    http_tokens tokens;
    struct ssl_ctx_st *tls; /* NULL for plain HTTP */
    bool needs_certificate;
    size_t range_count;
    lis_prefix ranges[];
} http_access;

/* Blocks. Comes with one reference. */
http_access *http_access_load(const http_access_options *options, lis_error *error);
http_access *http_access_retain(http_access *access);
/* Accepts NULL. */
void http_access_release(http_access *access);

bool http_access_allows_address(const http_access *access, const lis_address *address);

#endif
