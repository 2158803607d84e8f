#include "log/record.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { ENDING_SIZE = 2 }; /* "}\n" */

static const char *const level_names[] = {"error", "warning", "info", "debug"};

typedef struct cursor {
    char *line;
    size_t length;
    bool full;
} cursor;

static void put(cursor *out, const char *text, size_t length)
{
    if (out->full || length > LOG_LINE_SIZE - ENDING_SIZE - out->length) {
        out->full = true;
        return;
    }
    memcpy(out->line + out->length, text, length);
    out->length += length;
}

static void put_string(cursor *out, const char *text)
{
    put(out, text, strlen(text));
}

static bool is_bare_word(const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (byte <= ' ' || byte > '~' || byte == '"' || byte == '\\' || byte == '=') {
            return false;
        }
    }
    return length > 0;
}

/* Each byte outside printable ASCII becomes \u00XX, which suits JSON and logfmt alike. */
static void put_quoted(cursor *out, const char *text, size_t length)
{
    put_string(out, "\"");
    for (size_t i = 0; i < length && i < LOG_MAX_VALUE_BYTES; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (byte < ' ' || byte > '~') {
            char escape[8];
            snprintf(escape, sizeof escape, "\\u%04x", byte);
            put_string(out, escape);
            continue;
        }
        if (byte == '"' || byte == '\\') {
            put_string(out, "\\");
        }
        put(out, text + i, 1);
    }
    put_string(out, length > LOG_MAX_VALUE_BYTES ? "...\"" : "\"");
}

static void put_value(cursor *out, const log_field *field, bool json)
{
    if (field->text == NULL) {
        char digits[24];
        snprintf(digits, sizeof digits, "%" PRIu64, field->number);
        put_string(out, digits);
        return;
    }
    size_t length = field->length == SIZE_MAX ? strlen(field->text) : field->length;
    if (!json && length <= LOG_MAX_VALUE_BYTES && is_bare_word(field->text, length)) {
        put(out, field->text, length);
    } else {
        put_quoted(out, field->text, length);
    }
}

static void put_field(cursor *out, log_field field, bool json)
{
    size_t start = out->length;
    if (json) {
        put_string(out, start == 0 ? "{\"" : ",\"");
    } else if (start > 0) {
        put_string(out, " ");
    }
    put_string(out, field.key);
    put_string(out, json ? "\":" : "=");
    put_value(out, &field, json);
    if (out->full) {
        *out = (cursor){out->line, start, false};
    }
}

static void put_heading(cursor *out, const log_record *record, log_format format)
{
    if (format == LOG_FORMAT_PLAIN) {
        put_string(out, "lisfind: ");
        put_string(out, level_names[record->level]);
        put_string(out, ": ");
        put_string(out, record->message);
        return;
    }
    struct tm parts = {0};
    char time[48];
    gmtime_r(&record->time.tv_sec, &parts);
    size_t length = strftime(time, sizeof time, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(time + length, sizeof time - length, ".%03ldZ", record->time.tv_nsec / 1000000);

    bool json = format == LOG_FORMAT_JSON;
    put_field(out, LOG_TEXT("time", time), json);
    put_field(out, LOG_TEXT("level", level_names[record->level]), json);
    put_field(out, LOG_TEXT("message", record->message), json);
}

size_t log_record_format(const log_record *record, log_format format, bool personal_data,
                         char line[LOG_LINE_SIZE])
{
    cursor out = {line, 0, false};
    put_heading(&out, record, format);
    for (const log_field *field = record->fields; field->key != NULL; field++) {
        if (personal_data || !field->personal) {
            put_field(&out, *field, format == LOG_FORMAT_JSON);
        }
    }
    if (format == LOG_FORMAT_JSON) {
        line[out.length++] = '}';
    }
    line[out.length++] = '\n';
    return out.length;
}
