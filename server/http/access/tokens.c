#include "http/access/tokens.h"

#include "formats/read/text_file.h"
#include "http/text.h"

/* The newer EVP calls would cost each request an allocation and a shared counter. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>

static http_token_digest digest_of(lis_text token)
{
    http_token_digest digest;
    SHA256_CTX state;
    SHA256_Init(&state);
    SHA256_Update(&state, token.data, token.length);
    SHA256_Final((unsigned char *)digest.words, &state);
    return digest;
}

static bool is_token(lis_text text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] <= ' ' || text.data[i] > '~') {
            return false;
        }
    }
    return true;
}

static bool read_lines(const char *name, lis_text rest, http_tokens *tokens, lis_error *error)
{
    for (size_t number = 1; rest.length > 0; number++) {
        lis_text line = http_text_trim(http_text_cut(&rest, '\n'));
        if (line.length == 0 || line.data[0] == '#') {
            continue;
        }
        if (!is_token(line)) {
            return fault(error, "%s:%zu: a token is printable ASCII with no space", name, number);
        }
        if (tokens->count == HTTP_MAX_TOKENS) {
            return fault(error, "%s:%zu: more than %d tokens", name, number, HTTP_MAX_TOKENS);
        }
        tokens->digests[tokens->count++] = digest_of(line);
    }
    return tokens->count > 0 || fault(error, "%s holds no token", name);
}

bool http_tokens_parse(const char *name, lis_text content, http_tokens *tokens, lis_error *error)
{
    *tokens = (http_tokens){.digests = malloc(HTTP_MAX_TOKENS * sizeof *tokens->digests)};
    if (tokens->digests == NULL) {
        return fault(error, "out of memory");
    }
    byte_buffer text = {0};
    lis_error cause;
    bool sound = text_file_decode(content, HTTP_MAX_TOKEN_FILE_BYTES, &text, &cause)
                     ? read_lines(name, (lis_text){text.data, text.length}, tokens, error)
                     : fault(error, "cannot use --token-file %s: %s", name, cause.message);
    OPENSSL_cleanse(text.data, text.length);
    byte_buffer_free(&text);
    if (!sound) {
        http_tokens_free(tokens);
    }
    return sound;
}

bool http_tokens_load(const char *path, http_tokens *tokens, lis_error *error)
{
    char *content = malloc(HTTP_MAX_TOKEN_FILE_BYTES + 1);
    FILE *file = content != NULL ? fopen(path, "re") : NULL;
    size_t length = file != NULL ? fread(content, 1, HTTP_MAX_TOKEN_FILE_BYTES + 1, file) : 0;
    bool loaded = false;
    if (file == NULL || ferror(file)) {
        fault(error, "cannot use --token-file %s: %s", path, strerror(errno));
    } else if (length > HTTP_MAX_TOKEN_FILE_BYTES) {
        fault(error, "%s is larger than %d bytes", path, HTTP_MAX_TOKEN_FILE_BYTES);
    } else {
        loaded = http_tokens_parse(path, (lis_text){content, length}, tokens, error);
    }
    if (file != NULL) {
        fclose(file);
        OPENSSL_cleanse(content, length);
    }
    free(content);
    return loaded;
}

void http_tokens_free(http_tokens *tokens)
{
    free(tokens->digests);
    *tokens = (http_tokens){0};
}

uint64_t http_tokens_check(const http_tokens *tokens, lis_text authorization)
{
    if (!http_text_is_any_case(http_text_cut(&authorization, ' '), "bearer")) {
        return 0;
    }
    http_token_digest given = digest_of(http_text_trim(authorization));
    bool known = false;
    for (size_t i = 0; i < tokens->count; i++) {
        known |= CRYPTO_memcmp(&given, &tokens->digests[i], sizeof given) == 0;
    }
    return known ? given.words[0] | 1 : 0;
}
