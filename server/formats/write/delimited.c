/* Results as CSV, and as text with tabs. */
#include "base/escape.h"
#include "formats/write/lines.h"
#include "formats/write/steps.h"

/* Starts a line with the caller's text, and returns where the rest goes, or NULL. */
static inline char *start_line(byte_buffer *out, const lis_result *result,
                               void (*write_escaped)(byte_buffer *, const char *, size_t))
{
    if (!result->plain_text) {
        write_escaped(out, result->text.data, result->text.length);
    }
    char *at = room_for(out, result);
    return at != NULL && result->plain_text ? put_text(at, result->text) : at;
}

/* A URI holds no quote and starts no formula, but may hold a delimiter. */
static inline char *put_csv_uris(char *at, const lis_text *uris, size_t count)
{
    bool needs_quotes = false;
    for (size_t i = 0; i < count; i++) {
        needs_quotes = needs_quotes || strpbrk(uris[i].data, ",;") != NULL;
    }
    *at = '"';
    at += needs_quotes;
    for (size_t i = 0; i < count; i++) {
        *at = ' ';
        at = put_text(at + (i > 0), uris[i]);
    }
    *at = '"';
    return at + needs_quotes;
}

static inline void write_csv(byte_buffer *out, const line *next)
{
    const lis_result *result = next->result;
    char *at = start_line(out, result, write_csv_cell);
    if (at == NULL) {
        return;
    }
    at = PUT_LITERAL(put_phrase(PUT_LITERAL(at, ","), &bare_words.statuses[result->status]), ",");
    if (result->uris != NULL) {
        at = PUT_LITERAL(put_csv_uris(at, result->uris->uris, 1), ",");
        at = PUT_LITERAL(put_csv_uris(at, result->uris->uris + 1, result->uris->count - 1), ",");
    } else {
        at = PUT_LITERAL(at, ",,");
    }
    if (result->prefix_length != LIS_NO_PREFIX) {
        at = put_prefix(at, &result->address, result->prefix_length);
    }
    at = put_number(PUT_LITERAL(at, ","), result->ttl);
    at = put_phrase(PUT_LITERAL(at, ","), &bare_words.flags[result->flags % FLAG_SETS]);
    at = put_phrase(PUT_LITERAL(at, ","), &bare_words.reasons[result->reason]);
    if (next->writer->as_client != NULL) {
        at = next->system != NULL ? put_padded(PUT_LITERAL(at, ","), next->system->csv)
                                  : PUT_LITERAL(at, ",,");
    }
    end_at(out, PUT_LITERAL(at, "\n"));
}

static inline void write_text(byte_buffer *out, const line *next)
{
    const lis_result *result = next->result;
    char *at = start_line(out, result, write_printable);
    if (at == NULL) {
        return;
    }
    at = PUT_LITERAL(at, "\t");
    at = result->uris != NULL ? put_text(at, result->uris->uris[0])
                              : put_phrase(at, &bare_words.statuses[result->status]);
    if (next->system != NULL) {
        at = put_number(PUT_LITERAL(at, "\tAS"), next->system->number);
        at = put_text(PUT_LITERAL(at, "\t"), next->system->name);
    } else if (next->writer->as_client != NULL) {
        at = PUT_LITERAL(at, "\t\t");
    }
    end_at(out, PUT_LITERAL(at, "\n"));
    if (result->steps != NULL) {
        write_steps_text(out, result->steps, result->step_count);
    }
}

static void write_kept(byte_buffer *out, const line *next)
{
    byte_buffer_append(out, next->kept.data, next->kept.length);
    for (size_t i = 0; next->kept.length == 0 && i < next->writer->kept_columns; i++) {
        byte_buffer_append(out, next->writer->format == FORMAT_CSV ? "," : "\t", 1);
    }
}

void write_delimited_line(byte_buffer *out, const line *next)
{
    if (next->writer->keeps_input) {
        write_kept(out, next);
    }
    if (next->writer->format == FORMAT_CSV) {
        write_csv(out, next);
    } else {
        write_text(out, next);
    }
}
