/* The input as a request's target, its headers, its chunks, a token file and an address to listen
 * on. */
#include "http/accept.h"
#include "http/access/tokens.h"
#include "http/endpoint.h"
#include "http/framing.h"
#include "http/target.h"
#include "http/text.h"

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

static void read_as_head(lis_text text)
{
    http_field fields[16];
    size_t count = 0;
    for (; text.length > 0 && count < sizeof fields / sizeof *fields; count++) {
        fields[count].value = http_text_cut(&text, '\n');
        fields[count].name = http_text_cut(&fields[count].value, ':');
    }
    http_framing framing = http_framing_read(fields, count, count % 2 == 0);
    if (framing.refusal == NULL && framing.length > 0 && !framing.has_body) {
        abort();
    }
}

/* The verdict must not depend on how the bytes arrive. */
static void read_as_chunks(lis_text text)
{
    http_chunks whole = {0};
    http_chunks bytewise = {0};
    http_chunks_check(&whole, text);
    for (size_t i = 0; i < text.length; i++) {
        http_chunks_check(&bytewise, (lis_text){text.data + i, 1});
    }
    if (whole.state != bytewise.state || whole.left != bytewise.left) {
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
    http_preferred_format(text);
    read_as_head(text);
    read_as_chunks(text);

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
