/* A cache never changes an answer: on random zones, in random order, with a tiny cache and a moving
 * clock, every result equals the plain walk's. */
#include "feeder.h"
#include "model.h"

enum { SEEDS = 60, ROUNDS = 40, AT_ONCE = 6 };

static uint64_t current_seed;
static struct model_settings settings;

static void check(const struct zones *zones, const char *address, const char *line, uint32_t ttl)
{
    struct expectation expected;
    model_expect(zones, &settings, address, &expected);
    if (strcmp(line, expected.line) != 0 || ttl > expected.most_ttl) {
        fail_msg("seed %u, %s: \"%s\" for %u s, not \"%s\" for at most %u s",
                 (unsigned)current_seed, address, line, ttl, expected.line, expected.most_ttl);
    }
}

static void scattered(const struct feeder *feeder, size_t index, char text[FEEDER_TEXT_SIZE])
{
    uint64_t seed = feeder->first + index;
    random_below(&seed, 2);
    model_address(random_below(&seed, 1000000), text);
}

static void check_batch_result(struct feeder *feeder, size_t index, const lis_result *result)
{
    char address[FEEDER_TEXT_SIZE];
    char line[2048];
    scattered(feeder, index, address);
    describe_result(result, line, sizeof line);
    check(feeder->context, address, line, result->ttl);
}

static void play_round(struct stage *stage, uint64_t *seed)
{
    static struct seen seen[AT_ONCE];
    char addresses[AT_ONCE][SHORT_TEXT];
    struct feeder feeder = {.count = random_below(seed, 3) * 40,
                            .address_at = scattered,
                            .first = random_below(seed, 1000),
                            .on_result = check_batch_result,
                            .context = stage->zones};
    feeder_start(&feeder, &stage->players[random_below(seed, 2)].client);
    for (size_t i = 0; i < AT_ONCE; i++) {
        stage->resolvers[0].delay = random_below(seed, 2000);
        model_address(random_below(seed, 1000000), addresses[i]);
        const lis_lookup_options options = {.explain = random_below(seed, 5) == 0,
                                            .bulk = random_below(seed, 5) == 0};
        stage_start(&stage->players[i % 2].client, addresses[i], &options, &seen[i]);
        stage_pass(stage, random_below(seed, 1000));
    }
    for (size_t i = 0; i < AT_ONCE; i++) {
        stage_await(&seen[i]);
        check(stage->zones, addresses[i], seen[i].line, seen[i].ttl);
    }
    feeder_finish(&feeder, stage);
    stage_pass(stage, random_below(seed, 4) == 0 ? random_below(seed, 30) * SECOND : 0);
}

TEST(every_result_equals_the_plain_walk)
{
    static const size_t sizes[] = {0, 600, 3000, 12000, 1 << 20};
    uint64_t evictions = 0;
    uint64_t hits = 0;
    for (current_seed = 0; current_seed < SEEDS; current_seed++) {
        uint64_t seed = current_seed;
        lis_config config = stage_config(1);
        config.cache_bytes = sizes[current_seed % COUNT(sizes)];
        config.batch_window = current_seed % 3 == 0 ? 16 : 2000;
        settings = (struct model_settings){.require_dnssec = current_seed % 4 == 3,
                                           .has_override = random_below(&seed, 3) == 0,
                                           .has_fallback = random_below(&seed, 3) == 0};
        config.require_dnssec = settings.require_dnssec;
        struct stage *stage = stage_new(&config);
        model_set_tables(stage->core, &settings);
        stage_add_client(stage);
        model_fill_zones(stage->zones, &seed);
        for (int round = 0; round < ROUNDS; round++) {
            if (round % 10 == 9) {
                settings.has_override = !settings.has_override;
                model_set_tables(stage->core, &settings);
            }
            play_round(stage, &seed);
            assert_true(stage_stats(stage).cache_bytes <= config.cache_bytes);
        }
        evictions += stage_stats(stage).cache_evictions;
        hits += stage_stats(stage).cache_hits;
        stage_free(stage);
    }
    assert_true(evictions > 1000 && hits > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_result_equals_the_plain_walk)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
