/* From a DNS reply to an outcome, and from a record to a rule. */
#include "naptr/rule.h"
#include "testing.h"
#include "wire.h"

#define NAME "1.2.0.192.in-addr.arpa"
#define A "https://a.example/"

static const struct naptr terminal = {100, 10, "u", "LIS:HELD", "!.*!" A "!", "."};
static struct message message;

static struct reply read_message(void)
{
    static struct reply_space space;
    return reply_read(message.bytes, message.length, &space);
}

static void expect(enum outcome outcome, uint32_t ttl)
{
    const struct reply reply = read_message();
    assert_int_equal(reply.outcome, outcome);
    if (!outcome_is_failure(outcome)) {
        assert_int_equal(reply.ttl, ttl);
    }
}

TEST(a_no_lasts_for_the_lesser_of_the_soas_two_ttls_or_not_at_all)
{
    message_begin(&message, ns_r_nxdomain, NAME);
    expect(OUTCOME_NXDOMAIN, 0);
    message_add_soa(&message, "other.example", 60, 60);
    expect(OUTCOME_NXDOMAIN, 0);
    message_add_soa(&message, "IN-ADDR.ARPA", 600, 90);
    expect(OUTCOME_NXDOMAIN, 90);
    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    expect(OUTCOME_NODATA, 0);
    message_add_soa(&message, "in-addr.arpa", 30, 90);
    message_add_name(&message, AUTHORITY, "in-addr.arpa", ns_t_ns, 5, "ns.example");
    expect(OUTCOME_NODATA, 30);
}

/* Adds an SOA whose owner is a pointer to that place in the message. */
static void add_soa_pointing_at(unsigned place)
{
    uint8_t *owner = message.bytes + message.length;
    message_add_soa(&message, ".", 60, 60);
    memmove(owner + 1, owner, (size_t)(message.bytes + message.length++ - owner));
    owner[0] = NS_CMPRSFLGS;
    owner[1] = (uint8_t)place;
}

TEST(a_pointer_into_the_question_is_the_name_that_it_spells)
{
    const unsigned zone = NS_HFIXEDSZ + strlen("1.2.0.192.");
    message_begin(&message, ns_r_nxdomain, "1.2.0.192.IN-addr.ARPA");
    add_soa_pointing_at(zone);
    expect(OUTCOME_NXDOMAIN, 60);

    message_begin(&message, ns_r_nxdomain, NAME);
    add_soa_pointing_at(zone + 1);
    expect(OUTCOME_MALFORMED, 0);

    /* The alias leads out of that zone, so its target still has to be asked. */
    message_begin(&message, ns_r_nxdomain, NAME);
    message_add_name(&message, ANSWER, NAME, ns_t_cname, 600, "a.b.c.ddd.example.net");
    add_soa_pointing_at(zone);
    expect(OUTCOME_RECORDS, 600);
}

TEST(only_capital_letters_change_in_a_name)
{
    message_begin(&message, 0, NAME);
    message_add_name(&message, ANSWER, NAME, ns_t_cname, 600, "\\@AZ[`az{\\193\\218.NET");
    const struct reply reply = read_message();
    static const char expected[] = "A\12@az[`az{\301\332\3net";
    assert_int_equal(reply.records_length, sizeof expected);
    assert_memory_equal(reply.records, expected, sizeof expected);
}

TEST(errors_and_referrals_are_failures)
{
    message_begin(&message, ns_r_servfail, NAME);
    expect(OUTCOME_SERVFAIL, 0);
    message_begin(&message, ns_r_refused, NAME);
    expect(OUTCOME_REFUSED, 0);
    message_begin(&message, 0, NAME);
    expect(OUTCOME_REFERRAL, 0);
    message_begin(&message, DNS_RECURSION_AVAILABLE, NAME);
    message_add_name(&message, AUTHORITY, "2.0.192.in-addr.arpa", ns_t_ns, 5, "ns.example");
    expect(OUTCOME_REFERRAL, 0);
    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    message_add(&message, ADDITIONAL, ".", ns_t_opt, 1U << 24, "", 0); /* BADVERS */
    expect(OUTCOME_SERVFAIL, 0);
}

