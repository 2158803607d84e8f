#include "formats/write/writer.h"

#include "base/escape.h"
#include "formats/write/put.h"
#include "formats/write/steps.h"
#include "lisfind_asn.h"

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
    [FORMAT_NDJSON] = {"ndjson", "application/x-ndjson; charset=utf-8", "", ""},
    [FORMAT_CSV] = {"csv", "text/csv; charset=utf-8", CSV_KEYS, ""},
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

/* The reader gives one reason that the library does not know. */
enum { FLAG_SETS = 1 << LIS_FLAG_COUNT, REASON_AMBIGUOUS_ROW = LIS_REASON_COUNT };

/* Room for a result, apart from its address and URIs: three phrases, the keys, the prefix, the TTL,
 * the AS and the slack. */
enum {
    FIXED_ROOM = 3 * sizeof(phrase) + 80 + LIS_PREFIX_TEXT_SIZE + LONGEST_NUMBER + LIS_MAX_AS_TEXT +
                 PUT_SLACK
};

static struct vocabulary {
    phrase statuses[LIS_STATUS_COUNT];
    phrase flags[FLAG_SETS];
    phrase reasons[REASON_AMBIGUOUS_ROW + 1];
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
    put_prepare();
    for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
        extend(&json_words.statuses[status], "\",\"status\":\"", lis_status_name(status),
               "\",\"lis\":null,\"alternatives\":[]");
        extend(&bare_words.statuses[status], "", lis_status_name(status), "");
    }
    for (unsigned set = 0; set < FLAG_SETS; set++) {
        render_flags(set);
    }
    extend(&json_words.reasons[LIS_REASON_NONE], ",\"reason\":null", "", "");
    for (unsigned reason = LIS_REASON_NONE + 1; reason <= REASON_AMBIGUOUS_ROW; reason++) {
        const char *name =
            reason == REASON_AMBIGUOUS_ROW ? "ambiguous_row" : lis_reason_name(reason);
        extend(&json_words.reasons[reason], ",\"reason\":\"", name, "\"");
        extend(&bare_words.reasons[reason], "", name, "");
    }
}

static void prepare_words(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, render_words);
}

