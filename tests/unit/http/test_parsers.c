#include "http/accept.h"
#include "http/access/tokens.h"
#include "http/endpoint.h"
#include "http/target.h"
#include "http/text.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static void escapes_are_decoded_and_other_percent_signs_kept(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"a%2Fb%2f", "a/b/"}, {"::1%eth0", "::1%eth0"},
                                           {"%2541", "%41"},     {"%4", "%4"},
                                           {"%", "%"},           {"a+b", "a+b"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char room[16];
        lis_text decoded = http_percent_decode(http_text(cases[i][0]), false, room);
        assert_true(http_text_is(decoded, cases[i][1]));
    }
}

static bool parse(const char *text, http_parameters *parameters, lis_error *error)
{
    static char room[128];
    *parameters = (http_parameters){0};
    return http_parameters_parse(http_text(text), ~0U, room, parameters, error);
}

static void a_deadline_is_a_number_in_range(void **state)
{
    (void)state;
    static const char *const refused[] = {
        "deadline_ms",     "deadline_ms=0",        "deadline_ms=-1",        "deadline_ms=1.5",
        "deadline_ms=4ms", "deadline_ms=86400001", "deadline_ms=4294967297"};
    http_parameters parameters;
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++) {
        assert_false(parse(refused[i], &parameters, NULL));
    }
    assert_true(parse("&deadline_ms=86400000&&", &parameters, NULL));
    assert_int_equal(parameters.deadline_ms, HTTP_MAX_DEADLINE_MS);
}

static void the_first_fault_is_named_and_the_rest_is_still_read(void **state)
{
    (void)state;
    http_parameters parameters;
    lis_error error;
    assert_false(parse("explain=2&colour=red&format=text&verify=TRUE", &parameters, &error));
    assert_string_equal(error.message, "explain must be true or false, not '2'");
    assert_true(http_text_is(parameters.format, "text") && parameters.verify);
    assert_null(parameters.address.data);
}

static void accept_is_weighed(void **state)
{
    (void)state;
    static const struct {
        const char *accept;
        output_format format;
    } cases[] = {{"text/csv;q=0", FORMAT_JSON},
                 {"*/*", FORMAT_JSON},
                 {"image/png", FORMAT_JSON},
                 {"text/*", FORMAT_CSV},
                 {"application/*", FORMAT_JSON},
                 {"text/*, text/csv;q=0", FORMAT_JSON},
                 {"application/*;q=0.1, */*", FORMAT_CSV},
                 {"application/json;q=0, */*", FORMAT_NDJSON},
                 {"text/csv;q=0.5, */*", FORMAT_JSON},
                 {"*/*, Text/CSV; header=present", FORMAT_CSV},
                 {"text/csv;q=0.09,application/ndjson;q=0.1", FORMAT_NDJSON},
                 {"application/json;q=1.0,text/csv", FORMAT_JSON},
                 {"text/csv,application/json", FORMAT_CSV},
                 {"text/csv;q=0.3, */*; q=.2", FORMAT_CSV},
                 {"image/png;x=\"\\\",text/csv;\"", FORMAT_JSON}};
    assert_int_equal(http_preferred_format((lis_text){0}), FORMAT_JSON);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        if (http_preferred_format(http_text(cases[i].accept)) != cases[i].format) {
            fail_msg("wrong format for %s", cases[i].accept);
        }
    }
}

static void a_bad_token_is_named_by_its_line_alone(void **state)
{
    (void)state;
    http_tokens tokens;
    lis_error error;
    assert_false(http_tokens_parse("file", http_text("good\n\ntop secret\n"), &tokens, &error));
    assert_non_null(strstr(error.message, "file:3:"));
    assert_null(strstr(error.message, "secret"));
}

static void ipv6_leaves_a_shared_port_to_an_ipv4_endpoint(void **state)
{
    (void)state;
    http_endpoints endpoints = {0};
    assert_true(http_endpoints_add(&endpoints, "[::]:80", false, NULL));
    assert_true(http_endpoints_add(&endpoints, "[::]:81", false, NULL));
    assert_true(http_endpoints_add(&endpoints, "0.0.0.0:80", false, NULL));
    assert_true(endpoints.items[0].ipv6_only && !endpoints.items[1].ipv6_only);
    assert_false(http_endpoints_add(&endpoints, "::1:80", false, NULL));
    assert_false(http_endpoints_add(&endpoints, "lis.example.net:80", false, NULL));
}

static void a_mapped_address_is_ipv4(void **state)
{
    (void)state;
    http_endpoints endpoints = {0};
    assert_true(http_endpoints_add(&endpoints, "[::ffff:127.0.0.9]:80", false, NULL));
    lis_address address = http_address_of(&endpoints.items[0].address);
    assert_true(address.family == LIS_IPV4 && http_is_loopback(&address));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(escapes_are_decoded_and_other_percent_signs_kept),
        cmocka_unit_test(a_deadline_is_a_number_in_range),
        cmocka_unit_test(the_first_fault_is_named_and_the_rest_is_still_read),
        cmocka_unit_test(accept_is_weighed),
        cmocka_unit_test(a_bad_token_is_named_by_its_line_alone),
        cmocka_unit_test(ipv6_leaves_a_shared_port_to_an_ipv4_endpoint),
        cmocka_unit_test(a_mapped_address_is_ipv4),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
