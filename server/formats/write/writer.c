#include "formats/write/writer.h"

#include "base/escape.h"
#include "formats/write/put.h"
#include "formats/write/steps.h"

#include <pthread.h>

_Static_assert((int)PUT_SLACK <= (int)LIS_JSON_PADDING, "put_padded reads past a list's JSON");

static const struct {
    const char *name;
    const char *media_type;
    const char *opening;
    const char *closing;
} formats[] = {
    [FORMAT_TEXT] = {"text", "text/plain; charset=utf-8", "", ""},
    [FORMAT_JSON] = {"json", "application/json", "{\"results\":[", "]}\n"},
    [FORMAT_NDJSON] = {"ndjson", "application/x-ndjson", "", ""},
    [FORMAT_CSV] = {"csv", "text/csv; charset=utf-8",
                    "address,status,lis,alternatives,prefix,ttl,flags,reason\n", ""},
};

bool output_format_parse(const char *name, size_t length, output_format *format)
{
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        if (strlen(formats[i].name) == length && memcmp(formats[i].name, name, length) == 0) {
            *format = (output_format)i;
            return true;
        }
    }
    return false;
}

const char *output_format_media_type(output_format format)
{
    return formats[format].media_type;
}

/* ---- The words of a result, rendered once ---- */

typedef struct phrase {
    char text[PUT_SLACK - 1];
    uint8_t length;
} phrase;

enum { FLAG_SETS = 1 << LIS_FLAG_COUNT };

/* Room for a result, apart from its address and URIs: three phrases, the keys, the prefix, the TTL
 * and the slack. */
enum { FIXED_ROOM = 3 * sizeof(phrase) + 80 + LIS_PREFIX_TEXT_SIZE + LONGEST_NUMBER + PUT_SLACK };

static struct vocabulary {
    phrase statuses[LIS_STATUS_COUNT];
    phrase flags[FLAG_SETS];
    phrase reasons[LIS_REASON_COUNT];
} json_words, bare_words;

static void extend(phrase *words, const char *lead, const char *word, const char *trail)
{
    const char *const parts[] = {lead, word, trail};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        for (const char *at = parts[i]; *at != '\0' && words->length < sizeof words->text; at++) {
            words->text[words->length++] = *at;
        }
    }
}

static void render_flags(unsigned set)
{
    extend(&json_words.flags[set], ",\"flags\":[", "", "");
    for (unsigned flag = 1; flag <= set; flag <<= 1) {
        if (set & flag) {
            const bool is_first = (set & (flag - 1)) == 0;
            extend(&json_words.flags[set], is_first ? "\"" : ",\"", lis_flag_name(flag), "\"");
            extend(&bare_words.flags[set], is_first ? "" : " ", lis_flag_name(flag), "");
        }
    }
    extend(&json_words.flags[set], "]", "", "");
}

static void render_words(void)
{
    for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
        extend(&json_words.statuses[status], ",\"status\":\"", lis_status_name(status), "\",");
        extend(&bare_words.statuses[status], "", lis_status_name(status), "");
    }
    for (unsigned set = 0; set < FLAG_SETS; set++) {
        render_flags(set);
    }
    extend(&json_words.reasons[LIS_REASON_NONE], ",\"reason\":null", "", "");
    for (unsigned reason = LIS_REASON_NONE + 1; reason < LIS_REASON_COUNT; reason++) {
        extend(&json_words.reasons[reason], ",\"reason\":\"", lis_reason_name(reason), "\"");
        extend(&bare_words.reasons[reason], "", lis_reason_name(reason), "");
    }
}

static void prepare_words(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, render_words);
}

static inline char *put_phrase(char *out, const phrase *words)
{
    memcpy(out, words, sizeof *words);
    return out + words->length;
}

/* ---- One result ---- */

/* Reserves room for a result in any format: its URIs are longest as JSON. */
static inline char *room_for(byte_buffer *out, const lis_result *result)
{
    const size_t uris = result->uris == NULL ? 0 : result->uris->json.length;
    const size_t room = FIXED_ROOM + result->text.length + uris;
    return out->capacity - out->length >= room ? out->data + out->length
                                               : byte_buffer_reserve(out, room);
}

static inline void end_at(byte_buffer *out, const char *end)
{
    out->length = (size_t)(end - out->data);
}

