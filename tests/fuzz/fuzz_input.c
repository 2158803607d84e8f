/* The batch reader and the prefix table reader. The first byte picks the column, the kind of entry,
 * what is kept and the size of a stream's pieces. */
#include "../unit/formats/read/read_all.h"

#include "base/characters.h"
#include "base/escape.h"
#include "formats/write/kept.h"

#include <yajl/yajl_parse.h>

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static bool is_json(lis_text text)
{
    yajl_handle parser = yajl_alloc(NULL, NULL, NULL);
    const bool is_sound =
        yajl_parse(parser, (const unsigned char *)text.data, text.length) == yajl_status_ok &&
        yajl_complete_parse(parser) == yajl_status_ok;
    yajl_free(parser);
    return is_sound;
}

static void check_kept_text(lis_text text)
{
    fields kept = {0};
    fields_add(&kept, (field){text, text, false});
    byte_buffer out = {0};
    byte_buffer_append_string(&out, "{");
    write_kept_cells(&out, FORMAT_JSON, &kept);
    byte_buffer_append_string(&out, "}");
    require(is_json(text_of_buffer(&out)));
    byte_buffer_free(&out);
    fields_free(&kept);
}

static void check_escaping(lis_text text)
{
    byte_buffer out = {0};
    write_json_string(&out, text.data, text.length);
    require(is_json((lis_text){out.data, out.length}));
    write_csv_cell(&out, text.data, text.length);
    write_printable(&out, text.data, text.length);
    for (size_t i = 0; i < out.length;) {
        const character next = character_at(out.data + i, out.data + out.length);
        require(next.is_utf8 && next.code >= ' ');
        i += next.length;
    }
    byte_buffer_free(&out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0) {
        return 0;
    }
    static const char *const columns[] = {NULL, NULL, "2", "ip"};
    const read_options options = {columns[data[0] % 4],
                                  data[0] & 4 ? COLUMN_OF_DOMAINS : COLUMN_OF_ADDRESSES,
                                  data[0] / 8 % 3};
    const lis_text input = {(const char *)data + 1, size - 1};

    byte_buffer whole = read_all(input, options, 0);
    byte_buffer pieces = read_all(input, options, 1 + data[0] / 8 + size / 64);
    require(whole.length == pieces.length && memcmp(whole.data, pieces.data, whole.length) == 0);
    /* The fast path must let nothing through that the parser alone would refuse. */
    const bool is_accepted = whole.length > 1 && memchr(whole.data, '!', whole.length) == NULL;
    if (is_accepted && starts_with(input, "[\"")) {
        require(is_json(input));
    }
    byte_buffer_free(&whole);
    byte_buffer_free(&pieces);

    check_escaping(input);
    check_kept_text(input);
    return 0;
}
