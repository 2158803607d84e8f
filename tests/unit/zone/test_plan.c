#include "zone/origin.h"
#include "zone/plan.h"
#include "zone/tree.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <stdio.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

static lis_prefix prefix_of(const char *text, size_t length)
{
    lis_prefix prefix;
    assert_true(lis_prefix_parse(text, length, &prefix, NULL));
    return prefix;
}

static void add(lis_table *table, const lis_prefix *prefix, char host)
{
    char uri[] = "https://?/";
    *strchr(uri, '?') = host;
    assert_true(lis_table_add(table, prefix, uri, strlen(uri), NULL));
}

static uint64_t records_in(const zone_plan *plan)
{
    const zone_run *runs = NULL;
    const size_t count = zone_plan_runs(plan, &runs);
    uint64_t records = 0;
    for (size_t i = 0; i < count; i++) {
        records += zone_run_records(&runs[i]);
    }
    return records;
}

static void known_tables_need_these_records(void **state)
{
    (void)state;
    static const struct {
        const char *rows; /* each is a prefix, '=', a one-letter host and a space */
        const char *scope;
        uint64_t records;
    } cases[] = {
        {"198.18.0.0/20=a ", "0.0.0.0/0", 16},
        {"192.0.2.32/27=a ", "0.0.0.0/0", 32},
        {"198.18.0.0/15=a ", "0.0.0.0/0", 2},
        {"0.0.0.0/0=a 255.255.255.255=b ", "0.0.0.0/0", 65537},
        {"192.0.2.0/25=a 192.0.2.128/25=a ", "0.0.0.0/0", 1},
        {"192.0.2.0/24=a 192.0.2.7=a ", "0.0.0.0/0", 1},
        {"192.0.2.0/24=a 192.0.2.0/25=b 192.0.2.128/26=b ", "0.0.0.0/0", 65},
        {"192.0.2.0/25=a 192.0.2.128/26=a ", "0.0.0.0/0", 192},
        {"192.0.2.0/24=a 192.0.2.0/24=b 192.0.2.0/25=c ", "0.0.0.0/0", 130},
        {"198.18.0.0/16=a 198.18.1.0/24=b 198.18.1.1=a ", "0.0.0.0/0", 3},
        {"198.18.0.0/15=a 198.18.1.1=b 198.18.2.1=b ", "198.18.1.0/24", 2},
        {"198.18.0.0/16=a ", "198.19.0.0/16", 0},
        {"2001:db8::/32=a 2001:db8::1=b ", "::/0", 2},
        {"2001:db8::/40=a 2001:db8:100::/60=b ", "::/0", 256 + 16},
        {"2001:db8::/32=a ", "2001:db8:1000::/36", 4096},
        {"2001:db8::/65=a 2001:db8:0:0:8000::/65=a ", "::/0", 1},
        {"2001:db8::/64=a 2001:db8::ffff:ffff:ffff:ffff=b ", "::/0", 2},
        {"2001:db8::/65=a ", "::/0", ZONE_COUNTLESS},
        {"::/0=a ", "::/0", ZONE_COUNTLESS},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        lis_table *table = lis_table_new();
        for (const char *row = cases[i].rows; *row != '\0'; row += strcspn(row, " ") + 1) {
            const size_t length = strcspn(row, "=");
            const lis_prefix prefix = prefix_of(row, length);
            add(table, &prefix, row[length + 1]);
        }
        assert_true(lis_table_seal(table));
        const lis_prefix scope = prefix_of(cases[i].scope, strlen(cases[i].scope));
        zone_plan plan = {0};
        assert_true(zone_plan_add(&plan, table, &scope));
        if (records_in(&plan) != cases[i].records) {
            fail_msg("%sneeds %llu records", cases[i].rows, (unsigned long long)records_in(&plan));
        }
        zone_plan_free(&plan);
        lis_table_free(table);
    }
}

/* ---- Random tables in one /16, beside a search that tries each host at each name ---- */

enum { NO_HOST = 0, HOSTS = 4, IMPOSSIBLE = 1 << 20, ADDRESSES = 1 << 16 };

/* The last host has an alternative, and so takes two records. */
static unsigned weight_of(unsigned host)
{
    return host == HOSTS - 1 ? 2 : 1;
}

static uint8_t host_of(const lis_uris *uris)
{
    return uris != NULL ? (uint8_t)(uris->uris[0].data[strlen("https://")] - '0') : NO_HOST;
}

/* The fewest records for `count` addresses, for each host that a name above may give. */
static void search(const uint8_t *wanted, size_t count, unsigned fewest[HOSTS])
{
    unsigned below[HOSTS] = {0};
    for (size_t child = 0; count > 1 && child < 256; child++) {
        unsigned part[HOSTS];
        search(wanted + child * (count / 256), count / 256, part);
        for (unsigned host = 0; host < HOSTS; host++) {
            below[host] = below[host] < IMPOSSIBLE ? below[host] + part[host] : IMPOSSIBLE;
        }
    }
    unsigned with_records = IMPOSSIBLE;
    for (unsigned host = 0; host < HOSTS; host++) {
        if (count == 1 && host != *wanted) {
            below[host] = IMPOSSIBLE;
        }
        if (host != NO_HOST && below[host] + weight_of(host) < with_records) {
            with_records = below[host] + weight_of(host);
        }
    }
    for (unsigned host = 0; host < HOSTS; host++) {
        fewest[host] = below[host] < with_records ? below[host] : with_records;
    }
}

