/* Bearer tokens. Only their SHA-256 digests are kept, and a check compares every digest in full, so
 * its time tells nothing about any token. A set is constant once read; http_tokens_free frees it.
 */
#ifndef LISFIND_HTTP_ACCESS_TOKENS_H
#define LISFIND_HTTP_ACCESS_TOKENS_H

#include <lisfind.h>

enum { HTTP_MAX_TOKENS = 1024, HTTP_MAX_TOKEN_FILE_BYTES = 1 << 20 };

typedef struct http_token_digest {
    uint64_t words[4];
} http_token_digest;

typedef struct http_tokens {
    http_token_digest *digests;
    size_t count; /* 0 only when no file was read */
} http_tokens;

/* One token a line, in any Unicode encoding. Blank lines and # comments are skipped. `name` stands
 * for the file in messages, which never hold a token. On failure there is nothing to free. */
bool http_tokens_parse(const char *name, lis_text content, http_tokens *tokens, lis_error *error);
bool http_tokens_load(const char *path, http_tokens *tokens, lis_error *error);
void http_tokens_free(http_tokens *tokens);

/* Takes an Authorization header. Returns a number that stands for its token, or 0 if unknown. */
uint64_t http_tokens_check(const http_tokens *tokens, lis_text authorization);

#endif