static inline char *put_phrase(char *out, const phrase *words)
{
    const size_t half = sizeof *words / 2;
    memcpy(out, words, half);
    if (words->length > half) {
        memcpy(out + half, (const char *)words + half, half);
    }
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

/* From the quote that ends the address to the reason. */
PUT_INLINE char *put_json_members(char *at, const lis_result *result, const lis_uris *uris)
{
    if (__builtin_expect(uris != NULL, 1)) {
        at = put_padded(PUT_LITERAL(at, "\",\"status\":\"found\","), uris->json);
    } else {
        at = put_phrase(at, &json_words.statuses[result->status]);
    }
    if (result->prefix_length != LIS_NO_PREFIX) {
        at = put_prefix(PUT_KEY(at, ",\"prefix\":\""), &result->address, result->prefix_length);
        at = PUT_LITERAL(at, "\",\"ttl\":");
    } else {
        at = PUT_LITERAL(at, ",\"prefix\":null,\"ttl\":");
    }
    at = put_number(at, result->ttl);
    if (__builtin_expect((result->flags | result->reason) == 0, 1)) {
        return PUT_LITERAL(at, ",\"flags\":[],\"reason\":null");
    }
    at = put_phrase(at, &json_words.flags[result->flags & (size_t)(FLAG_SETS - 1)]);
    return put_phrase(at, &json_words.reasons[result->reason]);
}

static inline char *put_json_as(char *at, const lis_as *system)
{
    return system != NULL ? put_padded(PUT_LITERAL(at, ","), system->json)
                          : PUT_LITERAL(at, ",\"asn\":null,\"as_name\":null");
}

/* A result with all that goes around it. */
typedef struct line {
    const result_writer *writer;
    const lis_result *result;
    const lis_as *system;
    lis_text kept;
} line;

static void write_json(byte_buffer *out, const line *next)
{
    const lis_result *result = next->result;
    byte_buffer_append_string(out, "{\"address\":");
    write_json_string(out, result->text.data, result->text.length);
    char *at = room_for(out, result);
    if (at != NULL && !out->failed) {
        end_at(out, put_json_members(at - 1, result, result->uris));
    }
    if (result->steps != NULL) {
        byte_buffer_append_string(out, ",\"steps\":");
        write_steps_json(out, result->steps, result->step_count);
    }
    if (next->writer->keeps_input) {
        byte_buffer_append_string(out, ",\"input\":{");
        byte_buffer_append(out, next->kept.data, next->kept.length);
        byte_buffer_append_string(out, "}");
    }
    at = room_for(out, result);
    if (at != NULL) {
        at = next->writer->as_client != NULL ? put_json_as(at, next->system) : at;
        end_at(out, PUT_LITERAL(at, "}"));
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

/* Any result in any format, and in JSON the byte that follows it. */
__attribute__((noinline)) static void write_line(byte_buffer *out, const line *next)
{
    const output_format format = next->writer->format;
    if (output_format_is_json(format)) {
        write_json(out, next);
        byte_buffer_append(out, format == FORMAT_JSON ? "," : "\n", 1);
        return;
    }
    if (next->writer->keeps_input) {
        write_kept(out, next);
    }
    if (format == FORMAT_CSV) {
        write_csv(out, next);
    } else {
        write_text(out, next);
    }
}

/* ---- A list ---- */

/* Results, and the AS of each or NULL. */
typedef struct run {
    const lis_result *results;
    const lis_as *const *systems;
    size_t count;
} run;

static void write_noted_run(const result_writer *writer, byte_buffer *out, run part,
                            const result_note *notes)
{
    for (size_t i = 0; i < part.count; i++) {
        const result_note note = notes != NULL ? notes[i] : (result_note){0};
        const lis_result in_doubt = {.text = note.ambiguous_row,
                                     .status = LIS_INVALID,
                                     .reason = REASON_AMBIGUOUS_ROW,
                                     .prefix_length = LIS_NO_PREFIX};
        write_line(out,
                   &(line){writer, note.ambiguous_row.length > 0 ? &in_doubt : &part.results[i],
                           part.systems != NULL ? part.systems[i] : NULL, note.kept});
    }
}

/* Writes results for as long as they are plain addresses and the buffer has room. Returns the first
 * that it did not write. */
PUT_INLINE const lis_result *write_plain_json(byte_buffer *out, const lis_result *result,
                                              const lis_result *end, const lis_as *const *systems,
                                              bool shows_as, char separator)
{
    if (out->capacity - out->length <= FIXED_ROOM) {
        return result;
    }
    char *at = out->data + out->length;
    const uintptr_t limit = (uintptr_t)out->data + out->capacity - FIXED_ROOM;
    const char closing[] = {'}', separator};
    for (; result < end; result++) {
        if (__builtin_expect(!result->plain_text || result->steps != NULL, 0)) {
            break;
        }
        const lis_text text = result->text;
        const lis_uris *uris = result->uris;
        uintptr_t needed = (uintptr_t)at + text.length;
        if (__builtin_expect(uris != NULL, 1)) {
            needed += uris->json.length;
        }
        if (__builtin_expect(needed > limit, 0)) {
            break;
        }
        at = put_json_members(put_text(PUT_KEY(at, "{\"address\":\""), text), result, uris);
        at = shows_as ? put_json_as(at, *systems++) : at;
        at = mempcpy(at, closing, sizeof closing);
    }
    end_at(out, at);
    return result;
}

__attribute__((noinline)) static void write_json_run(const result_writer *writer, byte_buffer *out,
                                                     run part)
{
    const char separator = writer->format == FORMAT_JSON ? ',' : '\n';
    const lis_result *end = part.results + part.count;
    for (const lis_result *next = part.results; next < end; next++) {
        const lis_as *const *systems = part.systems;
        next = systems != NULL ? write_plain_json(out, next, end, systems + (next - part.results),
                                                  true, separator)
                               : write_plain_json(out, next, end, NULL, false, separator);
        if (next == end) {
            break;
        }
        write_line(out, &(line){.writer = writer,
                                .result = next,
                                .system = systems != NULL ? systems[next - part.results] : NULL});
    }
}

static void write_run(const result_writer *writer, byte_buffer *out, run part,
                      const result_note *notes)
{
    if (notes != NULL || writer->keeps_input) {
        write_noted_run(writer, out, part, notes);
    } else if (output_format_is_json(writer->format)) {
        write_json_run(writer, out, part);
    } else {
        for (size_t i = 0; i < part.count; i++) {
            write_line(out, &(line){.writer = writer,
                                    .result = &part.results[i],
                                    .system = part.systems != NULL ? part.systems[i] : NULL});
        }
    }
}

/* A reload may have taken the data away since the writer was made. Each AS is then unknown. */
static void write_run_with_as(const result_writer *writer, byte_buffer *out, run whole,
                              const result_note *notes)
{
    enum { SLICE = 64 };
    const lis_asn_data *data = lis_client_hold_asn_data(writer->as_client);
    for (size_t done = 0; done < whole.count; done += SLICE) {
        const lis_as *systems[SLICE] = {0};
        const run part = {whole.results + done, systems,
                          whole.count - done < SLICE ? whole.count - done : SLICE};
        if (data != NULL) {
            lis_asn_find_each(data, part.results, part.count, systems);
        }
        write_run(writer, out, part, notes != NULL ? notes + done : NULL);
    }
    lis_client_release_asn_data(writer->as_client);
}

result_writer result_writer_new(output_format format, lis_client *client)
{
    result_writer writer = {.format = format};
    if (client != NULL) {
        writer.as_client = lis_client_hold_asn_data(client) != NULL ? client : NULL;
        lis_client_release_asn_data(client);
    }
    return writer;
}

void result_writer_begin(const result_writer *writer, byte_buffer *out)
{
    byte_buffer_append_string(out, formats[writer->format].opening);
    if (writer->format == FORMAT_CSV) {
        byte_buffer_append_string(out, writer->as_client != NULL ? "," CSV_AS_KEYS "\n" : "\n");
    }
}

void result_writer_write(result_writer *writer, byte_buffer *out, const lis_result *results,
                         const result_note *notes, size_t count)
{
    if (count == 0) {
        return;
    }
    prepare_words();
    /* In an array each result is written with a comma after it, and the last comma is taken back.
     */
    const bool is_array = writer->format == FORMAT_JSON;
    if (is_array && writer->has_results) {
        byte_buffer_append(out, ",", 1);
    }
    (writer->as_client != NULL ? write_run_with_as : write_run)(writer, out,
                                                                (run){results, NULL, count}, notes);
    out->length -= is_array && !out->failed;
    writer->has_results = true;
}

void result_writer_end(const result_writer *writer, byte_buffer *out)
{
    byte_buffer_append_string(out, formats[writer->format].closing);
}
