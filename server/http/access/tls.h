/* The server's TLS context: TLS 1.2 or later, with forward secrecy and authenticated encryption. */
#ifndef LISFIND_HTTP_ACCESS_TLS_H
#define LISFIND_HTTP_ACCESS_TLS_H

#include "http/service.h"

#include <openssl/ssl.h>

/* Reads the files. With tls_client_ca, a client's certificate must verify, but a client may present
 * none: the routes decide on that, as probes have no credentials. Free it with SSL_CTX_free. */
SSL_CTX *http_tls_load(const http_access_options *options, lis_error *error);

#endif
