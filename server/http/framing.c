#include "http/framing.h"

#include "http/text.h"

#include <ctype.h>

/* ---- The head ---- */

typedef struct head {
    unsigned hosts;
    unsigned encodings;
    unsigned lengths;
    size_t length;
    bool chunked;
    bool has_connection_header;
    bool close;
    bool keep_alive;
    bool upgrade;
} head;

/* A length too large to hold comes out as one that no limit allows. */
static bool read_length(lis_text text, size_t *length)
{
    *length = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (!isdigit((unsigned char)text.data[i])) {
            return false;
        }
        *length = *length < SIZE_MAX / 16 ? *length * 10 + (size_t)(text.data[i] - '0') : *length;
    }
    return text.length > 0;
}

static void read_connection(head *seen, lis_text options)
{
    seen->has_connection_header = true;
    while (options.length > 0) {
        lis_text option = http_text_trim(http_text_cut(&options, ','));
        seen->close |= http_text_is_any_case(option, "close");
        seen->keep_alive |= http_text_is_any_case(option, "keep-alive");
        seen->upgrade |= http_text_is_any_case(option, "upgrade");
    }
}

/* Returns why the field is refused, or NULL. */
static const char *read_field(head *seen, const http_field *field)
{
    lis_text name = field->name;
    if (name.data == NULL) {
        return "a header is folded over several lines";
    }
    if (name.length == 0 || name.data[name.length - 1] == ' ' ||
        name.data[name.length - 1] == '\t') {
        return "a header's name must be followed by its colon";
    }
    if (http_text_is_any_case(name, "host")) {
        seen->hosts++;
    } else if (http_text_is_any_case(name, "connection")) {
        read_connection(seen, field->value);
    } else if (http_text_is_any_case(name, "transfer-encoding")) {
        seen->encodings++;
        seen->chunked = http_text_is_any_case(http_text_trim(field->value), "chunked");
    } else if (http_text_is_any_case(name, "content-length")) {
        size_t earlier = seen->length;
        if (!read_length(http_text_trim(field->value), &seen->length)) {
            return "Content-Length must be one whole number";
        }
        if (seen->lengths++ > 0 && seen->length != earlier) {
            return "there are two different values of Content-Length";
        }
    }
    return NULL;
}

static const char *conflict_in(const head *seen, bool is_http_1_0)
{
    if (seen->hosts > 1) {
        return "Host is given twice";
    }
    if (seen->encodings == 0) {
        return NULL;
    }
    if (seen->lengths > 0) {
        return "send Transfer-Encoding or Content-Length, not both";
    }
    if (is_http_1_0) {
        return "HTTP/1.0 has no Transfer-Encoding";
    }
    return seen->encodings > 1 || !seen->chunked ? "Transfer-Encoding must be chunked alone" : NULL;
}

http_framing http_framing_read(const http_field *fields, size_t count, bool is_http_1_0)
{
    head seen = {0};
    const char *refusal = NULL;
    for (size_t i = 0; i < count && refusal == NULL; i++) {
        refusal = read_field(&seen, &fields[i]);
    }
    return (http_framing){.refusal = refusal != NULL ? refusal : conflict_in(&seen, is_http_1_0),
                          .has_body = seen.encodings + seen.lengths > 0,
                          .length = seen.length,
                          .has_connection_header = seen.has_connection_header,
                          .keep_alive = !seen.close && (seen.keep_alive || !is_http_1_0),
                          .upgrade = seen.upgrade};
}

/* ---- Chunks ---- */

static http_chunks_state end_line(http_chunks *chunks, char byte, http_chunks_state next)
{
    chunks->after_line = next;
    return byte == '\r' ? CHUNKS_LINE_FEED : CHUNKS_BROKEN;
}

static http_chunks_state end_size_line(http_chunks *chunks, char byte)
{
    return end_line(chunks, byte, chunks->left > 0 ? CHUNKS_DATA : CHUNKS_TRAILER_START);
}

static http_chunks_state add_digit(http_chunks *chunks, char byte)
{
    if (!isxdigit((unsigned char)byte) || chunks->left > UINT64_MAX / 16) {
        return CHUNKS_BROKEN;
    }
    chunks->left =
        chunks->left * 16 + (uint64_t)(byte <= '9' ? byte - '0' : (byte | 0x20) - 'a' + 10);
    return CHUNKS_SIZE;
}

static http_chunks_state follow_size(http_chunks *chunks, char byte)
{
    if (byte == ' ' || byte == '\t') {
        return CHUNKS_AFTER_SIZE;
    }
    return byte == ';' ? CHUNKS_EXTENSION : end_size_line(chunks, byte);
}

static http_chunks_state next_state(http_chunks *chunks, char byte)
{
    bool ends_line = byte == '\r' || byte == '\n';
    switch (chunks->state) {
    case CHUNKS_LINE_START:
        return add_digit(chunks, byte);
    case CHUNKS_SIZE:
        return isxdigit((unsigned char)byte) ? add_digit(chunks, byte) : follow_size(chunks, byte);
    case CHUNKS_AFTER_SIZE:
        return follow_size(chunks, byte);
    case CHUNKS_EXTENSION:
        return ends_line ? end_size_line(chunks, byte) : CHUNKS_EXTENSION;
    case CHUNKS_DATA:
        return end_line(chunks, byte, CHUNKS_LINE_START);
    case CHUNKS_TRAILER_START:
        return ends_line ? end_line(chunks, byte, CHUNKS_ENDED) : CHUNKS_TRAILER;
    case CHUNKS_TRAILER:
        return ends_line ? end_line(chunks, byte, CHUNKS_TRAILER_START) : CHUNKS_TRAILER;
    default:
        return byte == '\n' ? chunks->after_line : CHUNKS_BROKEN;
    }
}

bool http_chunks_check(http_chunks *chunks, lis_text bytes)
{
    size_t at = 0;
    while (at < bytes.length && chunks->state < CHUNKS_ENDED) {
        if (chunks->state == CHUNKS_DATA && chunks->left > 0) {
            size_t data = chunks->left < bytes.length - at ? chunks->left : bytes.length - at;
            chunks->left -= data;
            at += data;
        } else {
            chunks->state = next_state(chunks, bytes.data[at++]);
        }
    }
    return chunks->state != CHUNKS_BROKEN;
}