/* From the status to the reason. */
static inline char *put_json_members(char *at, const lis_result *result)
{
    if (result->uris != NULL) {
        at = put_padded(PUT_LITERAL(at, ",\"status\":\"found\","), result->uris->json);
    } else {
        at = put_phrase(at, &json_words.statuses[result->status]);
        at = PUT_LITERAL(at, "\"lis\":null,\"alternatives\":[]");
    }
    if (result->prefix_length != LIS_NO_PREFIX) {
        at = PUT_LITERAL(at, ",\"prefix\":\"");
        at += lis_prefix_format(&result->address, result->prefix_length, at);
        at = PUT_LITERAL(at, "\",\"ttl\":");
    } else {
        at = PUT_LITERAL(at, ",\"prefix\":null,\"ttl\":");
    }
    at = put_number(at, result->ttl);
    if ((result->flags | result->reason) == 0) {
        return PUT_LITERAL(at, ",\"flags\":[],\"reason\":null");
    }
    at = put_phrase(at, &json_words.flags[result->flags % FLAG_SETS]);
    return put_phrase(at, &json_words.reasons[result->reason]);
}

__attribute__((noinline)) static void write_any_json(byte_buffer *out, const lis_result *result)
{
    byte_buffer_append_string(out, "{\"address\":");
    write_json_string(out, result->text.data, result->text.length);
    char *at = room_for(out, result);
    if (at != NULL) {
        end_at(out, put_json_members(at, result));
    }
    if (result->steps != NULL) {
        byte_buffer_append_string(out, ",\"steps\":");
        write_steps_json(out, result->steps, result->step_count);
    }
    byte_buffer_append_string(out, "}");
}

static inline void write_json(byte_buffer *out, const lis_result *result, bool after_comma,
                              bool ends_line)
{
    if (!result->plain_text || result->steps != NULL) {
        byte_buffer_append(out, ",", after_comma);
        write_any_json(out, result);
        byte_buffer_append(out, "\n", ends_line);
        return;
    }
    char *at = room_for(out, result);
    if (at != NULL) {
        *at = ',';
        at = put_text(PUT_LITERAL(at + after_comma, "{\"address\":\""), result->text);
        at = put_json_members(PUT_LITERAL(at, "\""), result);
        end_at(out, PUT_LITERAL(at, "}\n") - !ends_line);
    }
}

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

static void write_csv(byte_buffer *out, const lis_result *result)
{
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
        at += lis_prefix_format(&result->address, result->prefix_length, at);
    }
    at = put_number(PUT_LITERAL(at, ","), result->ttl);
    at = put_phrase(PUT_LITERAL(at, ","), &bare_words.flags[result->flags % FLAG_SETS]);
    at = put_phrase(PUT_LITERAL(at, ","), &bare_words.reasons[result->reason]);
    end_at(out, PUT_LITERAL(at, "\n"));
}

static void write_text(byte_buffer *out, const lis_result *result)
{
    char *at = start_line(out, result, write_printable);
    if (at == NULL) {
        return;
    }
    at = PUT_LITERAL(at, "\t");
    at = result->uris != NULL ? put_text(at, result->uris->uris[0])
                              : put_phrase(at, &bare_words.statuses[result->status]);
    end_at(out, PUT_LITERAL(at, "\n"));
    if (result->steps != NULL) {
        write_steps_text(out, result->steps, result->step_count);
    }
}

void write_result_json(byte_buffer *out, const lis_result *result)
{
    prepare_words();
    write_json(out, result, false, false);
}

/* ---- A list ---- */

void result_writer_begin(const result_writer *writer, byte_buffer *out)
{
    byte_buffer_append_string(out, formats[writer->format].opening);
}

/* Flattened, so that link-time optimisation inlines the library's prefix formatter too. */
__attribute__((flatten)) static void write_json_run(byte_buffer *out, const lis_result *results,
                                                    size_t count, bool has_results, bool is_array)
{
    for (size_t i = 0; i < count; i++) {
        write_json(out, &results[i], is_array && (has_results || i > 0), !is_array);
    }
}

void result_writer_write(result_writer *writer, byte_buffer *out, const lis_result *results,
                         size_t count)
{
    prepare_words();
    if (writer->format == FORMAT_JSON || writer->format == FORMAT_NDJSON) {
        write_json_run(out, results, count, writer->has_results, writer->format == FORMAT_JSON);
    } else {
        for (size_t i = 0; i < count; i++) {
            (writer->format == FORMAT_CSV ? write_csv : write_text)(out, &results[i]);
        }
    }
    writer->has_results = writer->has_results || count > 0;
}

void result_writer_end(const result_writer *writer, byte_buffer *out)
{
    byte_buffer_append_string(out, formats[writer->format].closing);
}
