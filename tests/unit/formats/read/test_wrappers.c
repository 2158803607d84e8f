#include "checks.h"

#include "base/characters.h"

#define ZLIB_CONST
#include <zlib.h>

#define FIELD(name, value)                                                                         \
    "--b\r\nContent-Disposition: form-data; name=\"" name "\"\r\n\r\n" value "\r\n"
#define FILE_HEAD(name)                                                                            \
    "--b\r\nContent-Disposition: form-data; name=\"" name "\"; filename=\"x.csv\"\r\n"             \
    "Content-Type: text/csv\r\n\r\n"
#define FILE_PART(name, content) FILE_HEAD(name) content "\r\n"
#define CLOSE "--b--\r\n"

static void append_gzipped(byte_buffer *out, lis_text text)
{
    z_stream stream = {.next_in = (const Bytef *)text.data, .avail_in = (uInt)text.length};
    assert_int_equal(deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, 0), Z_OK);
    stream.avail_out = (uInt)deflateBound(&stream, text.length);
    stream.next_out = (Bytef *)byte_buffer_reserve(out, stream.avail_out);
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    out->length += stream.total_out;
    deflateEnd(&stream);
}

static void gzip_in_place(byte_buffer *bytes)
{
    byte_buffer packed = {0};
    append_gzipped(&packed, text_of_buffer(bytes));
    byte_buffer_free(bytes);
    *bytes = packed;
}

static void check_buffer(const byte_buffer *bytes, const char *expected)
{
    check_bytes(text_of_buffer(bytes), (read_options){0}, expected);
}

static void gzip_gives_what_the_file_gives(void **state)
{
    (void)state;
    byte_buffer bytes = {0};
    append_gzipped(&bytes, (lis_text){"", 0});
    check_buffer(&bytes, "");
    append_gzipped(&bytes, (lis_text){A "\n2001:", strlen(A "\n2001:")});
    append_gzipped(&bytes, (lis_text){"db8::2\n", strlen("db8::2\n")});
    check_buffer(&bytes, BOTH);
    byte_buffer_append(&bytes, "\0\0\0", 3);
    check_buffer(&bytes, BOTH);
    byte_buffer_append_string(&bytes, C "\n");
    check_buffer(&bytes, BOTH "!gzip data is damaged");

    bytes.length = 0;
    append_gzipped(&bytes, (lis_text){"\xFF\xFE:\0:\0\x31\0\n\0", 10});
    check_buffer(&bytes, "::1|");
    bytes.length--;
    check_buffer(&bytes, "::1|!it ends too early");
    bytes.data[bytes.length++ - 5] ^= 1;
    check_buffer(&bytes, "::1|!incorrect data check");
    byte_buffer_free(&bytes);
}

static void other_archives_are_refused_by_name(void **state)
{
    (void)state;
    check("\x28\xB5\x2F\xFD\x24", "!zstd");
    check("BZh91AY&SY", "!bzip2");
    byte_buffer tar = {0};
    byte_buffer_printf(&tar, "%-257sustar%250s" A "\n", "calls.txt", "");
    check_buffer(&tar, "!a tar archive");
    gzip_in_place(&tar);
    check_buffer(&tar, "!a tar archive");
    byte_buffer_free(&tar);
}

static void a_form_gives_its_file(void **state)
{
    (void)state;
    check(FILE_PART("f", "name,ip\r\na," A "\r\nb," B) CLOSE, BOTH);
    check("\r\n" FIELD("go", "Upload") FILE_PART("f", A "\n" B "\n") FIELD("column", "") CLOSE,
          BOTH);
    check(FILE_PART("f", "") FIELD("typed", A "\r\n" B) CLOSE "ignored", BOTH);
    check(FILE_PART("f", "\xEF\xBB\xBF[\"" A "\",\"" B "\"]") "--b--", BOTH);
    check("--b\ncontent-disposition: form-data; filename=x\n\n" A "\n" B "\n--b--\n", BOTH);
    check(FILE_HEAD("f") CLOSE, "");
    check("--\n" A "\n", "--|" A "|");
}

static void no_part_that_matters_is_ignored(void **state)
{
    (void)state;
    check(FILE_PART("f", A "\n") FILE_PART("g", B) CLOSE, A "|!parts \"f\" and \"g\" could both");
    check(FIELD("ip", A "\n") FIELD("ip", B) CLOSE, A "|!could both hold the batch");
    check(FIELD("column", "2") FILE_PART("f", A) CLOSE, "!put it in the URL instead, as ?column=");
    check(FIELD("file", "calls.csv") CLOSE, "!-F file=@FILE");
    check(FILE_PART("f", A), "!ends before its closing boundary");
    check("--b\r\nContent-Transfer-Encoding: base64\r\n\r\nOjox\r\n" CLOSE, "!encoded as base64");
}

static void wrappers_nest_and_stream(void **state)
{
    (void)state;
    byte_buffer list = {0};
    byte_buffer expected = {0};
    for (unsigned i = 0; i < 20000; i++) {
        byte_buffer_printf(&list, "10.%u.%u.1\r\n", i / 256, i % 256);
        byte_buffer_printf(&expected, "10.%u.%u.1|", i / 256, i % 256);
    }
    byte_buffer_append(&expected, "", 1);
    byte_buffer bytes = {0};
    byte_buffer_append_string(&bytes, FILE_HEAD("f"));
    append_gzipped(&bytes, text_of_buffer(&list));
    byte_buffer_append_string(&bytes, "\r\n" CLOSE);
    check_buffer(&bytes, expected.data);
    gzip_in_place(&bytes);
    check_buffer(&bytes, expected.data);
    gzip_in_place(&bytes);
    check_buffer(&bytes, "!packed more than 3 times");
    byte_buffer_free(&bytes);
    byte_buffer_free(&list);
    byte_buffer_free(&expected);
}

static void unpacking_stops_at_the_limit(void **state)
{
    (void)state;
    enum { LIMIT = 1 << 20 };
    byte_buffer bytes = {0};
    byte_buffer_printf(&bytes, "%*s", 8 * LIMIT, "");
    gzip_in_place(&bytes);
    decoder input = {.max_unpacked = LIMIT};
    decoder_feed(&input, text_of_buffer(&bytes), true);
    while (decoder_extend(&input, NULL) == READ_ON && !input.is_final) {
        input.at = input.end;
    }
    assert_true(input.is_too_large);
    assert_in_range(input.passed, LIMIT, LIMIT + DECODER_STEP);
    assert_in_range(input.view.capacity, 1, 2 * DECODER_STEP);
    decoder_free(&input);
    byte_buffer_free(&bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gzip_gives_what_the_file_gives),
        cmocka_unit_test(other_archives_are_refused_by_name),
        cmocka_unit_test(a_form_gives_its_file),
        cmocka_unit_test(no_part_that_matters_is_ignored),
        cmocka_unit_test(wrappers_nest_and_stream),
        cmocka_unit_test(unpacking_stops_at_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
