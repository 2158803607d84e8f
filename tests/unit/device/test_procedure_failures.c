/* A step that could not be done is never taken for "no LIS". */
#include <errno.h>
#include <stdio.h>

#include "messages.h"
#include "scripted_world.h"

static void assert_holds(const char *text, const char *part)
{
    if (strstr(text, part) == NULL) {
        fail_msg("\"%s\" is not in \"%s\"", part, text);
    }
}

static void silence_is_a_no_but_a_broken_step_is_a_failure(void **state)
{
    (void)state;
    const struct {
        const char *line, *result, *warning;
    } cases[] = {
        {"", "not_found 192.168.1.2 no_record", ""},
        {"pcp:eth0=unsupported", "not_found 192.168.1.2 no_record", ""},
        {"dhcp4:eth0=not_permitted", "failed 192.168.1.2 not_permitted", "CAP_NET_RAW"},
        {"dhcp4:eth0=malformed", "failed 192.168.1.2 network_error", "dhcp4 on eth0"},
        {"dhcp4:eth0=a..b", "failed 192.168.1.2 not_a_domain", "option 213"},
        {"dns:192.168.1.2=failed", "failed 192.168.1.2 dns_error", "192.168.1.2"},
        {"upnp:eth0=error", "failed 192.168.1.2 network_error", "upnp on eth0"},
        {"natpmp:eth0=0.0.0.0", "failed 192.168.1.2 network_error", "no outer address"},
        {"dns:192.168.1.2=24 https://down/", "failed 192.168.1.2 lis_unreachable", "https://down/"},
        {"dns:192.168.1.2=24 degraded https://a/", "found 192.168.1.2 https://a/ degraded verified",
         "could not be checked"},
        {"dns:192.168.1.2=24 HTTP://a/", "found 192.168.1.2 HTTP://a/ verified", "plain http"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        device_interface home = scripted_interface("eth0", "192.168.1.2", "192.168.1.1");
        const transcript *run =
            scripted_run((device_interfaces){&home, 1, 0}, (lis_device_options){0},
                         LIST(cases[i].line, "held:https://down/=timeout"));
        assert_string_equal(run->result, cases[i].result);
        assert_holds(run->warnings, cases[i].warning);
        assert_int_equal(run->warnings[0] == '\0', cases[i].warning[0] == '\0');
    }
}

static void one_gateway_protocol_makes_up_for_another(void **state)
{
    (void)state;
    device_interface home = scripted_interface("eth0", "192.168.1.2", "192.168.1.1");
    const transcript *run = scripted_run(
        (device_interfaces){&home, 1, 0}, (lis_device_options){0},
        LIST("pcp:eth0=error", "natpmp:eth0=203.0.113.9", "dns:203.0.113.9=24 https://a/"));
    assert_string_equal(run->result, "found 203.0.113.9 https://a/ verified");
}

static void a_stun_server_that_was_named_must_answer(void **state)
{
    (void)state;
    const char *const cases[][2] = {{"192.0.2.3", "failed 192.168.1.2 timeout"},
                                    {"2001:db8::3", "failed 192.168.1.2 network_error"},
                                    {"unknown.example", "failed 192.168.1.2 dns_error"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        device_interface home = scripted_interface("eth0", "192.168.1.2", "192.168.1.1");
        lis_device_options options = {.stun_servers = STRINGS(cases[i][0])};
        assert_string_equal(
            scripted_run((device_interfaces){&home, 1, 0}, options, LIST(""))->result, cases[i][1]);
    }
}

static void no_interface_is_a_failure(void **state)
{
    (void)state;
    const transcript *run = scripted_run((device_interfaces){0}, (lis_device_options){0}, LIST(""));
    assert_string_equal(run->result, "failed - network_error");
    run = scripted_run((device_interfaces){.fault = EACCES},
                       (lis_device_options){.interfaces = STRINGS("eth0")}, LIST(""));
    assert_string_equal(run->result, "failed - network_error");
    assert_holds(run->warnings, "could not be listed");
}

static void what_lies_past_a_limit_is_a_failure(void **state)
{
    (void)state;
    enum { COUNT = DEVICE_MAX_INTERFACES + 1 };
    static device_interface all[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        all[i] = scripted_interface("veth", "10.0.0.1", NULL);
    }
    lis_device_options options = {0};
    assert_string_equal(scripted_run((device_interfaces){all, COUNT, 0}, options, LIST(""))->result,
                        "failed 10.0.0.1 overloaded");
    all[0].addresses_left_out = 1;
    assert_string_equal(scripted_run((device_interfaces){all, 1, 0}, options, LIST(""))->result,
                        "failed 10.0.0.1 overloaded");

    char uris[DEVICE_MAX_PROBES + 1][32];
    char lines[DEVICE_MAX_PROBES + 1][64];
    const char *items[DEVICE_MAX_PROBES + 1];
    const char *script[DEVICE_MAX_PROBES + 2] = {0};
    for (unsigned i = 0; i <= DEVICE_MAX_PROBES; i++) {
        snprintf(uris[i], sizeof uris[i], "https://a/%u", i);
        snprintf(lines[i], sizeof lines[i], "held:https://a/%u=not_locatable", i);
        items[i] = uris[i];
        script[i] = lines[i];
    }
    options.static_uris = (lis_strings){items, DEVICE_MAX_PROBES + 1};
    assert_holds(scripted_run((device_interfaces){&all[1], 1, 0}, options, script)->warnings,
                 "https://a/32 was not asked");
}

static void unusable_options_are_refused_before_anything_is_sent(void **state)
{
    (void)state;
    const struct {
        lis_device_options options;
        const char *message;
    } cases[] = {
        {{.static_uris = STRINGS("https://a/", "ftp://a/")}, "static URI \"ftp://a/\""},
        {{.static_domains = STRINGS("a b")}, "not a domain name"},
        {{.stun_servers = STRINGS("a:0")}, "not HOST[:PORT]"},
        {{.stun_servers = STRINGS("a", "b", "c", "d", "e", "f", "g", "h", "i")}, "too many"},
        {{.interfaces = STRINGS("eth9")}, "no such interface"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        device_interface home = scripted_interface("eth0", "192.168.1.2", "192.168.1.1");
        const transcript *run =
            scripted_run((device_interfaces){&home, 1, 0}, cases[i].options, LIST(""));
        assert_holds(run->error.message, cases[i].message);
        assert_string_equal(run->asked, "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(silence_is_a_no_but_a_broken_step_is_a_failure),
        cmocka_unit_test(one_gateway_protocol_makes_up_for_another),
        cmocka_unit_test(a_stun_server_that_was_named_must_answer),
        cmocka_unit_test(no_interface_is_a_failure),
        cmocka_unit_test(what_lies_past_a_limit_is_a_failure),
        cmocka_unit_test(unusable_options_are_refused_before_anything_is_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
