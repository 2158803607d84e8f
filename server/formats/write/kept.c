#include "formats/write/kept.h"

#include "base/characters.h"
#include "base/escape.h"

/* Valid UTF-8 stays as it is, in place. Any other byte is taken for Windows-1252, the code page in
 * which spreadsheets most often save. */
static lis_text as_utf8(lis_text text, byte_buffer *scratch)
{
    static const uint16_t from_0x80[] = {
        0x20AC, 0x81,   0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x8D,   0x017D, 0x8F,   0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x9D,   0x017E, 0x0178};
    const char *unwritten = text.data;
    scratch->length = 0;
    for (const char *at = text.data; at < end_of(text);) {
        const character next = character_at(at, end_of(text));
        if (!next.is_utf8) {
            const uint32_t code = next.code < 0xA0 ? from_0x80[next.code - 0x80] : next.code;
            const bool is_long = code >= 0x800;
            const uint8_t bytes[] = {0xE0 | code >> 12,
                                     (is_long ? 0x80 : 0xC0) | (code >> 6 & 0x3F),
                                     0x80 | (code & 0x3F)};
            byte_buffer_append(scratch, unwritten, (size_t)(at - unwritten));
            byte_buffer_append(scratch, bytes + !is_long, 2 + is_long);
            unwritten = at + 1;
        }
        at += next.length;
    }
    if (unwritten == text.data) {
        return text;
    }
    byte_buffer_append(scratch, unwritten, (size_t)(end_of(text) - unwritten));
    return text_of_buffer(scratch);
}

static void write_as(void (*write)(byte_buffer *, const char *, size_t), byte_buffer *out,
                     lis_text text)
{
    byte_buffer scratch = {0};
    text = as_utf8(text, &scratch);
    write(out, text.data, text.length);
    out->failed = out->failed || scratch.failed;
    byte_buffer_free(&scratch);
}

static void write_member(byte_buffer *out, field member, bool is_first)
{
    byte_buffer_append(out, ",", !is_first);
    write_as(write_json_string, out, member.name);
    byte_buffer_append(out, ":", 1);
    if (member.is_json) {
        byte_buffer_append(out, member.value.data, member.value.length);
    } else {
        write_as(write_json_string, out, member.value);
    }
}

void write_kept_cells(byte_buffer *out, output_format format, const fields *kept)
{
    for (size_t i = 0; i < kept->count; i++) {
        const field each = fields_at(kept, i);
        if (output_format_is_json(format)) {
            write_member(out, each, i == 0);
        } else {
            write_as(format == FORMAT_CSV ? write_csv_lines : write_printable, out, each.value);
            byte_buffer_append(out, format == FORMAT_CSV ? "," : "\t", 1);
        }
    }
}

static bool is_in_list(lis_text name, const char *list)
{
    for (lis_text rest = text_in(list); rest.length > 0;) {
        if (same_bytes(take_until(&rest, ','), name)) {
            return true;
        }
    }
    return false;
}

static bool is_name_in(const fields *headings, lis_text name)
{
    for (size_t i = 0; i < headings->count; i++) {
        if (same_bytes(fields_at(headings, i).name, name)) {
            return true;
        }
    }
    return false;
}

void write_kept_headings(byte_buffer *out, const fields *headings, bool shows_as)
{
    byte_buffer renamed = {0};
    for (size_t i = 0; i < headings->count; i++) {
        const lis_text given = fields_at(headings, i).name;
        lis_text name = given;
        bool is_taken = is_in_list(given, CSV_KEYS) || (shows_as && is_in_list(given, CSV_AS_KEYS));
        for (size_t leads = 0; is_taken && !renamed.failed; leads++) {
            renamed.length = leads * strlen("input_");
            byte_buffer_printf(&renamed, "input_%.*s", (int)given.length, given.data);
            name = text_of_buffer(&renamed);
            is_taken = is_name_in(headings, name);
        }
        write_as(write_csv_lines, out, name);
        byte_buffer_append(out, ",", 1);
    }
    out->failed = out->failed || renamed.failed;
    byte_buffer_free(&renamed);
}
