/* The cache as bytes, and back. */
#include "base/cursor.h"
#include "cache/snapshot.h"
#include "stage.h"

#define A "https://a.example/"
#define B "http://b.example/"

static const uint64_t SAVED_AT_MS = 1800000000000;

struct saved {
    char *bytes;
    size_t length;
};

static struct stage *stage_without_dns(bool https_only)
{
    lis_config config = stage_config(1);
    config.https_only = https_only;
    struct stage *stage = stage_new(&config);
    stage->resolvers[0].refuses = true;
    return stage;
}

static struct saved save(struct stage *stage)
{
    struct saved saved;
    FILE *file = open_memstream(&saved.bytes, &saved.length);
    assert_true(snapshot_write(&stage->core->cache, &stage_client(stage)->reader,
                               (struct moment){ticks_at(stage->now), SAVED_AT_MS}, file));
    fclose(file);
    return saved;
}

/* What seeds/snapshot/format-1 holds too. */
static struct saved save_sample(void)
{
    const lis_config config = stage_config(1);
    struct stage *stage = stage_new(&config);
    zones_delegate(stage->zones, "192.0.2.0/24", "x.example");
    zones_publish(stage->zones, "x.example", B);
    zones_publish(stage->zones, "x.example", A);
    zones_publish(stage->zones, "2001:db8::1", A)->secure = true;
    assert_lookup(stage, "192.0.2.1", "found " B " " A " /24");
    assert_lookup(stage, "2001:db8::1", "found " A " /128 dnssec");
    assert_lookup(stage, "198.18.0.1", "not_found no_record");

    const struct saved saved = save(stage);
    stage_free(stage);
    return saved;
}

static void restore(struct stage *stage, struct saved saved, int64_t seconds_later)
{
    const struct moment moment = {ticks_at(stage->now), SAVED_AT_MS + seconds_later * 1000};
    assert_null(snapshot_check((uint8_t *)saved.bytes, saved.length));
    assert_true(snapshot_restore(&stage->core->cache, &stage->core->lock, moment,
                                 (uint8_t *)saved.bytes, saved.length));
}

static void check_sample(struct saved saved)
{
    struct stage *stage = stage_without_dns(false);
    restore(stage, saved, 100);
    assert_int_equal(stage_stats(stage).cache_names, 12);
    assert_lookup(stage, "192.0.2.1", "found " B " " A " /24");
    assert_lookup(stage, "2001:db8::1", "found " A " /128 dnssec");
    assert_lookup(stage, "198.18.0.1", "not_found no_record");
    assert_in_range(stage_ask(stage, "192.0.2.1", NULL).ttl, ZONE_TTL - 101, ZONE_TTL - 100);
    assert_int_equal(stage->resolvers[0].queries, 0);
    stage_free(stage);
}

TEST(a_restored_cache_gives_the_same_answers_older_by_the_downtime)
{
    const struct saved saved = save_sample();
    check_sample(saved);
    free(saved.bytes);
}

TEST(a_file_of_format_1_opens_whole)
{
    char bytes[4096];
    FILE *file = fopen(SAVED_CACHES "/format-1", "r");
    const size_t length = file != NULL ? fread(bytes, 1, sizeof bytes, file) : 0;
    assert_true(file != NULL && fclose(file) == 0);
    check_sample((struct saved){bytes, length});
}

