/* What the procedure tries, and in which order. */
#include "messages.h"
#include "scripted_world.h"

#define NO_OPTIONS ((lis_device_options){0})

static device_interface home(void)
{
    device_interface interface = scripted_interface("eth0", "192.168.1.2", "192.168.1.1");
    interface.has_ipv6_link_local = true;
    return interface;
}

static const transcript *at_home(lis_device_options options, const char *const *script)
{
    device_interface interface = home();
    return scripted_run((device_interfaces){&interface, 1, 0}, options, script);
}

static void takes_every_step_in_the_order_of_the_rfcs(void **state)
{
    (void)state;
    lis_device_options options = {.static_uris = STRINGS("https://static/"),
                                  .static_domains = STRINGS("fixed.example"),
                                  .dhcp_access_domains = STRINGS("", "hook213.example"),
                                  .dhcp_domain_names = STRINGS("hook15.example"),
                                  .stun_servers = STRINGS("stun.example")};
    const transcript *run = at_home(
        options, LIST("held:https://static/=not_locatable", "dhcp4:eth0=o213.example/o15.example",
                      "dhcp6:eth0=o57.example", "upnp:eth0=100.64.0.2",
                      "host:stun.example=192.0.2.3", "stun:eth0=203.0.113.9"));
    assert_string_equal(run->asked,
                        "held:https://static/ dns:fixed.example dns:hook213.example "
                        "dhcp4:eth0 dns:o213.example dhcp6:eth0 dns:o57.example dns:o15.example "
                        "dns:hook15.example dns:192.168.1.2 "
                        "pcp:eth0 natpmp:eth0 upnp:eth0 dns:100.64.0.2 "
                        "host:stun.example stun:eth0 dns:203.0.113.9");
    assert_string_equal(run->result, "not_found 203.0.113.9 not_locatable");
}

static void stops_at_the_first_lis_that_verifies(void **state)
{
    (void)state;
    const transcript *run = at_home(
        NO_OPTIONS, LIST("dhcp4:eth0=isp.example/lan", "dns:isp.example=0 https://a/ https://b/"));
    assert_string_equal(run->asked, "dhcp4:eth0 dns:isp.example held:https://a/");
    assert_string_equal(run->result, "found isp.example https://a/ https://b/ verified");
    assert_string_equal(run->warnings, "");

    run = at_home((lis_device_options){.static_uris = STRINGS("https://lis.example:1/")}, LIST(""));
    assert_string_equal(run->asked, "held:https://lis.example:1/");
    assert_string_equal(run->result, "found lis.example https://lis.example:1/ static verified");
}

static void each_method_reaches_a_vpn_last(void **state)
{
    (void)state;
    device_interface all[] = {scripted_interface("tun0", "10.8.0.2", NULL),
                              scripted_interface("ppp0", "10.9.0.2", NULL),
                              scripted_interface("br0", "172.17.0.1", NULL),
                              scripted_interface("wlan0", "10.2.0.2", NULL),
                              scripted_interface("eth0", "10.1.0.2", NULL),
                              scripted_interface("down", "10.3.0.2", NULL)};
    all[0].is_vpn = all[0].routes_ipv4 = all[3].routes_ipv4 = all[4].routes_ipv4 = true;
    all[3].metric = 600;
    all[4].metric = 100;
    all[5].is_up = false;
    lis_device_options options = {.vpn_interfaces = STRINGS("ppp0")};
    assert_string_equal(scripted_run((device_interfaces){all, 6, 0}, options, LIST(""))->asked,
                        "dhcp4:eth0 dhcp4:wlan0 dhcp4:br0 dhcp4:tun0 dhcp4:ppp0 "
                        "dns:10.1.0.2 dns:10.2.0.2 dns:172.17.0.1 dns:10.8.0.2 dns:10.9.0.2");
}

static void steps_and_interfaces_can_be_left_out(void **state)
{
    (void)state;
    device_interface all[] = {scripted_interface("eth1", "10.1.0.2", "10.1.0.1"), home()};
    lis_device_options options = {.interfaces = STRINGS("eth0"),
                                  .skip = LIS_DEVICE_DHCP | LIS_DEVICE_LOCAL | LIS_DEVICE_NATPMP};
    assert_string_equal(scripted_run((device_interfaces){all, 2, 0}, options, LIST(""))->asked,
                        "pcp:eth0 upnp:eth0");
}

