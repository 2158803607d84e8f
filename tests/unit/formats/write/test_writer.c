#include "base/escape.h"
#include "base/fault.h"
#include "formats/write/put.h"
#include "formats/write/writer.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#define TEXT(literal) ((lis_text){literal, sizeof(literal) - 1})
#define FFFD "\xEF\xBF\xBD"

#define FOUND_JSON                                                                                 \
    "{\"address\":\"192.0.2.75\",\"status\":\"found\",\"lis\":\"https://a/\",\"alternatives\":["   \
    "\"https://b/\",\"https://c/?x,y\"],\"prefix\":\"192.0.2.0/24\",\"ttl\":300,\"flags\":[],"     \
    "\"reason\":null}"
#define INVALID_JSON                                                                               \
    "{\"address\":\"=\\\"a\\\"\",\"status\":\"invalid\",\"lis\":null,\"alternatives\":[],"         \
    "\"prefix\":null,\"ttl\":0,\"flags\":[],\"reason\":\"not_an_address\"}"

static lis_result found;
static lis_result invalid;

static int set_up(void **state)
{
    (void)state;
    const lis_text uris[] = {TEXT("https://a/"), TEXT("https://b/"), TEXT("https://c/?x,y")};
    found = (lis_result){.text = TEXT("192.0.2.75"),
                         .uris = lis_uris_new(uris, 3),
                         .address = {{192, 0, 2, 75}, LIS_IPV4, 0},
                         .ttl = 300,
                         .prefix_length = 24,
                         .plain_text = true};
    invalid = (lis_result){.text = TEXT("=\"a\""),
                           .status = LIS_INVALID,
                           .reason = LIS_REASON_NOT_AN_ADDRESS,
                           .prefix_length = LIS_NO_PREFIX};
    return found.uris == NULL;
}

static int tear_down(void **state)
{
    (void)state;
    lis_uris_release(found.uris);
    return 0;
}

static void expect(byte_buffer *out, const char *expected)
{
    byte_buffer_append(out, "", 1);
    assert_string_equal(out->data, expected);
    byte_buffer_free(out);
}

static void check_list(output_format format, const lis_result *results, size_t count,
                       const char *expected)
{
    byte_buffer out = {0};
    result_writer writer = {.format = format};
    result_writer_begin(&writer, &out);
    result_writer_write(&writer, &out, results, NULL, count / 2);
    result_writer_write(&writer, &out, results + count / 2, NULL, count - count / 2);
    result_writer_end(&writer, &out);
    expect(&out, expected);
}

static void each_format_has_its_exact_bytes(void **state)
{
    (void)state;
    const lis_result results[] = {found, invalid, found};
    check_list(FORMAT_JSON, results, 0, "{\"results\":[]}\n");
    check_list(FORMAT_JSON, results, 3,
               "{\"results\":[" FOUND_JSON "," INVALID_JSON "," FOUND_JSON "]}\n");
    check_list(FORMAT_NDJSON, results, 2, FOUND_JSON "\n" INVALID_JSON "\n");
    check_list(FORMAT_TEXT, results, 2, "192.0.2.75\thttps://a/\n=\"a\"\tinvalid\n");
    check_list(FORMAT_CSV, results, 2,
               "address,status,lis,alternatives,prefix,ttl,flags,reason\n"
               "192.0.2.75,found,https://a/,\"https://b/ https://c/?x,y\",192.0.2.0/24,300,,\n"
               "\"'=\"\"a\"\"\",invalid,,,,0,,not_an_address\n");
}

static void check_contains(output_format format, const lis_result *result, const char *part)
{
    byte_buffer out = {0};
    result_writer_write(&(result_writer){.format = format}, &out, result, NULL, 1);
    byte_buffer_append(&out, "", 1);
    if (strstr(out.data, part) == NULL) {
        fail_msg("%s lacks %s", out.data, part);
    }
    byte_buffer_free(&out);
}