static unsigned next_random(uint64_t *seed, unsigned below)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(*seed >> 33) % below;
}

static lis_address address_at(size_t number)
{
    return (lis_address){{198, 18, (uint8_t)(number >> 8), (uint8_t)number}, LIS_IPV4, 0};
}

static lis_table *random_table(uint64_t seed)
{
    static const uint8_t lengths[] = {16, 17, 17, 18, 20, 23, 24, 25, 25, 25, 26, 26, 27, 31, 32};
    lis_table *table = lis_table_new();
    lis_prefix taken[24];
    for (size_t row = 0; row < COUNT(taken); row++) {
        const lis_address address = address_at(next_random(&seed, ADDRESSES) & 0x81FF);
        taken[row] = lis_prefix_of(&address, lengths[next_random(&seed, COUNT(lengths))]);
        bool is_new = true;
        for (size_t i = 0; i < row; i++) {
            is_new &=
                taken[i].length != taken[row].length || !lis_prefix_contains(&taken[i], &address);
        }
        const unsigned host = 1 + next_random(&seed, HOSTS - 1);
        for (unsigned i = 0; is_new && i < weight_of(host); i++) {
            add(table, &taken[row], (char)('0' + host + i));
        }
    }
    assert_true(lis_table_seal(table));
    return table;
}

/* Shorter names come first in a plan, so longer ones paint over them. */
static void paint_answers(const zone_plan *plan, uint8_t answers[ADDRESSES])
{
    memset(answers, NO_HOST, ADDRESSES);
    const zone_run *runs = NULL;
    const size_t count = zone_plan_runs(plan, &runs);
    for (size_t i = 0; i < count; i++) {
        const uint8_t *bytes = runs[i].first.address.bytes;
        assert_true(zone_is_name(&runs[i].first));
        if (zone_run_records(&runs[i]) > 0) {
            memset(&answers[bytes[2] << 8 | bytes[3]], host_of(runs[i].uris),
                   zone_run_names(&runs[i]) << (32 - runs[i].first.length));
        }
    }
}

static void random_tables_keep_their_answers_in_the_fewest_records(void **state)
{
    (void)state;
    static uint8_t wanted[ADDRESSES];
    static uint8_t answers[ADDRESSES];
    for (uint64_t seed = 1; seed <= 60; seed++) {
        lis_table *table = random_table(seed);
        for (size_t i = 0; i < ADDRESSES; i++) {
            const lis_address address = address_at(i);
            const lis_table_entry *match = lis_table_match(table, &address);
            wanted[i] = host_of(match != NULL ? match->uris : NULL);
        }
        zone_plan plan = {0};
        assert_true(zone_plan_add(&plan, table, &(lis_prefix){.address.family = LIS_IPV4}));
        paint_answers(&plan, answers);
        assert_memory_equal(answers, wanted, ADDRESSES);

        unsigned fewest[HOSTS];
        search(wanted, ADDRESSES, fewest);
        assert_int_equal(records_in(&plan), fewest[NO_HOST]);
        zone_plan_free(&plan);
        lis_table_free(table);
    }
}

static void an_origin_is_read_as_a_prefix(void **state)
{
    (void)state;
    static const char *const good[][2] = {
        {"in-addr.arpa", "0.0.0.0/0"},
        {"2.0.192.IN-ADDR.ARPA.", "192.0.2.0/24"},
        {"255.2.0.192.in-addr.arpa", "192.0.2.255/32"},
        {"ip6.arpa.", "::/0"},
        {"A.8.b.d.0.1.0.0.2.ip6.arpa", "2001:db8:a000::/36"},
    };
    static const char *const bad[] = {
        "",
        ".",
        "arpa",
        "example.net",
        "256.in-addr.arpa",
        "02.in-addr.arpa",
        ".in-addr.arpa",
        "1..in-addr.arpa",
        "1.1.1.1.1.in-addr.arpa",
        "0/25.2.0.192.in-addr.arpa",
        "20.ip6.arpa",
        "g.ip6.arpa",
    };
    lis_prefix prefix;
    for (size_t i = 0; i < COUNT(good); i++) {
        char text[LIS_PREFIX_TEXT_SIZE];
        assert_null(zone_origin_parse(good[i][0], &prefix));
        lis_prefix_format(&prefix.address, prefix.length, text);
        assert_string_equal(text, good[i][1]);
    }
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_non_null(zone_origin_parse(bad[i], &prefix));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_tables_need_these_records),
        cmocka_unit_test(random_tables_keep_their_answers_in_the_fewest_records),
        cmocka_unit_test(an_origin_is_read_as_a_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
