/* Domain names from options and hooks, and HOST[:PORT]. */
#include "messages.h"

#include "device/wire/endpoint.h"

static option_domain labels_of_sizes(const uint8_t *sizes, size_t count)
{
    message value = {0};
    for (size_t i = 0; i < count; i++) {
        value.bytes[value.length++] = sizes[i];
        memset(value.bytes + value.length, 'a', sizes[i]);
        value.length += sizes[i];
    }
    return domain_from_option(value.bytes, value.length + 1);
}

static void an_option_holds_one_name_with_one_root_label(void **state)
{
    (void)state;
    const char *const malformed[] = {
        "0161 0162",        /* no root */
        "0161 00 0162 00",  /* two names */
        "0161 00 00",       /* two roots */
        "0161 c000",        /* compression */
        "03612e62 00",      /* a dot inside a label */
        "03612062 0163 00", /* a space */
        "0561 00",
    };
    for (size_t i = 0; i < sizeof malformed / sizeof *malformed; i++) {
        message value = from_hex(malformed[i]);
        assert_int_equal(domain_from_option(value.bytes, value.length).state, DOMAIN_MALFORMED);
    }
}

static void names_and_labels_keep_to_their_limits(void **state)
{
    (void)state;
    assert_int_equal(strlen(labels_of_sizes((uint8_t[]){63, 63, 63, 61}, 4).name), 253);
    assert_int_equal(labels_of_sizes((uint8_t[]){63, 63, 63, 62}, 4).state, DOMAIN_MALFORMED);
    assert_int_equal(labels_of_sizes((uint8_t[]){64, 3}, 2).state, DOMAIN_MALFORMED);
}

static void reads_each_spelling_of_a_hook(void **state)
{
    (void)state;
    const char *const spellings[] = {
        "example.com",
        "example.com.",
        "example.com other.example",
        "076578616d706c6503636f6d00",
        "0x076578616D706C6503636F6D00",
        "7:65:78:61:6d:70:6c:65:3:63:6f:6d:0",
        "6578616d706c652e636f6d",
        "\\007example\\003com\\000",
        "\\007example\\003com",
    };
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        assert_string_equal(domain_from_hook(spellings[i]).name, "example.com");
    }
    assert_string_equal(domain_from_hook("cafe").name, "cafe");
    assert_int_equal(domain_from_hook("").state, DOMAIN_ABSENT);
    const char *const malformed[] = {"a..b", ".", "076578616d706c6503636f", "7:65:", "a\\9", "a/b"};
    for (size_t i = 0; i < sizeof malformed / sizeof *malformed; i++) {
        assert_int_equal(domain_from_hook(malformed[i]).state, DOMAIN_MALFORMED);
    }
}

static void reads_a_host_and_a_port(void **state)
{
    (void)state;
    const struct {
        const char *text, *host;
        unsigned family, port;
    } cases[] = {
        {"stun.example.net", "stun.example.net", 0, 0},
        {"stun.example.net:65535", "stun.example.net", 0, 65535},
        {"192.0.2.1:3478", "192.0.2.1", LIS_IPV4, 3478},
        {"2001:db8::1", "2001:db8::1", LIS_IPV6, 0},
        {"[2001:db8::1]:9", "2001:db8::1", LIS_IPV6, 9},
    };
    device_endpoint endpoint;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_true(device_endpoint_parse(cases[i].text, strlen(cases[i].text), &endpoint));
        assert_string_equal(endpoint.host, cases[i].host);
        assert_int_equal(endpoint.address.family, cases[i].family);
        assert_int_equal(endpoint.port, cases[i].port);
    }
    const char *const bad[] = {"", ":1", "a:", "a:0", "a:65536", "a b", "[::1", "[::1]9", "[a]"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        assert_false(device_endpoint_parse(bad[i], strlen(bad[i]), &endpoint));
    }
    assert_true(device_endpoint_of_uri("http://192.168.1.1:5000/a@b", &endpoint));
    assert_address(&endpoint.address, "192.168.1.1");
    assert_false(device_endpoint_of_uri("http://192.168.1.1:80@192.0.2.1/", &endpoint));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_option_holds_one_name_with_one_root_label),
        cmocka_unit_test(names_and_labels_keep_to_their_limits),
        cmocka_unit_test(reads_each_spelling_of_a_hook),
        cmocka_unit_test(reads_a_host_and_a_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
