#include "traffic.h"

#define RECURSION (20 * MILLISECOND)

enum { CALLED_RANGE = 255, CALLS_AT_ONCE = 5 };

static struct fate fate_of(struct stage *stage, lis_prefix prefix)
{
    struct traffic *traffic = stage->context;
    const uint8_t *bytes = prefix.address.bytes;
    struct fate fate = {.delay = RECURSION};
    if (prefix.length < 24) {
        return fate;
    }
    traffic->queries[bytes[1]][bytes[2]]++;
    if (bytes[1] == 0 && traffic->network_limit != 0) {
        const microseconds full_at = greatest(traffic->limit_full_at, stage->now);
        if (full_at >= stage->now + SECOND) {
            fate.delay = (100 + random_below(&stage->seed, 400)) * MILLISECOND;
        } else {
            traffic->limit_full_at = full_at + SECOND / traffic->network_limit;
        }
    }
    const enum range_kind kind = traffic->kinds[bytes[1]][bytes[2]];
    fate.silent = kind == RANGE_SILENT || (kind == RANGE_DELEGATED && prefix.length == 32);
    fate.rcode = kind == RANGE_SERVFAIL ? ns_r_servfail : kind == RANGE_REFUSED ? ns_r_refused : 0;
    return fate;
}

struct stage *traffic_stage(const lis_config *config, struct traffic *traffic)
{
    const lis_config defaults = stage_config(1);
    struct stage *stage = stage_new(config != NULL ? config : &defaults);
    stage->fate_of = fate_of;
    stage->context = traffic;
    for (size_t i = 0; i < STAGE_RESOLVERS; i++) {
        stage->resolvers[i].delay = MILLISECOND / 5;
    }
    return stage;
}

void traffic_behind_unbound(struct stage *stage)
{
    stage->resolvers[0].most_held = 1000;
    stage->resolvers[0].drops_excess = true;
}

void traffic_behind_dnsmasq(struct stage *stage)
{
    stage->resolvers[0].most_held = 150;
    stage->resolvers[0].is_forwarder = true;
}

void traffic_set_network(struct traffic *traffic, unsigned network, enum range_kind kind)
{
    memset(traffic->kinds[network], (int)kind, sizeof traffic->kinds[network]);
}

static void address_at(const struct feeder *feeder, size_t index, char text[FEEDER_TEXT_SIZE])
{
    const struct traffic *traffic = feeder->context;
    const size_t ranges = (size_t)traffic->networks * traffic->ranges;
    const size_t hosts = (traffic->rows + ranges - 1) / ranges;
    const size_t range = traffic->sorted ? index / hosts : index % ranges;
    snprintf(text, FEEDER_TEXT_SIZE, "240.%zu.%zu.%zu",
             traffic->sorted ? range / traffic->ranges : range % traffic->networks,
             traffic->sorted ? range % traffic->ranges : range / traffic->networks,
             traffic->sorted ? index % hosts : index / ranges);
}

static void count_row(struct feeder *feeder, size_t index, const lis_result *result)
{
    (void)index;
    struct traffic *traffic = feeder->context;
    const uint8_t *bytes = result->address.bytes;
    const bool is_live = traffic->kinds[bytes[1]][bytes[2]] == RANGE_LIVE;
    traffic->live_rows_lost += is_live && result->status != LIS_NOT_FOUND;
    traffic->other_rows_sure += !is_live && result->status != LIS_FAILED;
}

static void count_call(struct traffic *traffic, struct seen *call, microseconds start)
{
    const struct absence *absence = &traffic->absence;
    if (call->stage != NULL) {
        stage_await(call);
        const microseconds began = call->started_at - start;
        const bool met_absence = absence->lasts != 0 && began + call->took >= absence->after &&
                                 began < absence->after + absence->lasts;
        traffic->calls_lost += !met_absence && strcmp(call->line, "not_found no_record") != 0;
    }
}

static void keep_absence(const struct absence *absence, struct stage *stage, microseconds elapsed)
{
    const bool is_away = elapsed >= absence->after && elapsed < absence->after + absence->lasts;
    if (absence->lasts == 0) {
        return;
    }
    stage->resolvers[0].silent = is_away && !absence->restarts;
    stage->resolvers[0].unreachable = is_away && absence->restarts;
    if (stage->resolvers[0].unreachable) {
        stage_empty_resolvers(stage);
    }
}

void traffic_run(struct traffic *traffic, struct stage *stage)
{
    struct feeder feeder = {.count = traffic->rows,
                            .address_at = address_at,
                            .on_result = count_row,
                            .context = traffic};
    struct seen calls[CALLS_AT_ONCE] = {0};
    const microseconds start = stage->now;
    feeder_start(&feeder, stage_client(stage));
    while (feeder.batch != NULL) {
        assert_true(stage->now < start + 600 * SECOND);
        for (const microseconds end = stage->now + 100 * MILLISECOND;
             feeder.batch != NULL && stage_step(stage, end);) {
        }
        traffic->took = stage->now - start;
        keep_absence(&traffic->absence, stage, traffic->took);
        struct seen *call = &calls[traffic->calls % CALLS_AT_ONCE];
        char address[FEEDER_TEXT_SIZE];
        snprintf(address, sizeof address, "240.0.%zu.%zu", CALLED_RANGE - traffic->calls / 256,
                 traffic->calls % 256);
        traffic->calls++;
        count_call(traffic, call, start);
        stage_start(stage_client(stage), address,
                    &(lis_lookup_options){.deadline_ms = CALL_DEADLINE_MS}, call);
    }
    keep_absence(&traffic->absence, stage, NEVER);
    for (size_t i = 0; i < CALLS_AT_ONCE; i++) {
        count_call(traffic, &calls[i], start);
    }
    feeder_finish(&feeder, stage);
    assert_int_equal(traffic->other_rows_sure, 0);
}

void traffic_run_whole(struct traffic *traffic, struct stage *stage, microseconds most_time)
{
    traffic_run(traffic, stage);
    assert_int_equal(traffic->live_rows_lost, 0);
    assert_in_range(traffic->calls_lost, 0, traffic->calls / 50);
    assert_in_range(traffic->took, 0, most_time);
}
