#include "formats/write/steps.h"

#include "base/escape.h"

#include <inttypes.h>
#include <string.h>

static void write_member(byte_buffer *out, const char *lead, const char *value)
{
    byte_buffer_append_string(out, lead);
    write_json_string(out, value, value == NULL ? 0 : strlen(value));
}

static const char *json_boolean(bool value)
{
    return value ? "true" : "false";
}

static void write_step_json(byte_buffer *out, const lis_step *step)
{
    write_member(out, "{\"name\":", step->name);
    write_member(out, ",\"source\":", step->source);
    write_member(out, ",\"reply\":", step->reply);
    byte_buffer_printf(out,
                       ",\"prefix_length\":%u,\"depth\":%u,\"dnssec\":%s,\"ttl\":%" PRIu32
                       ",\"elapsed_ms\":%" PRIu32 ",\"records\":[",
                       step->prefix_length, step->depth, json_boolean(step->dnssec), step->ttl,
                       step->elapsed_ms);
    for (size_t i = 0; i < step->record_count; i++) {
        const lis_step_record *record = &step->records[i];
        write_member(out, i == 0 ? "{\"record\":" : ",{\"record\":", record->text);
        byte_buffer_printf(out, ",\"used\":%s", json_boolean(record->used));
        write_member(out, ",\"verdict\":", record->verdict);
        byte_buffer_append_string(out, "}");
    }
    byte_buffer_append_string(out, "]}");
}

void write_steps_json(byte_buffer *out, const lis_step *steps, size_t count)
{
    byte_buffer_append_string(out, "[");
    for (size_t i = 0; i < count; i++) {
        byte_buffer_append_string(out, i == 0 ? "" : ",");
        write_step_json(out, &steps[i]);
    }
    byte_buffer_append_string(out, "]");
}

static void write_indented(byte_buffer *out, int level, const char *text)
{
    byte_buffer_printf(out, "%*s", 2 * level, "");
    write_printable(out, text, text == NULL ? 0 : strlen(text));
}

static void write_step_text(byte_buffer *out, const lis_step *step)
{
    const int level = 1 + step->depth;
    write_indented(out, level, step->name);
    write_indented(out, 1, step->reply);
    byte_buffer_printf(out, " (%s, %" PRIu32 " ms", step->source, step->elapsed_ms);
    if (step->ttl > 0) {
        byte_buffer_printf(out, ", ttl %" PRIu32, step->ttl);
    }
    byte_buffer_append_string(out, step->dnssec ? ", dnssec)\n" : ")\n");
    for (size_t i = 0; i < step->record_count; i++) {
        const lis_step_record *record = &step->records[i];
        write_indented(out, level + 1, record->used ? "+ " : "- ");
        write_indented(out, 0, record->text);
        byte_buffer_append_string(out, "\n");
        write_indented(out, level + 2, record->verdict);
        byte_buffer_append_string(out, "\n");
    }
}

void write_steps_text(byte_buffer *out, const lis_step *steps, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        write_step_text(out, &steps[i]);
    }
}
