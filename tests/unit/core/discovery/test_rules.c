/* The discovery rules, from an address to its result. */
#include "stage.h"

#define A "https://a.example/"
#define B "https://b.example/"
#define C "https://c.example/"

static struct stage *plain_stage(void)
{
    const lis_config config = stage_config(1);
    return stage_new(&config);
}

static void chain(struct zones *zones, const char *from, int hops, const char *uri)
{
    char name[SHORT_TEXT];
    snprintf(name, sizeof name, "%s", from);
    for (int hop = 1; hop <= hops; hop++) {
        char next[SHORT_TEXT];
        snprintf(next, sizeof next, "hop%d.of%d.example", hop, hops);
        zones_delegate(zones, name, next);
        memcpy(name, next, sizeof name);
    }
    zones_publish(zones, name, uri);
}

TEST(a_cached_prefix_never_hides_a_longer_one)
{
    struct stage *stage = plain_stage();
    zones_publish(stage->zones, "192.0.2.0/24", A);
    zones_publish(stage->zones, "192.0.2.75", B);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    assert_lookup(stage, "192.0.2.75", "found " B " /32");
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    assert_int_equal(stage->resolvers[0].queries, 4);
    stage_free(stage);
}

TEST(a_cold_lookup_takes_one_round_trip_and_one_for_each_delegation)
{
    struct stage *stage = plain_stage();
    zones_publish(stage->zones, "2001:db8::/32", A);
    assert_int_equal(stage_ask(stage, "2001:db8::1", NULL).took, 10 * MILLISECOND);
    assert_int_equal(stage->resolvers[0].queries, 5);
    chain(stage->zones, "192.0.0.0/16", 2, B);
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 30 * MILLISECOND);
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).took, 0);
    stage_free(stage);
}

TEST(the_ttl_is_the_least_that_the_result_rests_on)
{
    struct stage *stage = plain_stage();
    stage->zones->negative_ttl = 100000;
    zones_publish(stage->zones, "192.0.2.0/24", A)->ttl = 200000;
    zones_publish(stage->zones, "192.0.2.2", B)->ttl = 200000;
    zones_publish(stage->zones, "192.0.0.0/16", C)->ttl = 5;
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).ttl, 3600);
    assert_int_equal(stage_ask(stage, "192.0.2.2", NULL).ttl, 86400);
    stage_pass(stage, 100 * SECOND);
    assert_int_equal(stage_ask(stage, "192.0.2.1", NULL).ttl, 3500);
    stage_free(stage);
}

TEST(a_ttl_of_zero_is_used_once)
{
    struct stage *stage = plain_stage();
    zones_publish(stage->zones, "192.0.2.1", A)->ttl = 0;
    assert_lookup(stage, "192.0.2.1", "found " A " /32");
    stage->resolvers[0].refuses = true;
    assert_lookup(stage, "192.0.2.1", "failed dns_error");
    stage_free(stage);
}

TEST(delegated_uris_take_their_records_place)
{
    struct stage *stage = plain_stage();
    zones_delegate(stage->zones, "192.0.2.1", "nowhere.example");
    zones_publish(stage->zones, "192.0.2.1", A);
    zones_delegate(stage->zones, "192.0.2.1", "x.example");
    zones_publish(stage->zones, "192.0.2.1", C);
    zones_publish(stage->zones, "x.example", B);
    zones_publish(stage->zones, "x.example", A);
    zones_delegate(stage->zones, "x.example", "192.0.2.1");
    assert_lookup(stage, "192.0.2.1", "found " A " " B " " C " /32");
    assert_lookup(stage, "192.0.2.1", "found " A " " B " " C " /32");
    stage_free(stage);
}

TEST(two_names_with_the_same_records_repeat_no_uri)
{
    struct stage *stage = plain_stage();
    const char *const names[] = {"192.0.2.1", "x.example"};
    for (size_t i = 0; i < COUNT(names); i++) {
        zones_publish(stage->zones, names[i], A);
        zones_delegate(stage->zones, names[i], "x.example");
    }
    assert_lookup(stage, "192.0.2.1", "found " A " /32");
    stage_free(stage);
}

TEST(only_a_failure_before_the_best_uri_degrades)
{
    struct stage *stage = plain_stage();
    zones_name(stage->zones, "lame.example")->behaviour = SAYS_SERVFAIL;
    zones_publish(stage->zones, "192.0.2.1", A);
    zones_delegate(stage->zones, "192.0.2.1", "lame.example");
    zones_delegate(stage->zones, "192.0.2.2", "lame.example");
    zones_publish(stage->zones, "192.0.2.2", B);
    zones_delegate(stage->zones, "192.0.2.3", "lame.example");
    assert_lookup(stage, "192.0.2.1", "found " A " /32");
    assert_lookup(stage, "192.0.2.2", "found " B " /32 degraded");
    assert_lookup(stage, "192.0.2.3", "failed dns_error");
    stage_free(stage);
}