TEST(after_a_long_downtime_or_a_clock_set_back_entries_are_stale_or_gone)
{
    const struct saved saved = save_sample();
    const struct {
        int64_t seconds_later;
        const char *line;
    } cases[] = {{3600, "found " B " " A " /24 stale"},
                 {-3600, "found " B " " A " /24 stale"},
                 {90000, "failed dns_error"},
                 {INT32_MAX, "failed dns_error"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct stage *stage = stage_without_dns(false);
        restore(stage, saved, cases[i].seconds_later);
        assert_lookup(stage, "192.0.2.1", cases[i].line);
        stage_free(stage);
    }
    free(saved.bytes);
}

TEST(the_settings_at_loading_apply_to_saved_records)
{
    const struct saved saved = save_sample();
    struct stage *stage = stage_without_dns(true);
    restore(stage, saved, 1);
    assert_lookup(stage, "192.0.2.1", "found " A " /24");
    stage_free(stage);
    free(saved.bytes);
}

TEST(any_cut_or_changed_byte_is_noticed)
{
    const struct saved saved = save_sample();
    uint8_t *bytes = (uint8_t *)saved.bytes;
    for (size_t at = 0; at < saved.length; at++) {
        assert_non_null(snapshot_check(bytes, at));
        bytes[at] ^= 0x10;
        assert_non_null(snapshot_check(bytes, saved.length));
        bytes[at] ^= 0x10;
    }
    put_number(bytes + strlen(SNAPSHOT_MAGIC), SNAPSHOT_FORMAT + 1, 2);
    assert_string_equal(snapshot_check(bytes, saved.length), "it was written by a later version");
    free(saved.bytes);
}

static const char *const SITES[] = {"127.0.0.1:2", "127.0.0.1:3", "127.0.0.1:2"};

/* The site's resolvers are the private ones, or with `inside` the ordinary ones. */
static void move_to(struct stage *stage, bool inside, size_t first, size_t count)
{
    const lis_strings site = {SITES + first, count};
    assert_true(lis_core_set_resolvers(stage->core, inside ? site : stage_config(1).resolvers,
                                       inside ? (lis_strings){0} : site, NULL));
}

static struct stage *stage_at(bool inside, size_t first, size_t count)
{
    lis_config config = stage_config(1);
    config.inside_private_network = inside;
    struct stage *stage = stage_new(&config);
    move_to(stage, inside, first, count);
    return stage;
}

TEST(private_names_last_only_while_their_resolvers_do)
{
    for (int inside = 0; inside < 2; inside++) {
        struct stage *stage = stage_at(inside, 0, 2);
        zones_publish(stage->zones, "10.0.0.0/24", A);
        zones_publish(stage->zones, "192.0.2.0/24", A);
        assert_lookup(stage, "10.0.0.1", "found " A " /24");
        assert_lookup(stage, "192.0.2.1", "found " A " /24");
        const struct saved saved = save(stage);
        move_to(stage, inside, 1, 2); /* the same two, in another order */
        assert_int_equal(stage_stats(stage).cache_names, 6);

        struct seen under_way;
        stage_start(stage_client(stage), "10.0.1.1", NULL, &under_way);
        zones_publish(stage->zones, "10.0.0.1", B);
        zones_publish(stage->zones, "10.0.1.1", B);
        move_to(stage, inside, 1, 1);
        assert_int_equal(stage_stats(stage).cache_names, 3);
        assert_lookup(stage, "10.0.0.1", "found " B " /32");
        stage_await(&under_way);
        assert_string_equal(under_way.line, "found " B " /32");
        stage_free(stage);

        for (size_t count = 1; count <= 2; count++) {
            stage = stage_at(inside, 1, count);
            restore(stage, saved, 1);
            assert_lookup(stage, "10.0.0.1",
                          count == 2 ? "found " A " /24" : "not_found no_record");
            assert_lookup(stage, "192.0.2.1", "found " A " /24");
            stage_free(stage);
        }
        free(saved.bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_restored_cache_gives_the_same_answers_older_by_the_downtime),
        cmocka_unit_test(a_file_of_format_1_opens_whole),
        cmocka_unit_test(after_a_long_downtime_or_a_clock_set_back_entries_are_stale_or_gone),
        cmocka_unit_test(the_settings_at_loading_apply_to_saved_records),
        cmocka_unit_test(any_cut_or_changed_byte_is_noticed),
        cmocka_unit_test(private_names_last_only_while_their_resolvers_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
