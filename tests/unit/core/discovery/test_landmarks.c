/* A landmark never changes an answer, whatever happens to the names that it rests on. */
#include "feeder.h"

#define A "https://a.example/"
#define B "https://b.example/"

enum { USES_TO_LEAVE_ONE = 5 };

static const struct network {
    const char *address;
    const char *neighbour;
    const char *own_prefix; /* of the landmark */
    const char *shorter_prefix;
} networks[] = {{"198.18.7.1", "198.18.7.2", "198.18.7.0/24", "198.18.0.0/16"},
                {"2001:db8:1:201::1", "2001:db8:1:202::1", "2001:db8:1:200::/56", "2001:db8::/32"}};

static bool has_landmark(struct stage *stage, const char *text)
{
    lis_address address;
    lis_address_parse(text, strlen(text), &address);
    const uint64_t stamp =
        landmark_stamp(landmark_era(&stage->core->cache.changes), &address, address.family);
    struct landmark *place = landmarks_at(&stage_client(stage)->landmarks, stamp, address.family);
    return landmark_among(place, stamp, address.family)->stamp == stamp;
}

static void leave_landmark(struct stage *stage, const struct network *network)
{
    for (int uses = 0; uses < USES_TO_LEAVE_ONE; uses++) {
        stage_ask(stage, network->neighbour, NULL);
        stage_ask(stage, network->address, NULL);
    }
    assert_true(has_landmark(stage, network->address));
}

static void assert_lis(struct stage *stage, const char *address, const char *uri)
{
    const struct seen seen = stage_ask(stage, address, NULL);
    assert_non_null(strstr(seen.line, uri));
}

static void republish(struct zones *zones, const char *name, const char *uri)
{
    zones_name(zones, name)->count = 0;
    zones_publish(zones, name, uri);
}

TEST(a_longer_name_still_comes_first)
{
    const lis_config config = stage_config(1);
    for (const struct network *each = networks; each < networks + COUNT(networks); each++) {
        struct stage *stage = stage_new(&config);
        zones_publish(stage->zones, each->own_prefix, A);
        zones_publish(stage->zones, each->neighbour, B);
        leave_landmark(stage, each);
        assert_lis(stage, each->neighbour, B);
        assert_lis(stage, each->address, A);
        stage_free(stage);
    }
}

/* Another name keeps the old records in the cache, and a sibling keeps the node. */
TEST(a_flush_of_a_shorter_name_alone_ends_it)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    zones_publish(stage->zones, "198.18.0.0/16", A);
    zones_publish(stage->zones, "198.19.0.0/16", A);
    zones_publish(stage->zones, "198.20.0.0/16", A);
    assert_lis(stage, "198.19.0.1", A);
    assert_lis(stage, "198.20.0.1", A);
    leave_landmark(stage, &networks[0]);
    republish(stage->zones, "198.18.0.0/16", B);
    lis_prefix elsewhere;
    assert_true(lis_prefix_parse("198.18.9.0/24", 13, &elsewhere, NULL));
    assert_int_equal(lis_core_flush(stage->core, &elsewhere), 1);
    assert_lis(stage, networks[0].address, B);
    stage_free(stage);
}

TEST(a_busy_name_is_still_refreshed_before_it_expires)
{
    const lis_config config = stage_config(1);
    for (const struct network *each = networks; each < networks + COUNT(networks); each++) {
        struct stage *stage = stage_new(&config);
        stage->zones->negative_ttl = 3600;
        zones_delegate(stage->zones, each->shorter_prefix, "x.example");
        zones_publish(stage->zones, "x.example", A)->ttl = 20;
        zones_publish(stage->zones, "192.0.2.0/24", A);
        assert_lis(stage, "192.0.2.1", A);
        leave_landmark(stage, each);
        republish(stage->zones, "x.example", B);
        stage_pass(stage, 19 * SECOND);
        assert_lis(stage, each->address, A);
        assert_lis(stage, each->address, A); /* while the refresh is out */
        stage_pass(stage, 100 * MILLISECOND);
        const struct seen seen = stage_ask(stage, each->address, NULL);
        assert_non_null(strstr(seen.line, B));
        assert_int_equal(seen.took, 0);
        stage_free(stage);
    }
}

TEST(a_private_address_stays_private_beside_public_ones)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    char own_name[SHORT_TEXT];
    zones_spell("::1", own_name);
    zones_delegate(stage->zones, "192.0.2.1", own_name);
    zones_publish(stage->zones, "::/32", A);
    assert_lookup(stage, "192.0.2.1", "not_found no_record");
    for (int uses = 0; uses < USES_TO_LEAVE_ONE; uses++) {
        assert_lis(stage, "::2", A);
    }
    assert_lookup(stage, "::1", "not_found private_address");
    stage_free(stage);
}

enum { TEXT_SIZE = 48 };

