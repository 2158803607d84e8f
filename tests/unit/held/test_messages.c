#include "base/text.h"
#include "held/message/reply.h"
#include "held/message/write.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <netinet/in.h>
#include <string.h>

#define REQUEST(body) "<locationRequest xmlns='" HELD_NAMESPACE "'>" body "</locationRequest>"
#define DEVICE(body) REQUEST("<device xmlns='" HELD_ID_NAMESPACE "'>" body "</device>")
#define DEVICE_AND(body, more)                                                                     \
    REQUEST("<device xmlns='" HELD_ID_NAMESPACE "'>" body "</device>" more)
#define FLOW(attributes, body)                                                                     \
    "<flow xmlns='" HELD_FLOW_NAMESPACE "' " attributes ">" body "</flow>"
#define END(name, address, port)                                                                   \
    "<" name "><address>" address "</address><port>" port "</port></" name ">"
#define SOURCE END("src", "192.0.2.7", "1024")
#define DESTINATION END("dst", "198.51.100.7", "5060")
#define UDP4 "layer4='udp' layer3='ipv4'"
#define IP "<ip v='4'>192.0.2.5</ip>"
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
        {REQUEST(FLOW(UDP4, SOURCE DESTINATION)), "192.0.2.7:1024"},
        {REQUEST(FLOW(UDP4 " target='src'", DESTINATION SOURCE)), "192.0.2.7:1024"},
        {REQUEST(FLOW(UDP4 " target=' dst '", SOURCE DESTINATION)), "198.51.100.7:5060"},
        {REQUEST(FLOW("layer4='6' layer3='IPv6'",
                      "<src><port>1</port><address> 2001:db8::7 </address></src>" END(
                          "dst", "2001:db8::8", "2"))),
         "[2001:db8::7]:1"},
        {DEVICE_AND("<uri>sip:192.0.2.9</uri>", FLOW(UDP4, SOURCE DESTINATION)), "192.0.2.7:1024"},
        {DEVICE_AND("<ip>192.0.2.7</ip>", FLOW(UDP4, SOURCE DESTINATION)), "192.0.2.7:1024"},
        {DEVICE_AND("<ip>10.0.0.1</ip>", FLOW(UDP4, SOURCE DESTINATION)), "192.0.2.7:1024"},
        {DEVICE_AND(IP, FLOW(UDP4, SOURCE DESTINATION)), "192.0.2.5"},
        {DEVICE_AND(IP, FLOW(UDP4, SOURCE)), "192.0.2.5"},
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
        {REQUEST(FLOW(UDP4 " target='both'", SOURCE DESTINATION)), LIS_HELD_BAD_IDENTIFIER,
         "target"},
        {REQUEST(FLOW("layer3='ipv4'", SOURCE DESTINATION)), LIS_HELD_BAD_IDENTIFIER, "layer4"},
        {REQUEST(FLOW("layer4='udp'", SOURCE DESTINATION)), LIS_HELD_BAD_IDENTIFIER, "layer3"},
        {REQUEST(FLOW("layer4='udp' layer3='ipv6'", SOURCE DESTINATION)), LIS_HELD_BAD_IDENTIFIER,
         "version"},
        {REQUEST(FLOW(UDP4, SOURCE SOURCE DESTINATION)), LIS_HELD_BAD_IDENTIFIER, "two addresses"},
        {REQUEST(FLOW(UDP4, END("src", "192.0.2.7", "0") DESTINATION)), LIS_HELD_BAD_IDENTIFIER,
         "port"},
        {REQUEST(FLOW(UDP4, END("src", "192.0.2.<b/>7", "1") DESTINATION)), LIS_HELD_BAD_IDENTIFIER,
         "not an IP"},
        {DEVICE_AND("<uri>sip:192.0.2.9</uri>", FLOW(UDP4, SOURCE)), LIS_HELD_BAD_IDENTIFIER,
         "a src and a dst"},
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

static enum held_reply_kind kind_of(const char *xml, size_t length)
{
    return held_reply_read((struct held_message){{xml, length}, TEXT("")}).kind;
}

static void a_reply_is_told_by_its_root(void **state)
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
        assert_int_equal(kind_of(cases[i].xml, strlen(cases[i].xml)), cases[i].kind);
    }
}

static void a_reply_is_passed_on_only_with_helds_own_type(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"Application/HELD+xml; charset=\"UTF-8\"", "Application/HELD+xml; charset=\"UTF-8\""},
        {"text/html;charset=ISO-8859-1", "application/held+xml;charset=ISO-8859-1"},
        {"application/held+xml;a=b, text/html", "application/held+xml"},
        {"", "application/held+xml"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const struct held_reply reply =
            held_reply_read((struct held_message){TEXT(ERROR("code='x'")), text_of(cases[i][0])});
        assert_string_equal(reply.content_type, cases[i][1]);
    }
}

