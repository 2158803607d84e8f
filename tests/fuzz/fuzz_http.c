/* The input as a request's target, as its headers, as a token file and as an address to listen on.
 */
#include "http/access/tokens.h"
#include "http/endpoint.h"
#include "http/target.h"

#include <stdlib.h>
#include <string.h>

static void read_as_target(lis_text text, char *room)
{
    lis_text asked;
    lis_text path = http_target_split(text, &asked);
    if (http_percent_decode(path, false, room).length > path.length) {
        abort();
    }
    http_parameters parameters = {0};
    lis_error error;
    http_parameters_parse(asked, ~(unsigned)PARAMETER_SAME_HOST, room, &parameters, &error);
    if (parameters.deadline_ms > HTTP_MAX_DEADLINE_MS || parameters.same_host) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    lis_text text = {(const char *)data, size};
    char *room = calloc(1, size + 1);
    if (room == NULL) {
        return 0;
    }
    read_as_target(text, room);
    http_accepted_format(text);
    http_announced_length(text);

    http_tokens tokens;
    if (http_tokens_parse("fuzz", text, &tokens, NULL)) {
        http_tokens_check(&tokens, text);
        http_tokens_free(&tokens);
    }

    http_endpoints endpoints = {0};
    memcpy(room, data, size);
    room[size] = '\0';
    http_endpoints_add(&endpoints, room, false, NULL);
    free(room);
    return 0;
}