TEST(a_reply_that_is_cut_short_or_off_the_subject_is_malformed)
{
    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    message_add_naptr(&message, "other.example", 60, &terminal);
    expect(OUTCOME_MALFORMED, 0);
    message_add_naptr(&message, NAME, 60, &terminal);
    expect(OUTCOME_RECORDS, 60);
    while (message.length-- > 0) {
        expect(OUTCOME_MALFORMED, 0);
    }
    message_begin(&message, DNS_AUTHORITATIVE | DNS_TRUNCATED, NAME);
    expect(OUTCOME_MALFORMED, 0);
}

TEST(aliases_are_followed_in_any_order_as_far_as_the_reply_goes)
{
    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    message_add_name(&message, ANSWER, "1.rev.example", ns_t_cname, 40, "Last.Example");
    message_add_name(&message, ANSWER, "2.0.192.in-addr.arpa", ns_t_dname, 50, "rev.example");
    const struct reply alias = read_message();
    assert_int_equal(alias.records_length, sizeof "A\4last\7example");
    assert_memory_equal(alias.records, "A\4last\7example", alias.records_length);
    expect(OUTCOME_RECORDS, 40);
    message_add_naptr(&message, "last.example", 45, &terminal);
    assert_int_equal(read_message().records[0], RECORDS_NAPTR);

    message_begin(&message, ns_r_nxdomain, NAME);
    message_add_name(&message, ANSWER, NAME, ns_t_cname, 40, "gone.example");
    message_add_soa(&message, "in-addr.arpa", 60, 60);
    expect(OUTCOME_RECORDS, 40);
    message_add_soa(&message, "example", 60, 60);
    expect(OUTCOME_ALIASED_NXDOMAIN, 40);

    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    message_add_name(&message, ANSWER, NAME, ns_t_cname, 40, NAME);
    expect(OUTCOME_ALIAS_LOOP, 0);
}

TEST(an_opt_out_proof_is_not_a_validated_denial)
{
    message_begin(&message, DNS_AUTHENTIC_DATA | ns_r_nxdomain, NAME);
    message_add(&message, AUTHORITY, "x.in-addr.arpa", ns_t_nsec3, 60, "\1\0\0\0", 4);
    assert_true(read_message().secure);
    message_add(&message, AUTHORITY, "y.in-addr.arpa", ns_t_nsec3, 60, "\1\1\0\0", 4);
    assert_false(read_message().secure);
}

/* The URI of each usable record, "-" for a skipped one, ">" for a delegation, "?" if malformed. */
static const char *rules_of_message(const lis_config *config)
{
    static char summary[1024];
    struct policy policy;
    assert_true(policy_init(&policy, config, NULL));
    const struct reply reply = read_message();
    struct rule_reader reader = rule_reader_over(&policy, reply.records, reply.records_length);
    char *end = summary;
    for (struct rule rule; rule_read_next(&reader, &rule);) {
        end = rule.kind == RULE_URI ? mempcpy(end, rule.uri, rule.uri_length)
                                    : mempcpy(end, &"?- >"[rule.kind], 1);
    }
    *end = '\0';
    policy_destroy(&policy);
    return summary;
}

static const char *rule_of(const struct naptr *naptr, const lis_config *config)
{
    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    message_add_naptr(&message, NAME, 60, naptr);
    return rules_of_message(config);
}

