#include "http/access/access.h"

#include "http/access/tls.h"
#include "http/text.h"

#include <stdlib.h>

static bool load_parts(http_access *access, const http_access_options *options, lis_error *error)
{
    for (size_t i = 0; i < access->range_count; i++) {
        const char *text = options->allowed_clients.items[i];
        lis_error cause;
        if (!lis_prefix_parse(text, strlen(text), &access->ranges[i], &cause)) {
            return fault(error, "cannot use --allow-client %s: %s", text, cause.message);
        }
    }
    if (options->token_file != NULL &&
        !http_tokens_load(options->token_file, &access->tokens, error)) {
        return false;
    }
    access->needs_certificate = options->tls_client_ca != NULL;
    if (options->tls_cert == NULL && options->tls_key == NULL && !access->needs_certificate) {
        return true;
    }
    access->tls = http_tls_load(options, error);
    return access->tls != NULL;
}

http_access *http_access_load(const http_access_options *options, lis_error *error)
{
    size_t range_count = options->allowed_clients.count;
    http_access *access = calloc(1, sizeof *access + range_count * sizeof(lis_prefix));
    if (access == NULL) {
        fault(error, "out of memory");
        return NULL;
    }
    atomic_init(&access->references, 1);
    access->range_count = range_count;
    if (!load_parts(access, options, error)) {
        http_access_release(access);
        return NULL;
    }
    return access;
}

http_access *http_access_retain(http_access *access)
{
    atomic_fetch_add(&access->references, 1);
    return access;
}

void http_access_release(http_access *access)
{
    if (access != NULL && atomic_fetch_sub(&access->references, 1) == 1) {
        http_tokens_free(&access->tokens);
        SSL_CTX_free(access->tls);
        free(access);
    }
}

bool http_access_allows_address(const http_access *access, const lis_address *address)
{
    for (size_t i = 0; i < access->range_count; i++) {
        if (lis_prefix_contains(&access->ranges[i], address)) {
            return true;
        }
    }
    return access->range_count == 0;
}