TEST(reaching_a_bound_is_a_failure)
{
    struct stage *stage = plain_stage();
    chain(stage->zones, "192.0.2.1", 16, A);
    chain(stage->zones, "192.0.2.2", 17, A);
    for (int i = 0; i < 40; i++) {
        char target[SHORT_TEXT];
        snprintf(target, sizeof target, "dead%d.example", i);
        zones_delegate(stage->zones, "192.0.2.4", target);
        if (i < 39) {
            zones_delegate(stage->zones, "192.0.2.3", target);
        }
    }
    assert_lookup(stage, "192.0.2.1", "found " A " /32");
    assert_lookup(stage, "192.0.2.2", "failed delegation_limit");
    assert_lookup(stage, "192.0.2.3", "not_found no_record");
    assert_lookup(stage, "192.0.2.4", "failed delegation_limit");
    assert_int_equal(stage_stats(stage).delegation_limit_hits, 2);
    stage_free(stage);
}

TEST(aliases_are_followed_and_their_loop_is_a_failure)
{
    struct stage *stage = plain_stage();
    zones_spell("x.example", zones_name(stage->zones, "192.0.2.1")->alias);
    zones_publish(stage->zones, "x.example", A);
    zones_spell("y.example", zones_name(stage->zones, "192.0.2.2")->alias);
    zones_spell("192.0.2.2", zones_name(stage->zones, "y.example")->alias);
    assert_lookup(stage, "192.0.2.1", "found " A " /32");
    assert_lookup(stage, "192.0.2.2", "failed dns_error");
    stage_free(stage);
}

TEST(only_a_validated_nxdomain_rules_out_longer_names)
{
    struct stage *stage = plain_stage();
    zones_publish(stage->zones, "192.0.2.2", A);
    assert_lookup(stage, "192.0.2.1", "not_found no_record");
    assert_lookup(stage, "192.0.2.2", "found " A " /32");

    stage->zones->secure = true;
    assert_lookup(stage, "198.18.0.1", "not_found no_record dnssec");
    const size_t queries = stage->resolvers[0].queries;
    assert_lookup(stage, "198.18.200.9", "not_found no_record dnssec");
    assert_int_equal(stage->resolvers[0].queries, queries);
    stage_free(stage);
}

TEST(a_trusted_nxdomain_wins_whatever_was_asked_first)
{
    lis_config config = stage_config(1);
    config.trust_nxdomain = true;
    struct stage *stage = stage_new(&config);
    zones_publish(stage->zones, "192.0.2.2", A);
    assert_lookup(stage, "192.0.2.2", "not_found no_record");
    assert_lookup(stage, "192.0.2.2", "not_found no_record");
    assert_lookup(stage, "192.0.7.7", "not_found no_record");
    assert_int_equal(stage->resolvers[0].queries, 3);
    stage_free(stage);
}

TEST(required_dnssec_makes_an_unvalidated_reply_a_failure)
{
    lis_config config = stage_config(1);
    config.require_dnssec = true;
    struct stage *stage = stage_new(&config);
    zones_publish(stage->zones, "192.0.2.1", A)->secure = true;
    zones_publish(stage->zones, "192.0.2.2", B);
    for (int warm = 0; warm < 2; warm++) {
        assert_lookup(stage, "192.0.2.1", "found " A " /32 dnssec");
        assert_lookup(stage, "192.0.2.2", "failed not_validated");
    }
    stage_free(stage);
}

TEST(private_addresses_have_a_view_of_their_own)
{
    struct stage *stage = plain_stage();
    zones_delegate(stage->zones, "10.1.0.0/16", "x.example");
    zones_delegate(stage->zones, "192.0.2.1", "x.example");
    struct zone_name *target = zones_publish(stage->zones, "x.example", A);
    assert_lookup(stage, "10.1.2.3", "not_found private_address");
    assert_int_equal(stage->resolvers[0].queries, 0);

    const char *const private_resolver[] = {"127.0.0.1:3"};
    assert_true(lis_core_set_resolvers(stage->core, stage_config(1).resolvers,
                                       (lis_strings){private_resolver, 1}, NULL));
    assert_lookup(stage, "10.1.2.3", "found " A " /16");
    assert_int_equal(stage->resolvers[0].queries, 0);
    memcpy(target->records[0].uri, B, sizeof B);
    assert_lookup(stage, "192.0.2.1", "found " B " /32");
    assert_lookup(stage, "10.1.2.3", "found " A " /16");
    assert_int_equal(stage->resolvers[PRIVATE_RESOLVER].queries, 4);
    stage_free(stage);
}