static void every_flag_and_reason_is_written_whole(void **state)
{
    (void)state;
    lis_result result = found;
    result.flags = (1 << LIS_FLAG_COUNT) - 1;
    check_contains(
        FORMAT_JSON, &result,
        "\"flags\":[\"stale\",\"degraded\",\"dnssec\",\"static\",\"verified\"],\"reason");
    result.flags = LIS_FLAG_DEGRADED | LIS_FLAG_STATIC;
    check_contains(FORMAT_CSV, &result, ",300,degraded static,\n");
    result = invalid;
    for (int reason = 1; reason < LIS_REASON_COUNT; reason++) {
        result.reason = (uint8_t)reason;
        char part[100];
        snprintf(part, sizeof part, ",\"reason\":\"%s\"}", lis_reason_name(result.reason));
        check_contains(FORMAT_JSON, &result, part);
    }
}

static void steps_follow_their_result(void **state)
{
    (void)state;
    const lis_step_record record = {"10 \"u\"", "gave a URI", true, true};
    const lis_step step = {"a.example.", "dns", "records", 24, 1, true, 300, 7, 1, &record};
    lis_result result = found;
    result.steps = &step;
    result.step_count = 1;
    check_contains(
        FORMAT_NDJSON, &result,
        "\"reason\":null,\"steps\":[{\"name\":\"a.example.\",\"source\":\"dns\",\"reply\""
        ":\"records\",\"prefix_length\":24,\"depth\":1,\"dnssec\":true,\"ttl\":300,"
        "\"elapsed_ms\":7,\"records\":[{\"record\":\"10 \\\"u\\\"\",\"used\":true,"
        "\"verdict\":\"gave a URI\"}]}]}\n");
    check_contains(FORMAT_TEXT, &result,
                   "https://a/\n    a.example.  records (dns, 7 ms, ttl 300, dnssec)\n"
                   "      + 10 \"u\"\n        gave a URI\n");
}

static void hostile_text_stays_text(void **state)
{
    (void)state;
    const lis_text text =
        TEXT("\\\n\0\x1B\xC3\xA9\xE2\x80\xAE\xE2\x80\xAC\xFF\xC0\x80\xED\xA0\x80\xE2");
    byte_buffer out = {0};
    write_json_string(&out, text.data, text.length);
    expect(&out,
           "\"\\\\\\u000a\\u0000\\u001b\xC3\xA9\\u202e\\u202c" FFFD FFFD FFFD FFFD FFFD FFFD FFFD
           "\"");
    write_printable(&out, text.data, 12);
    expect(&out, "\\\\x0a\\x00\\x1b\xC3\xA9\\u202e\\u202c");

    const char *const cells[][2] = {{"+1", "'+1"},       {"-1", "'-1"},       {"@a", "'@a"},
                                    {" =1", "' =1"},     {"a\rb", "a\\x0db"}, {"a=1", "a=1"},
                                    {"a;=1", "\"a;=1\""}};
    for (size_t i = 0; i < sizeof cells / sizeof *cells; i++) {
        write_csv_cell(&out, cells[i][0], strlen(cells[i][0]));
        expect(&out, cells[i][1]);
    }
}

static void an_excerpt_is_cut_between_characters(void **state)
{
    (void)state;
    byte_buffer accents = {0};
    byte_buffer_append_string(&accents, "x");
    for (unsigned i = 0; i < 100; i++) {
        byte_buffer_append_string(&accents, "\xC3\xA9");
    }
    const excerpt cut = excerpt_of((lis_text){accents.data, accents.length});
    assert_string_equal(cut.text + strlen(cut.text) - 5, "\xC3\xA9...");
    byte_buffer_free(&accents);
}

static void check_number(uint32_t number)
{
    char fast[LONGEST_NUMBER + PUT_SLACK];
    char plain[LONGEST_NUMBER + 1];
    *put_number(fast, number) = '\0';
    snprintf(plain, sizeof plain, "%u", number);
    assert_string_equal(fast, plain);
}

