#include "held/message/reply.h"
#include "held/message/write.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <string.h>

#define REQUEST(body) "<locationRequest xmlns='" HELD_NAMESPACE "'>" body "</locationRequest>"
#define DEVICE(body) REQUEST("<device xmlns='" HELD_ID_NAMESPACE "'>" body "</device>")
#define ERROR(attributes) "<error xmlns='" HELD_NAMESPACE "' " attributes "/>"
#define COUNT(array) (sizeof(array) / sizeof(array)[0])

static void expect_address(const char *xml, size_t length, const char *expected)
{
    lis_address address;
    lis_address wanted;
    lis_error error;
    if (lis_held_read_request(xml, length, &address, &error) != LIS_HELD_OK) {
        fail_msg("%s: %s", xml, error.message);
    }
    assert_int_equal(lis_address_parse(expected, strlen(expected), &wanted), LIS_REASON_NONE);
    assert_int_equal(address.family, wanted.family);
    assert_memory_equal(address.bytes, wanted.bytes, sizeof wanted.bytes);
    assert_int_equal(address.port, wanted.port);
}

static void a_request_gives_its_device_address(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {DEVICE("<ip v='4'>192.0.2.5</ip>"), "192.0.2.5"},
        {DEVICE("<ip v=' 6 '>\n 2001:DB8::1\n</ip>"), "2001:db8::1"},
        {DEVICE("<ip v='6'>::ffff:192.0.2.5</ip>"), "192.0.2.5"},
        {DEVICE("<ip>192.0<!-- c -->.2<![CDATA[.]]>&#53;</ip>"), "192.0.2.5"},
        {DEVICE("<udpport>51393</udpport><ip v='4'>192.0.2.5</ip>"), "192.0.2.5:51393"},
        {DEVICE("<ip v='4'>192.0.2.5</ip><ip v='6'>2001:db8::1</ip>"), "192.0.2.5"},
        {DEVICE("<uri>sip:a@192.0.2.9</uri><ip v='4'>192.0.2.5</ip>"), "192.0.2.5"},
        {DEVICE("<uri>sip:a@192.0.2.9:5060;transport=udp</uri>"), "192.0.2.9:5060"},
        {DEVICE("<uri>\"A\" &lt;sip:a@[2001:db8::9]&gt;;tag=1</uri>"), "2001:db8::9"},
        {DEVICE("<uri>tel:+15550100</uri><uri>pres:a@192.0.2.9</uri>"), "192.0.2.9"},
        {DEVICE("<uri>https://a@192.0.2.9/b@192.0.2.1</uri>"), "192.0.2.9"},
        {REQUEST("<device><uri>sip:a@192.0.2.9</uri></device>"), "192.0.2.9"},
        {"<h:locationRequest xmlns:h='" HELD_NAMESPACE "' xmlns:i='" HELD_ID_NAMESPACE "'>"
         "<i:device><i:ip v='4'>192.0.2.5</i:ip></i:device></h:locationRequest>",
         "192.0.2.5"},
        {"\xEF\xBB\xBF" DEVICE("<ip v='4'>192.0.2.5</ip>"), "192.0.2.5"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        expect_address(cases[i][0], strlen(cases[i][0]), cases[i][1]);
    }
}

static void a_request_may_be_in_utf16(void **state)
{
    (void)state;
    static const char narrow[] = DEVICE("<ip v='4'>192.0.2.5</ip>");
    char wide[2 * sizeof narrow] = "\xFF\xFE";
    for (size_t i = 0; narrow[i] != '\0'; i++) {
        wide[2 + 2 * i] = narrow[i];
    }
    expect_address(wide, sizeof wide, "192.0.2.5");
}