static lis_table *table_of(const char *prefix_text, const char *uri)
{
    lis_table *table = lis_table_new();
    lis_prefix prefix;
    assert_true(lis_prefix_parse(prefix_text, strlen(prefix_text), &prefix, NULL));
    assert_true(lis_table_add(table, &prefix, uri, strlen(uri), NULL) && lis_table_seal(table));
    return table;
}

TEST(an_override_comes_before_dns_and_a_table_after)
{
    struct stage *stage = plain_stage();
    zones_publish(stage->zones, "192.0.2.0/24", A);
    zones_name(stage->zones, "192.0.3.1")->behaviour = SAYS_SERVFAIL;
    assert_lookup(stage, "192.0.2.129", "found " A " /24");
    assert_lookup(stage, "192.0.3.2", "not_found no_record");
    lis_core_set_tables(stage->core, table_of("192.0.2.128/25", B), table_of("0.0.0.0/0", C));
    assert_lookup(stage, "192.0.2.129", "found " B " /25 static");
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    assert_lookup(stage, "192.0.3.2", "found " C " /0 static");
    assert_lookup(stage, "192.0.3.1", "found " C " /0 degraded static");
    assert_lookup(stage, "10.0.0.1", "found " C " /0 static");
    assert_lookup(stage, "2001:db8::1", "not_found no_record");
    assert_int_equal(stage_ask(stage, "192.0.3.2", NULL).ttl, 0);
    stage_free(stage);
}

TEST(options_narrow_a_lookup)
{
    struct stage *stage = plain_stage();
    zones_publish(stage->zones, "192.0.2.1", A);
    zones_publish(stage->zones, "192.0.0.0/16", B);
    zones_publish(stage->zones, "b.example", A);
    zones_publish(stage->zones, "b.example", B);
    struct seen seen = stage_ask(stage, "192.0.2.1", &(lis_lookup_options){.shorter_than = 32});
    assert_string_equal(seen.line, "found " B " /16");
    seen = stage_ask(stage, "192.0.2.1", &(lis_lookup_options){.shorter_than = 16});
    assert_string_equal(seen.line, "not_found no_record");
    seen = stage_ask(stage, " B.Example. ", &(lis_lookup_options){.domain = true});
    assert_string_equal(seen.line, "found " A " " B);
    seen = stage_ask(stage, "b.example", &(lis_lookup_options){.domain = true, .same_host = true});
    assert_string_equal(seen.line, "found " B);
    const char *const no_domains[] = {"", ".", "a..b", "a b", "192.0.2.1", ".a"};
    for (size_t i = 0; i < COUNT(no_domains); i++) {
        seen = stage_ask(stage, no_domains[i], &(lis_lookup_options){.domain = true});
        assert_string_equal(seen.line, "invalid not_a_domain");
    }
    stage_free(stage);
}

TEST(explain_shows_each_name)
{
    struct stage *stage = plain_stage();
    const lis_lookup_options explain = {.explain = true};
    chain(stage->zones, "192.0.2.0/24", 1, A);
    struct seen seen = stage_ask(stage, "192.0.2.1", &explain);
    assert_string_equal(seen.steps, "dns:nxdomain dns:records >dns:records none:not_needed");
    seen = stage_ask(stage, "192.0.2.2", &explain);
    assert_string_equal(seen.steps, "dns:nxdomain cache:records >cache:records none:not_needed");
    stage_free(stage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cached_prefix_never_hides_a_longer_one),
        cmocka_unit_test(a_cold_lookup_takes_one_round_trip_and_one_for_each_delegation),
        cmocka_unit_test(the_ttl_is_the_least_that_the_result_rests_on),
        cmocka_unit_test(a_ttl_of_zero_is_used_once),
        cmocka_unit_test(delegated_uris_take_their_records_place),
        cmocka_unit_test(two_names_with_the_same_records_repeat_no_uri),
        cmocka_unit_test(only_a_failure_before_the_best_uri_degrades),
        cmocka_unit_test(reaching_a_bound_is_a_failure),
        cmocka_unit_test(aliases_are_followed_and_their_loop_is_a_failure),
        cmocka_unit_test(only_a_validated_nxdomain_rules_out_longer_names),
        cmocka_unit_test(a_trusted_nxdomain_wins_whatever_was_asked_first),
        cmocka_unit_test(required_dnssec_makes_an_unvalidated_reply_a_failure),
        cmocka_unit_test(private_addresses_have_a_view_of_their_own),
        cmocka_unit_test(an_override_comes_before_dns_and_a_table_after),
        cmocka_unit_test(options_narrow_a_lookup),
        cmocka_unit_test(explain_shows_each_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
