/* JSON objects as rows, and the other cells of a row. */
#include "checks.h"

#define IP(address) "{\"ip\":\"" address "\"}"

static void check_kept(const char *input, keeping keep, const char *expected)
{
    check_bytes((lis_text){input, strlen(input)}, (read_options){.keep = keep}, expected);
}

static void objects_are_rows(void **state)
{
    (void)state;
    check("[{\"query\":\"" A "\"},{\"query\":\"" B "\"}]", BOTH);
    check(IP(A) "\r\n\r\n" IP(B) "\r\n", BOTH);
    check(IP(A) IP(B), BOTH);
    check(IP(A), A "|");
    check("{\"n\":1,\"addresses\":[" IP(A) "," IP(B) "],\"z\":" IP(C) "}", BOTH);
    check("[{\"id\":1,\"ip\":\"" A "\",\"gw\":\"" C "\"},\n {\"ip\":\"" B "\",\"t\":[{}]}]", BOTH);
    check("[" IP(A) ",{},{\"ip\":null},{\"ip\":7},{\"ip\":\"\\u0041\"}]", A "|||7|A|");
    check("{\"source\":" IP(A) ",\"x\":1}\n{\"source\":" IP(B) "}", BOTH);
    check_column("{\"a\":{\"b\":\"" A "\"},\"c\":\"" C "\"}\n{\"a.b\":\"" B "\"}", "A.B", BOTH);
    check_column("[{\"a\":\"" C "\",\"b\":\"" A "\"},{\"b\":\"" B "\"}]", "2", BOTH);
    check_long("[", "{\"n\":[1,2],\"ip\":\"", "\"},", IP(A) "]", A "|");
    check_long("", "{\"ip\":\"", "\"}\n", "", "");
}

static void objects_in_doubt_are_refused(void **state)
{
    (void)state;
    check("[{\"src_ip\":\"" A "\",\"dst_ip\":\"" C "\"}]",
          "!(\"src_ip\") and column 2 (\"dst_ip\")");
    check("[{\"a\":\"" A "\"},{\"b\":\"" C "\"}]", "!could both hold");
    check_long("", "{\"a\":\"", "\"}\n", "{\"b\":\"" C "\"}", "!(\"a\") and column 2 (\"b\")");
    check("[{\"name\":\"Ann\"}]", "!no member of the JSON objects holds an address");
    check("{}", "!has no \"addresses\" array");
    check("{\"server_ip\":\"" C "\",\"items\":[" IP(A) "]}", "!has no \"addresses\" array");
    check("{\"ips\":[\"" A "\"]}\n{\"ips\":[]}", "!\"ips\" in JSON object 1 is an array");
    check("[{\"ip\":\"" A "\",\"ip\":\"" C "\"}]", "!is given twice");
    check("[" IP(A) ",\"" B "\"]", A "|!element 2 of the JSON array is a string, not an object");
    check("[\"" A "\"," IP(B) "]", A "|!element 2 of the JSON array is an object, not a string");
    check(IP(A) "\n\"" B "\"\n", A "|!more follows its end");
    check(IP(A) "\n{\"ip\":", A "|!ends before its closing bracket");
    check_column("[" IP(A) "]", "src", "!no column is named \"src\"");
}

static void a_tables_other_cells_are_kept(void **state)
{
    (void)state;
    check_kept("id,ip,note\n007," A ",\"a \"\"b\"\"\nc\"\n8," B "\n", KEEP_COLUMNS,
               A "<id=007,note=a \"b\"\nc>|" B "<id=8,note=>|");
    check_kept("x,,x,ip\n1,2,3," A "\n", KEEP_FIELDS, A "<x=1,column_2=2,x_3=3>|");
    check_kept("a," A "\nb," B ",c\n", KEEP_FIELDS,
               A "<column_1=a,column_3=>|" B "<column_1=b,column_3=c>|");
    check_kept("ip\n" A "\n" B "\n", KEEP_FIELDS, BOTH);
}

static void surplus_cells_are_kept_too(void **state)
{
    (void)state;
    check_kept("name,ip,note\nAnn," A ",a, b\nDoe, J," B ",c\n", KEEP_FIELDS,
               A "<name=Ann,note=a, b>|" B "<name=Doe, J,note=c>|");
    check_kept("name,ip\nAnn," A ",x,y\nBob," B ",\n", KEEP_FIELDS,
               A "<name=Ann,column_3=x,y>|" B "<name=Bob,column_3=>|");
}

static void an_objects_other_members_are_kept(void **state)
{
    (void)state;
    const char *rows = "{\"n\":1.50,\"ip\":\"" A "\",\"o\":{\"p\":[1, {\"q\":\"\\\"\"}]}}\n"
                       "{\"z\":null,\"ip\":\"" B "\",\"n\":\"x\"}";
    check_kept(rows, KEEP_FIELDS, A "<n=1.50,o.p=[1,{\"q\":\"\\\"\"}]>|" B "<z=null,n=x>|");
    check_kept(rows, KEEP_COLUMNS, A "<=1.50,=[1,{\"q\":\"\\\"\"}],=>|" B "<=x,=,=>|");
    check_kept("{\"ip\":\"" A "\",\"n\":1,\"n\":2}", KEEP_COLUMNS, "!so it has no column");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(objects_are_rows),
        cmocka_unit_test(objects_in_doubt_are_refused),
        cmocka_unit_test(a_tables_other_cells_are_kept),
        cmocka_unit_test(surplus_cells_are_kept_too),
        cmocka_unit_test(an_objects_other_members_are_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
