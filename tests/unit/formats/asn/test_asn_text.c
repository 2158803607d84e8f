#include "formats/asn/readers.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#define EXAMPLE "64500,\"Example, Inc.\""

/* `expected` is the CSV for 192.0.2.200, "-" for no AS, or the start of the message. */
static void check(const char *text, const char *expected)
{
    lis_asn_data *data = lis_asn_data_new();
    lis_error seen = {"-"};
    const file_copy file = {.bytes = {text, strlen(text)}};
    const bool is_read = asn_read_text(data, "a", &file, &seen);
    if (is_read) {
        assert_true(lis_asn_data_seal(data));
        const lis_as *as = lis_asn_find(data, &(lis_address){{192, 0, 2, 200}, LIS_IPV4, 0});
        const lis_text csv = as != NULL ? as->csv : (lis_text){"-", 1};
        snprintf(seen.message, sizeof seen.message, "%.*s", (int)csv.length, csv.data);
    }
    lis_asn_data_free(data);
    if (strncmp(seen.message, expected, strlen(expected) + is_read) != 0) {
        fail_msg("%s\ngave   %s\nwanted %s", text, seen.message, expected);
    }
}

static void vendors_forms(void **state)
{
    (void)state;
    check("192.0.2.0,192.0.2.255,64500,\"Example, Inc.\"\n", EXAMPLE);
    check("192.0.2.0\t192.0.2.255\t64500\tCH\tExample, Inc.\n", EXAMPLE);
    check("start_ip,end_ip,asn,name,domain\n192.0.2.0,192.0.2.255,AS64500,\"Example, Inc.\",e.net",
          EXAMPLE);
    check("network,country,asn,as_name,as_domain\n192.0.2.0/24,CH,AS64500,\"Example, Inc.\",e.net\n"
          "192.0.3.0/24,CH,,,\n",
          EXAMPLE);
    check("network,autonomous_system_number,autonomous_system_organization\r\n"
          "192.0.2.0/24,64500,\"Example, Inc.\"\r\n",
          EXAMPLE);
    check("192.0.0.0\t16\t64501\n192.0.2.0\t24\t64500_64502\n", "64500,");
    check("192.0.2.0\t24\t64500,64502\n2001:db8::\t32\t64501\n", "64500,");
    check("192.0.2.0\t24\t112,174\n", "112,");
    check("192.0.2.0/24 64500 Example, Inc.\n", EXAMPLE);
}

static void forms_kept_by_hand(void **state)
{
    (void)state;
    check("Our partners\n\nName;AS;Subnet;Mask\nExample, Inc.;AS64500;192.0.2.0;255.255.255.0",
          EXAMPLE);
    check("# ours\n192.0.2.128-192.0.2.250,AS64500,BT\n", "64500,BT");
    check("192.0.2.200,64500,3 Mobile\n", "64500,3 Mobile");
    check("192.0.2.0,255.255.255.0,64500\n198.51.100.0/24,64500,Other\n", "64500,Other");
    check("192.0.2.0/24,64500,\"=Z\xFCrich \"\"A\"\"\x1b\"\n",
          "64500,\"'=Z\xC3\xBCrich \"\"A\"\"\"");
}

static void as_zero_and_stray_quotes_in_tsv(void **state)
{
    (void)state;
    check("192.0.0.0\t192.0.255.255\t64500\tCH\tA\n192.0.2.0\t192.0.2.255\t0\tNone\tNot routed\n",
          "-");
    check("::2\t::ffff:1.2.3.4\t0\tNone\tNot routed\n10.0.0.0\t10.0.0.9\t1\tCH\t\"A\n"
          "192.0.2.0\t192.0.2.255\t64500\tCH\tB\n11.0.0.0\t11.0.0.9\t1\tCH\tA\"\n",
          "64500,B");
}

static void a_bad_line_is_named(void **state)
{
    (void)state;
    check("192.0.2.0,192.0.2.255,CH\n", "a:1: \"CH\": not an AS");
    check("192.0.2.0/24,1\n192.0.3.0,192.0.3.255\n", "a:2: the row ends before its AS");
    check("192.0.2.0\t24\t1\n192.0.3.0\t24", "a:2: the row has a network and a length, but no AS");
    check("192.0.2.0/24,1\n192.0.3.0", "a:2: the row ends before its AS");
    check("192.0.2.1\t24\t1\n", "a:1: \"192.0.2.1\" with \"24\": the prefix has bits set");
    check("3221225984,3221226239,64500,A\n", "a:1: \"3221225984\": not an IP prefix");
    check("192.0.2.0/24,\"64,500\"\n", "a:1: \"64,500\" could be one AS or several");
    check("<html>Too many requests</html>\n", "a:1: \"<html>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vendors_forms),
        cmocka_unit_test(forms_kept_by_hand),
        cmocka_unit_test(as_zero_and_stray_quotes_in_tsv),
        cmocka_unit_test(a_bad_line_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