static void a_bad_request_gets_its_code_and_cause(void **state)
{
    (void)state;
    static const struct {
        const char *xml;
        lis_held_code code;
        const char *cause;
    } cases[] = {
        {"", LIS_HELD_XML_ERROR, "line 1"},
        {DEVICE("<ip v='4'>192.0.2.5</ip>") "\n<more/>", LIS_HELD_XML_ERROR, "line 2"},
        {DEVICE("<ip v='4'>&a;</ip>"), LIS_HELD_XML_ERROR, "undefined entity"},
        {"<!DOCTYPE a>" DEVICE("<ip v='4'>192.0.2.5</ip>"), LIS_HELD_XML_ERROR, "document type"},
        {"<!DOCTYPE a [<!ENTITY a '192.0.2.5'>]>" DEVICE("<ip v='4'>&a;</ip>"), LIS_HELD_XML_ERROR,
         "document type"},
        {"<locationRequest/>", LIS_HELD_UNSUPPORTED_MESSAGE, "locationRequest"},
        {ERROR("code='timeout'"), LIS_HELD_UNSUPPORTED_MESSAGE, "locationRequest"},
        {REQUEST(""), LIS_HELD_BAD_IDENTIFIER, "no device identity"},
        {REQUEST("<ip v='4'>192.0.2.5</ip>"), LIS_HELD_BAD_IDENTIFIER, "no device identity"},
        {DEVICE("<mac>A0-12-34-56-78-90</mac>"), LIS_HELD_BAD_IDENTIFIER, "no device identity"},
        {DEVICE("<ip xmlns='urn:x'>192.0.2.5</ip>"), LIS_HELD_BAD_IDENTIFIER, "no device identity"},
        {DEVICE("<ip v='6'>192.0.2.5</ip>"), LIS_HELD_BAD_IDENTIFIER, "version"},
        {DEVICE("<ip v='4'>2001:db8::1</ip>"), LIS_HELD_BAD_IDENTIFIER, "version"},
        {DEVICE("<ip v='4'>192.0.2.010</ip>"), LIS_HELD_BAD_IDENTIFIER, "leading zero"},
        {DEVICE("<ip v='4'>192.0.2.<b/>5</ip>"), LIS_HELD_BAD_IDENTIFIER, "not an IP"},
        {DEVICE("<ip v='4'>x</ip><uri>sip:192.0.2.9</uri>"), LIS_HELD_BAD_IDENTIFIER, "not an IP"},
        {DEVICE("<uri>sip:192.0.2.9@example.net</uri>"), LIS_HELD_BAD_IDENTIFIER, "host"},
        {DEVICE("<uri>http://example.net/a@192.0.2.9</uri>"), LIS_HELD_BAD_IDENTIFIER, "host"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        lis_address address;
        lis_error error = {""};
        lis_held_code code =
            lis_held_read_request(cases[i].xml, strlen(cases[i].xml), &address, &error);
        if (code != cases[i].code || strstr(error.message, cases[i].cause) == NULL) {
            fail_msg("%s: code %d, %s", cases[i].xml, code, error.message);
        }
    }
}

static enum held_reply_kind kind_of(const char *xml, size_t length, size_t piece)
{
    struct held_reply reply;
    assert_true(held_reply_open(&reply));
    for (size_t at = 0; at < length; at += piece) {
        held_reply_feed(&reply, xml + at, length - at < piece ? length - at : piece);
    }
    enum held_reply_kind kind = held_reply_end(&reply);
    held_reply_close(&reply);
    return kind;
}

static void a_reply_is_told_by_its_root_in_pieces_of_any_size(void **state)
{
    (void)state;
    static const struct {
        const char *xml;
        enum held_reply_kind kind;
    } cases[] = {
        {"<locationResponse xmlns='" HELD_NAMESPACE
         "'>" ERROR("code='notLocatable'") "</locationResponse>",
         HELD_REPLY_LOCATION},
        {ERROR("code='notLocatable'"), HELD_REPLY_NOT_LOCATABLE},
        {ERROR("code=' notLocatable '"), HELD_REPLY_NOT_LOCATABLE},
        {ERROR("code='locationUnknown' note='notLocatable'"), HELD_REPLY_OTHER_ERROR},
        {ERROR(""), HELD_REPLY_NONE},
        {"<locationResponse xmlns='" HELD_NAMESPACE "'>", HELD_REPLY_NONE},
        {"<locationResponse/>", HELD_REPLY_NONE},
        {"<!DOCTYPE error>" ERROR("code='timeout'"), HELD_REPLY_NONE},
        {REQUEST(""), HELD_REPLY_NONE},
        {"", HELD_REPLY_NONE},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        for (size_t piece = 1; piece < 1000; piece *= 7) {
            assert_int_equal(kind_of(cases[i].xml, strlen(cases[i].xml), piece), cases[i].kind);
        }
    }
}

static void the_longest_request_reads_back(void **state)
{
    (void)state;
    static const char longest[] = "[2001:db8a:ffff:ffff:ffff:ffff:ffff:ffff]:65535";
    lis_probe_options options = {0};
    lis_address_parse(longest, strlen(longest), &options.identity);
    char xml[HELD_REQUEST_SIZE];
    held_write_request(&options, UINT32_MAX, xml);
    expect_address(xml, strlen(xml), longest);
}

static void an_error_is_well_formed_whatever_its_message(void **state)
{
    (void)state;
    char message[1000] = "<\x01\xFF]]>";
    memset(message + strlen(message), '&', sizeof message - 1 - strlen(message));
    for (lis_held_code code = LIS_HELD_XML_ERROR; code < LIS_HELD_CODE_COUNT; code++) {
        char xml[LIS_HELD_ERROR_SIZE];
        size_t length = lis_held_write_error(code, message, xml);
        assert_int_equal(kind_of(xml, length, length), code == LIS_HELD_NOT_LOCATABLE
                                                           ? HELD_REPLY_NOT_LOCATABLE
                                                           : HELD_REPLY_OTHER_ERROR);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_gives_its_device_address),
        cmocka_unit_test(a_request_may_be_in_utf16),
        cmocka_unit_test(a_bad_request_gets_its_code_and_cause),
        cmocka_unit_test(a_reply_is_told_by_its_root_in_pieces_of_any_size),
        cmocka_unit_test(the_longest_request_reads_back),
        cmocka_unit_test(an_error_is_well_formed_whatever_its_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
