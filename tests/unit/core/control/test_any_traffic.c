/* Seeded batches of every shape, behind every kind of resolver, which may also be away a while. */
#include "traffic.h"

enum { SEEDS = 100, MOST_ROWS = 4000 };

static struct traffic traffic;

static void draw_batch(uint64_t *seed)
{
    const unsigned networks = 1 + random_below(seed, 16);
    const unsigned ranges = 1 + random_below(seed, random_below(seed, 2) == 0 ? 12 : 64);
    const unsigned hosts = 1 + random_below(seed, random_below(seed, 2) == 0 ? 3 : 40);
    traffic = (struct traffic){.rows = (size_t)networks * ranges *
                                       least(hosts, MOST_ROWS / networks / ranges),
                               .networks = networks,
                               .ranges = ranges,
                               .sorted = random_below(seed, 2)};
}

/* Live /24s lie among silent and failing ones, or alone in a network that is otherwise silent. */
static void draw_ranges(uint64_t *seed)
{
    const unsigned most_bad_percent = random_below(seed, 2) == 0 ? 20 : 100;
    for (unsigned network = 0; network < traffic.networks; network++) {
        const unsigned bad_percent = random_below(seed, most_bad_percent);
        for (unsigned range = 0; range < traffic.ranges; range++) {
            const unsigned bad_kind =
                random_below(seed, 4) > 0 ? RANGE_SILENT : RANGE_SERVFAIL + random_below(seed, 3);
            traffic.kinds[network][range] =
                random_below(seed, 100) < bad_percent ? bad_kind : RANGE_LIVE;
        }
    }
}

static void draw_resolver(uint64_t *seed, struct stage *stage)
{
    static const unsigned tenths_away[] = {0, 0, 0, 1, 1, 4, 10, 25, 60, 90};
    const unsigned kind = random_below(seed, 4);
    if (kind == 0) {
        traffic_behind_unbound(stage);
    } else if (kind == 1) {
        traffic_behind_dnsmasq(stage);
    } else if (kind == 2) {
        stage->resolvers[0].most_a_second = 500;
    }
    traffic.absence.after = (1 + random_below(seed, 20)) * SECOND / 10;
    traffic.absence.lasts = tenths_away[random_below(seed, COUNT(tenths_away))] * SECOND / 10;
    traffic.absence.restarts = random_below(seed, 2);
}

TEST(no_range_that_answers_is_ever_failed_unasked)
{
    for (uint64_t first_seed = 0; first_seed < SEEDS; first_seed++) {
        uint64_t seed = first_seed;
        struct stage *stage = traffic_stage(NULL, &traffic);
        draw_batch(&seed);
        draw_ranges(&seed);
        draw_resolver(&seed, stage);
        traffic_run(&traffic, stage);
        if (traffic.live_rows_lost > 0 || traffic.calls_lost > traffic.calls / 50) {
            fail_msg("seed %u: %zu rows and %zu of %zu calls lost", (unsigned)first_seed,
                     traffic.live_rows_lost, traffic.calls_lost, traffic.calls);
        }
        for (unsigned range = 0; range < traffic.networks * traffic.ranges; range++) {
            assert_true(traffic.queries[range / traffic.ranges][range % traffic.ranges] > 0);
        }
        stage_free(stage);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_range_that_answers_is_ever_failed_unasked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