static void an_unreachable_lis_passes_the_turn_to_its_alternatives(void **state)
{
    (void)state;
    const transcript *run = at_home(NO_OPTIONS, LIST("dhcp4:eth0=isp.example",
                                                     "dns:isp.example=0 https://a/ https://b/",
                                                     "held:https://a/=unreachable"));
    assert_string_equal(run->result, "found isp.example https://b/ https://a/ degraded verified");
}

static void not_locatable_skips_the_alternatives_and_is_never_asked_again(void **state)
{
    (void)state;
    const transcript *run = at_home(
        NO_OPTIONS, LIST("dhcp4:eth0=isp.example", "dns:isp.example=0 https://a/ https://b/",
                         "held:https://a/=not_locatable", "dns:192.168.1.2=32 https://a/",
                         "dns:192.168.1.2/32=16 https://c/"));
    assert_string_equal(run->asked, "dhcp4:eth0 dns:isp.example held:https://a/ dhcp6:eth0 "
                                    "dns:192.168.1.2 dns:192.168.1.2/32 held:https://c/");
    assert_string_equal(run->result, "found 192.168.1.2 https://c/ verified");
}

static void a_lis_is_asked_again_through_another_interface(void **state)
{
    (void)state;
    device_interface all[] = {scripted_interface("eth0", "10.1.0.2", "10.1.0.1"),
                              scripted_interface("eth1", "10.2.0.2", "10.2.0.1")};
    const transcript *run =
        scripted_run((device_interfaces){all, 2, 0}, NO_OPTIONS,
                     LIST("dhcp4:eth0=isp.example", "dhcp4:eth1=isp.example",
                          "dns:isp.example=0 https://a/", "held:https://a/%eth0=not_locatable"));
    assert_string_equal(run->asked, "dhcp4:eth0 dns:isp.example held:https://a/%eth0 "
                                    "dhcp4:eth1 dns:isp.example held:https://a/%eth1");
    assert_string_equal(run->result, "found isp.example https://a/ verified");
}

static void the_routing_table_leads_to_a_lis_when_there_is_no_choice(void **state)
{
    (void)state;
    device_interface all[] = {scripted_interface("eth0", "10.1.0.2", "10.1.0.1"),
                              scripted_interface("docker0", "172.17.0.1", NULL),
                              scripted_interface("eth1", "10.2.0.2", "10.2.0.1")};
    lis_device_options options = {.skip = LIS_DEVICE_DHCP};
    const transcript *run =
        scripted_run((device_interfaces){all, 2, 0}, options, LIST("dns:10.1.0.2=24 https://a/"));
    assert_string_equal(run->asked, "dns:10.1.0.2 held:https://a/");
    run = scripted_run((device_interfaces){all, 3, 0}, options,
                       LIST("dns:10.1.0.2=24 https://127.0.0.1:9/"));
    assert_string_equal(run->asked, "dns:10.1.0.2 held:https://127.0.0.1:9/");
}

static void explains_each_step(void **state)
{
    (void)state;
    const char *const *script = LIST("dhcp4:eth0=/", "pcp:eth0=unsupported",
                                     "natpmp:eth0=203.0.113.9", "dns:203.0.113.9=24 https://a/");
    assert_string_equal(at_home((lis_device_options){.explain = true}, script)->steps,
                        "dhcp4:answered dhcp6:timeout dhcp4:answered local:answered dns:nxdomain "
                        "pcp:unsupported natpmp:answered dns:records held:verified");
    assert_string_equal(at_home(NO_OPTIONS, script)->steps, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(takes_every_step_in_the_order_of_the_rfcs),
        cmocka_unit_test(stops_at_the_first_lis_that_verifies),
        cmocka_unit_test(each_method_reaches_a_vpn_last),
        cmocka_unit_test(steps_and_interfaces_can_be_left_out),
        cmocka_unit_test(an_unreachable_lis_passes_the_turn_to_its_alternatives),
        cmocka_unit_test(not_locatable_skips_the_alternatives_and_is_never_asked_again),
        cmocka_unit_test(a_lis_is_asked_again_through_another_interface),
        cmocka_unit_test(the_routing_table_leads_to_a_lis_when_there_is_no_choice),
        cmocka_unit_test(explains_each_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