static void a_mark_beats_the_charset_which_beats_the_declaration(void **state)
{
    (void)state;
#define SAYS(encoding, comment)                                                                    \
    "<?xml version='1.0' encoding='" encoding "'?><!--" comment "-->" DEVICE(IP)
    static const struct {
        const char *xml, *content_type;
        const char *charset; /* NULL when it cannot be read */
    } cases[] = {
        {SAYS("utf-16", ""), "application/held+xml;charset=utf-8", "utf-8"},
        {SAYS("utf8", ""), "text/xml; a=b; Charset=\"UTF8\" ", "utf-8"},
        {SAYS("utf-8", "\xE9"), "text/xml;charset=ISO-8859-1", "ISO-8859-1"},
        {SAYS("windows-1252", "\x80"), "text/xml;charset=windows-1252", "windows-1252"},
        {"\xEF\xBB\xBF" SAYS("utf-16", ""), "text/xml;charset=utf-16", ""},
        /* The body cannot be in the charset, or the charset is not known. */
        {SAYS("iso-8859-1", "\xE9"), "text/xml;charset=utf-8", ""},
        {SAYS("utf-8", ""), "text/xml;charset=utf-16", ""},
        {SAYS("utf-8", ""), "text/xml;charset=a-secret", ""},
        {SAYS("utf-8", "\xE9"), "text/xml;charset=utf-8", NULL},
        {SAYS("utf-16", ""), "text/xml", NULL},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        lis_held_request request;
        const lis_held_code code =
            lis_held_read(text_of(cases[i].xml), text_of(cases[i].content_type), &request, NULL);
        assert_int_equal(code, cases[i].charset != NULL ? LIS_HELD_OK : LIS_HELD_XML_ERROR);
        assert_string_equal(request.charset, cases[i].charset != NULL ? cases[i].charset : "");
    }
}

static void only_what_a_lis_would_see_is_an_identity(void **state)
{
    (void)state;
    static const struct {
        const char *xml;
        bool has_identity;
    } cases[] = {
        {DEVICE(IP), true},
        {DEVICE("<uri>tel:+15550100</uri>"), true},
        {DEVICE("<mac>A0-12-34-56-78-90</mac>"), true},
        {REQUEST(FLOW(UDP4, SOURCE DESTINATION)), true},
        {REQUEST(""), false},
        {DEVICE("<udpport>5060</udpport><uri> </uri><other>x</other>"), false},
        {DEVICE("<ip>x</ip>"), false},
        {REQUEST("<device>" IP "</device>"), false},
        {REQUEST("<device><ip xmlns='" HELD_ID_NAMESPACE "'>192.0.2.5</ip></device>"), false},
        {REQUEST(FLOW(UDP4, SOURCE)), false},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        lis_held_request request;
        lis_held_read(text_of(cases[i].xml), (lis_text){0}, &request, NULL);
        if (request.has_identity != cases[i].has_identity) {
            fail_msg("%s", cases[i].xml);
        }
    }
}

static void a_peer_needs_an_address_and_a_port(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int protocol; /* -1 when refused */
    } cases[] = {
        {"198.51.100.7:5060", 0},       {"[2001:db8::7]:5060/TCP", IPPROTO_TCP},
        {"198.51.100.7:5060/136", 136}, {"sip:198.51.100.7:5060;transport=sctp", IPPROTO_SCTP},
        {"198.51.100.7", -1},           {"198.51.100.7:5060/", -1},
        {"198.51.100.7:5060/tls", -1},  {"proxy.example.net:5060", -1},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        lis_flow flow;
        const bool sound = lis_flow_parse(cases[i].text, strlen(cases[i].text), &flow, NULL);
        assert_int_equal(sound ? flow.protocol : -1, cases[i].protocol);
        assert_int_equal(flow.peer.port, sound ? 5060 : 0);
    }
}

static void the_longest_request_reads_back(void **state)
{
    (void)state;
    static const char longest[] = "[2001:db8a:ffff:ffff:ffff:ffff:ffff:ffff]:65535";
    lis_address device;
    lis_address_parse(longest, strlen(longest), &device);
    lis_flow flow = {.peer = device, .protocol = IPPROTO_SCTP, .device_is_destination = true};
    flow.peer.bytes[15] = 0xfe;
    char xml[HELD_REQUEST_SIZE];
    const size_t length = held_write_request(&device, &flow, UINT32_MAX, xml);
    expect_address(xml, length, longest);
    lis_held_request request;
    lis_held_read((lis_text){xml, length}, TEXT(""), &request, NULL);
    assert_memory_equal(request.flow.peer.bytes, flow.peer.bytes, sizeof flow.peer.bytes);
    assert_true(request.flow.protocol == IPPROTO_SCTP && request.flow.device_is_destination);
}

static void an_error_is_well_formed_whatever_its_message(void **state)
{
    (void)state;
    char message[1000] = "<\x01\xFF]]>";
    memset(message + strlen(message), '&', sizeof message - 1 - strlen(message));
    for (lis_held_code code = LIS_HELD_XML_ERROR; code < LIS_HELD_CODE_COUNT; code++) {
        char xml[LIS_HELD_ERROR_SIZE];
        size_t length = lis_held_write_error(code, message, xml);
        assert_int_equal(kind_of(xml, length), code == LIS_HELD_NOT_LOCATABLE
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
        cmocka_unit_test(a_reply_is_told_by_its_root),
        cmocka_unit_test(a_reply_is_passed_on_only_with_helds_own_type),
        cmocka_unit_test(a_mark_beats_the_charset_which_beats_the_declaration),
        cmocka_unit_test(only_what_a_lis_would_see_is_an_identity),
        cmocka_unit_test(a_peer_needs_an_address_and_a_port),
        cmocka_unit_test(the_longest_request_reads_back),
        cmocka_unit_test(an_error_is_well_formed_whatever_its_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