/* Addresses in two /56s, found by trying. */
static void find_two_with_one_stamp(char one[TEXT_SIZE], char other[TEXT_SIZE])
{
    enum { PLACES = 1 << 16 };
    static uint64_t stamps[PLACES];
    static char texts[PLACES][TEXT_SIZE];
    for (uint64_t seed = 1;;) {
        const unsigned second = random_below(&seed, 0x1000);
        const unsigned third = random_below(&seed, 0x10000);
        snprintf(one, TEXT_SIZE, "3fff:%x:%x:%x00::1", second, third, 1 + random_below(&seed, 255));
        lis_address address;
        lis_address_parse(one, strlen(one), &address);
        const uint64_t stamp = landmark_stamp(0, &address, LIS_IPV6);
        memcpy(other, texts[stamp % PLACES], TEXT_SIZE);
        if (stamps[stamp % PLACES] == stamp && strcmp(one, other) != 0) {
            return;
        }
        stamps[stamp % PLACES] = stamp;
        memcpy(texts[stamp % PLACES], one, TEXT_SIZE);
    }
}

TEST(networks_that_share_a_stamp_keep_their_own_answers)
{
    char published[TEXT_SIZE] = "";
    char other[TEXT_SIZE];
    find_two_with_one_stamp(published, other);
    char prefix[TEXT_SIZE + sizeof "/56"];
    snprintf(prefix, sizeof prefix, "%.*s/56", (int)strlen(published) - 1, published);
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    zones_publish(stage->zones, prefix, A);
    for (int uses = 0; uses < 2 * USES_TO_LEAVE_ONE; uses++) {
        assert_lookup(stage, other, "not_found no_record");
        assert_lis(stage, published, A);
    }
    assert_true(has_landmark(stage, other));
    stage_free(stage);
}

static void change_one_name(struct zones *zones, const struct network *network, uint64_t *seed)
{
    const char *const names[] = {network->neighbour, network->own_prefix, network->shorter_prefix,
                                 "x.example"};
    const size_t which = random_below(seed, COUNT(names));
    struct zone_name *name = zones_name(zones, names[which]);
    name->count = 0;
    name->ttl = 1 + random_below(seed, 40);
    name->secure = random_below(seed, 4) != 0;
    const unsigned kind = random_below(seed, 4);
    if (kind == 0 && which + 1 < COUNT(names)) {
        zones_delegate(zones, names[which], "x.example");
    } else if (kind < 3) {
        zones_publish(zones, names[which], kind == 1 ? A : B);
    }
}

/* An explanation always takes the walk. */
TEST(among_changing_zones_each_result_equals_the_walks)
{
    size_t with_landmark = 0;
    for (uint64_t first_seed = 0; first_seed < 24; first_seed++) {
        uint64_t seed = first_seed;
        lis_config config = stage_config(1);
        config.prefetch = first_seed % 3 != 0;
        config.require_dnssec = first_seed % 4 == 0;
        struct stage *stage = stage_new(&config);
        stage->zones->secure = first_seed % 2 == 0;
        stage->zones->negative_ttl = 30;
        if (first_seed % 8 < 4) {
            feeder_run(&(struct feeder){.count = 200, .first = 7 * 256}, stage); /* a dense node */
        }
        for (int step = 0; step < 1500; step++) {
            const struct network *network = &networks[random_below(&seed, COUNT(networks))];
            const char *address = random_below(&seed, 2) ? network->address : network->neighbour;
            if (random_below(&seed, 20) == 0) {
                change_one_name(stage->zones, network, &seed);
            }
            lis_prefix prefix;
            if (random_below(&seed, 100) == 0 &&
                lis_prefix_parse(address, strlen(address), &prefix, NULL)) {
                lis_core_flush(stage->core, &prefix);
            }
            stage_pass(stage, random_below(&seed, 200) * MILLISECOND);
            const bool had_landmark = has_landmark(stage, address);
            const struct seen quick = stage_ask(stage, address, NULL);
            if (quick.took == 0) {
                const struct seen walked =
                    stage_ask(stage, address, &(lis_lookup_options){.explain = true});
                assert_string_equal(quick.line, walked.line);
                assert_int_equal(quick.ttl, walked.ttl);
                with_landmark += had_landmark;
            }
        }
        stage_free(stage);
    }
    assert_true(with_landmark > 10000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_longer_name_still_comes_first),
        cmocka_unit_test(a_flush_of_a_shorter_name_alone_ends_it),
        cmocka_unit_test(a_busy_name_is_still_refreshed_before_it_expires),
        cmocka_unit_test(a_private_address_stays_private_beside_public_ones),
        cmocka_unit_test(networks_that_share_a_stamp_keep_their_own_answers),
        cmocka_unit_test(among_changing_zones_each_result_equals_the_walks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