TEST(regexps_are_read_as_the_rules_say)
{
    static const char *const cases[][2] = {{"!^.*$!" A "!", A},
                                           {"#(.+)#" A "#i", A},
                                           {"!^(.*)$!" A "!", A},
                                           {"!(^.*$)!" A "!", A},
                                           {"!.*!" A "a\\!b!", A "a!b"},
                                           {"/.*/http:\\/\\/a\\//", "http://a/"},
                                           {"!.*!" A, "-"},
                                           {"!.*!" A "!g", "-"},
                                           {"!.*!" A "!!", "-"},
                                           {"!!" A "!", "-"},
                                           {"!1.*!" A "!", "-"},
                                           {"!(.*!" A "!", "-"},
                                           {"!.*!" A "\\1!", "-"},
                                           {"!.*!" A "\\\\!", "-"},
                                           {"!.*!" A "\\", "-"},
                                           {"!.*!!", "-"},
                                           {"!.*!ftp://a/!", "-"},
                                           {"!.*!https:///x!", "-"},
                                           {"!.*!" A "a b!", "-"},
                                           {"!.*!" A "\"!", "-"},
                                           {"!", "-"},
                                           {"", "-"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        const struct naptr naptr = {1, 1, "U", "lis:x:held", cases[i][0], "."};
        if (strcmp(rule_of(&naptr, &(lis_config){0}), cases[i][1]) != 0) {
            fail_msg("%s should give %s", cases[i][0], cases[i][1]);
        }
    }
}

TEST(records_are_sorted_and_an_unusable_one_hides_no_other)
{
    static const struct naptr records[] = {
        {2, 1, "u", "LIS:HELD", "!.*!" A "!", "."}, {2, 1, "u", "LIS:HELD", "!.*!" A "!", "."},
        {1, 300, "", "LIS:HELD", "", "x.example"},  {1, 2, "", "LIS:HELD", "!.*!" A "!", "."},
        {1, 3, "", "LIS", "", "x.example"},         {1, 4, "u", "HELD:LIS", "!.*!" A "!", "."}};
    message_begin(&message, DNS_AUTHORITATIVE, NAME);
    message_add(&message, ANSWER, NAME, ns_t_naptr, 60, "\0\0\0\0\77", 5);
    for (size_t i = 0; i < COUNT(records); i++) {
        message_add_naptr(&message, NAME, 60, &records[i]);
    }
    assert_string_equal(rules_of_message(&(lis_config){0}), "?--->" A);
}

TEST(the_allow_list_goes_by_the_real_host)
{
    static const char *const hosts[] = {"*.example.net", "LIS.example.org.", "[2001:db8::1]"};
    const lis_config config = {.allowed_hosts = {hosts, COUNT(hosts)}, .https_only = true};
    static const struct {
        const char *uri;
        bool allowed;
    } cases[] = {{"https://a.b.Example.net:8/", true},
                 {"https://lis.example.org./", true},
                 {"https://[2001:db8::1]/", true},
                 {"http://a.example.net/", false},
                 {"https://example.net/", false},
                 {"https://badexample.net/", false},
                 {"https://a.example.net@b.example/", false},
                 {"https://b.example/a.example.net", false},
                 {"https://b.example?.example.net", false}};
    struct policy policy;
    assert_true(policy_init(&policy, &config, NULL));
    for (size_t i = 0; i < COUNT(cases); i++) {
        const lis_text uri = {cases[i].uri, strlen(cases[i].uri)};
        if ((policy_refuses_uri(&policy, uri) == NULL) != cases[i].allowed) {
            fail_msg("%s is judged wrongly", cases[i].uri);
        }
    }
    policy_destroy(&policy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_no_lasts_for_the_lesser_of_the_soas_two_ttls_or_not_at_all),
        cmocka_unit_test(a_pointer_into_the_question_is_the_name_that_it_spells),
        cmocka_unit_test(only_capital_letters_change_in_a_name),
        cmocka_unit_test(errors_and_referrals_are_failures),
        cmocka_unit_test(a_reply_that_is_cut_short_or_off_the_subject_is_malformed),
        cmocka_unit_test(aliases_are_followed_in_any_order_as_far_as_the_reply_goes),
        cmocka_unit_test(an_opt_out_proof_is_not_a_validated_denial),
        cmocka_unit_test(regexps_are_read_as_the_rules_say),
        cmocka_unit_test(records_are_sorted_and_an_unusable_one_hides_no_other),
        cmocka_unit_test(the_allow_list_goes_by_the_real_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