static void fast_copies_equal_plain_ones(void **state)
{
    (void)state;
    put_prepare();
    for (uint64_t number = 0; number <= UINT32_MAX; number += 1 + number / 20000) {
        check_number((uint32_t)number);
    }
    check_number(99999999);
    check_number(100000000);
    check_number(UINT32_MAX);

    const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    for (size_t length = 0; length < sizeof letters; length++) {
        char copy[sizeof letters] = {0};
        assert_ptr_equal(put_text(copy, (lis_text){letters, length}), copy + length);
        assert_memory_equal(copy, letters, length);
    }
}

static void a_padded_copy_stays_within_its_slack(void **state)
{
    (void)state;
    for (size_t length = 0; length < 300; length++) {
        char *text = malloc(length + PUT_SLACK);
        char *copy = malloc(length + PUT_SLACK);
        assert_non_null(text);
        assert_non_null(copy);
        for (size_t i = 0; i < length + PUT_SLACK; i++) {
            text[i] = (char)(i % 127);
        }
        assert_ptr_equal(put_padded(copy, (lis_text){text, length}), copy + length);
        assert_memory_equal(copy, text, length);
        free(text);
        free(copy);
    }
}

static void fast_prefixes_equal_the_librarys(void **state)
{
    (void)state;
    put_prepare();
    uint64_t random = 1;
    for (unsigned round = 0; round < 100000; round++) {
        lis_address address = {.family = round % 2 == 0 ? LIS_IPV4 : LIS_IPV6};
        const size_t size = address.family == LIS_IPV4 ? 4 : 16;
        for (size_t i = 0; i < size; i++) {
            random = random * 6364136223846793005U + 1;
            address.bytes[i] = (uint8_t)(random >> 56 >> (random >> 40) % 16); /* often zero */
        }
        const unsigned length = (random >> 20) % (8 * size + 1);
        char fast[LIS_PREFIX_TEXT_SIZE + PUT_SLACK];
        char plain[LIS_PREFIX_TEXT_SIZE];
        *put_prefix(fast, &address, length) = '\0';
        lis_prefix_format(&address, length, plain);
        assert_string_equal(fast, plain);
    }
}

/* Results that are mostly alike, as neighbours are, and now and then differ in one thing. */
static void a_run_equals_its_results_written_singly(void **state)
{
    (void)state;
    enum { COUNT = 8000 };
    static lis_result results[COUNT];
    for (unsigned i = 0; i < COUNT; i++) {
        lis_result *each = &results[i];
        *each = found;
        switch (i % 200) {
        case 10:
            each->ttl += i;
            break;
        case 30:
            each->flags = i / 200 % (1 << LIS_FLAG_COUNT);
            break;
        case 50:
            each->prefix_length = i / 200 % 33;
            break;
        case 70:
            each->address.family = LIS_IPV6;
            break;
        case 90:
            each->address.bytes[i / 200 % 4] ^= 1;
            break;
        case 110:
            *each = invalid;
            break;
        default:
            break;
        }
    }
    byte_buffer together = {0};
    byte_buffer singly = {0};
    result_writer writer = {.format = FORMAT_NDJSON};
    result_writer_write(&writer, &together, results, NULL, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        result_writer_write(&writer, &singly, &results[i], NULL, 1);
    }
    assert_int_equal(together.length, singly.length);
    assert_memory_equal(together.data, singly.data, singly.length);
    byte_buffer_free(&together);
    byte_buffer_free(&singly);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_format_has_its_exact_bytes),
        cmocka_unit_test(every_flag_and_reason_is_written_whole),
        cmocka_unit_test(steps_follow_their_result),
        cmocka_unit_test(hostile_text_stays_text),
        cmocka_unit_test(an_excerpt_is_cut_between_characters),
        cmocka_unit_test(fast_copies_equal_plain_ones),
        cmocka_unit_test(a_padded_copy_stays_within_its_slack),
        cmocka_unit_test(a_run_equals_its_results_written_singly),
        cmocka_unit_test(fast_prefixes_equal_the_librarys),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
