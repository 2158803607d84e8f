#include "stage.h"

#include "base/cursor.h"

enum { SOCKET_CAPACITY = 256, MAX_TURNS_AT_ONE_TIME = 10000 };

struct delivery {
    struct alarm alarm;
    struct player *player;
    struct attempt *attempt;
    enum loss loss;
    size_t length; /* 0 for a loss */
    uint8_t reply[];
};

static void *must(void *allocated)
{
    if (allocated == NULL) {
        abort();
    }
    return allocated;
}

static microseconds stage_now(const struct stage *stage)
{
    return stage->shared_clock != NULL ? atomic_load(stage->shared_clock) : stage->now;
}

static microseconds read_clock(struct runner *runner)
{
    return stage_now(CONTAINER_OF(runner, struct player, runner)->stage);
}

static void ask_for_turn(struct runner *runner)
{
    atomic_store(&CONTAINER_OF(runner, struct player, runner)->wants_turn, true);
}

static void deliver(struct alarm *alarm, microseconds now)
{
    struct delivery *delivery = CONTAINER_OF(alarm, struct delivery, alarm);
    struct player *player = delivery->player;
    player->stage->open_queries--;
    if (player->gone || delivery->length == 0) {
        attempt_lost(delivery->attempt, player->gone ? LOSS_CLOSING : delivery->loss, now);
    } else {
        attempt_replied(delivery->attempt, delivery->reply, delivery->length, now);
    }
    ask_for_turn(&player->runner);
    free(delivery);
}

/* How long a query waits for its turn, or NEVER if it is dropped. */
static microseconds queue_up(struct scripted_resolver *resolver, size_t path, microseconds now)
{
    microseconds *busy_until = &resolver->busy_until[resolver->has_two_threads ? path % 2 : 0];
    const microseconds wait = greatest(*busy_until, now) - now;
    if (wait > SOCKET_CAPACITY * resolver->service_time) {
        resolver->dropped++;
        return NEVER;
    }
    *busy_until = now + wait + resolver->service_time;
    return wait;
}

struct holding {
    struct alarm alarm;
    struct link link;
    struct scripted_resolver *resolver;
    char name[];
};

static void stop_holding(struct alarm *alarm, microseconds now)
{
    (void)now;
    struct holding *holding = CONTAINER_OF(alarm, struct holding, alarm);
    holding->resolver->held--;
    list_remove(&holding->link);
    free(holding);
}

void stage_empty_resolvers(struct stage *stage)
{
    for (struct link *link; (link = list_take_first(&stage->holdings)) != NULL;) {
        struct holding *holding = CONTAINER_OF(link, struct holding, link);
        alarm_clear(&holding->alarm);
        stop_holding(&holding->alarm, stage->now);
    }
}

static bool holds(struct stage *stage, const struct scripted_resolver *resolver, const char *name)
{
    for (struct link *link = stage->holdings.next; link != &stage->holdings; link = link->next) {
        const struct holding *holding = CONTAINER_OF(link, struct holding, link);
        if (holding->resolver == resolver && strcmp(holding->name, name) == 0) {
            return true;
        }
    }
    return false;
}

static void hold(struct stage *stage, struct scripted_resolver *resolver, const char *name,
                 microseconds until)
{
    struct holding *holding = must(malloc(sizeof *holding + strlen(name) + 1));
    *holding = (struct holding){.alarm.ring = stop_holding, .resolver = resolver};
    memcpy(holding->name, name, strlen(name) + 1);
    list_init(&holding->link);
    list_move_last(&stage->holdings, &holding->link);
    resolver->peak_held = greatest(resolver->peak_held, ++resolver->held);
    alarm_set(&stage->deliveries, &holding->alarm, until);
}

/* The rate is a token bucket that is one second deep. */
static bool is_excess(struct scripted_resolver *resolver, microseconds now)
{
    const bool excess = (resolver->most_held != 0 && resolver->held >= resolver->most_held) ||
                        resolver->bucket_full_at >= now + SECOND;
    if (!excess && resolver->most_a_second != 0) {
        resolver->bucket_full_at =
            greatest(resolver->bucket_full_at, now) + SECOND / resolver->most_a_second;
    }
    resolver->turned_away += excess;
    return excess;
}

static struct fate fate_for(struct stage *stage, const char *name)
{
    uint8_t labels[4];
    size_t count = 0;
    for (char *end; count < 4 && *name >= '0' && *name <= '9'; name = end + 1) {
        labels[count++] = (uint8_t)strtoul(name, &end, 10);
    }
    lis_prefix prefix = {.address.family = LIS_IPV4, .length = (uint8_t)(8 * count)};
    for (size_t i = 0; i < count; i++) {
        prefix.address.bytes[i] = labels[count - 1 - i];
    }
    return strcmp(name, "in-addr.arpa") == 0 ? stage->fate_of(stage, prefix) : (struct fate){0};
}

/* Returns how long the resolver's recursion takes, or NEVER when no reply comes. */
static microseconds recurse(struct stage *stage, struct scripted_resolver *resolver,
                            const char *name, struct message *reply, microseconds now)
{
    if (resolver->lost_percent != 0 && random_below(&stage->seed, 100) < resolver->lost_percent) {
        return NEVER;
    }
    const bool is_merged = resolver->is_forwarder && holds(stage, resolver, name);
    if (!is_merged && is_excess(resolver, now)) {
        message_begin(reply, ns_r_refused, name);
        return resolver->drops_excess ? NEVER : 0;
    }
    if (stage->fate_of == NULL) {
        return 0;
    }
    const struct fate fate = fate_for(stage, name);
    if (fate.rcode != 0) {
        message_begin(reply, fate.rcode, name);
    }
    if (!is_merged) {
        const microseconds patience = (resolver->is_forwarder ? 10 : 27) * SECOND;
        hold(stage, resolver, name, now + (fate.silent ? patience : fate.delay));
    }
    return fate.silent ? NEVER : fate.delay;
}

static bool send_query(struct transport *transport, struct attempt *attempt, uint8_t *query,
                       size_t length, microseconds now)
{
    struct player *player = CONTAINER_OF(transport, struct player, transport);
    struct stage *stage = player->stage;
    struct scripted_resolver *resolver =
        &stage->resolvers[attempt->resolver->endpoint.address.port - 1];
    char name[NAME_TEXT_SIZE];
    ns_name_ntop(query + NS_HFIXEDSZ, name, sizeof name);
    const bool has_edns = length > NS_HFIXEDSZ && query[NS_HFIXEDSZ - 1] != 0;
    resolver->queries += strcmp(name, ".") != 0;
    resolver->bursts += now != resolver->asked_at;
    resolver->asked_at = now;

    struct message reply;
    bool replies = zones_reply(stage->zones, name, attempt->over_tcp, &reply);
    if (resolver->refuses || (resolver->refuses_edns && has_edns)) {
        message_begin(&reply, resolver->refuses ? ns_r_refused : ns_r_formerr, name);
    }
    microseconds wait = resolver->unreachable ? 0 : queue_up(resolver, attempt->path, now);
    replies = replies && wait != NEVER && !resolver->silent && !resolver->unreachable;
    const microseconds recursion = replies ? recurse(stage, resolver, name, &reply, now) : NEVER;
    replies = recursion != NEVER;
    wait += replies ? recursion : 0;

    struct delivery *delivery = must(calloc(1, sizeof *delivery + reply.length));
    *delivery = (struct delivery){.alarm.ring = deliver,
                                  .player = player,
                                  .attempt = attempt,
                                  .loss = resolver->unreachable ? LOSS_UNREACHABLE : LOSS_TIMEOUT,
                                  .length = replies ? reply.length : 0};
    memcpy(delivery->reply, reply.bytes, reply.length);
    alarm_set(&stage->deliveries, &delivery->alarm,
              now + (replies || resolver->unreachable ? wait + resolver->delay
                                                      : stage->core->limits.call_timeout));
    stage->most_open_queries = greatest(stage->most_open_queries, ++stage->open_queries);
    return true;
}

lis_config stage_config(size_t resolvers)
{
    static const char *const addresses[] = {"127.0.0.1:1", "127.0.0.1:2"};
    lis_config config;
    lis_config_init(&config);
    config.resolvers = (lis_strings){addresses, resolvers};
    return config;
}

lis_client *stage_add_client(struct stage *stage)
{
    struct player *player = &stage->players[stage->player_count++];
    player->stage = stage;
    player->runner = (struct runner){read_clock, ask_for_turn, ask_for_turn};
    player->transport.send = send_query;
    if (!client_init(&player->client, stage->core, &player->runner, &player->transport)) {
        abort();
    }
    return &player->client;
}

void stage_close_client(lis_client *client)
{
    struct player *player = CONTAINER_OF(client, struct player, client);
    if (!player->gone) {
        client_begin_closing(client);
        client_destroy(client);
        player->gone = true;
    }
}

void stage_init(struct stage *stage, lis_core *core, struct zones *zones)
{
    *stage = (struct stage){.core = core, .zones = zones, .now = 1000 * SECOND};
    list_init(&stage->holdings);
    stage_add_client(stage);
}

void stage_destroy(struct stage *stage)
{
    for (size_t i = 0; i < stage->player_count; i++) {
        stage_close_client(&stage->players[i].client);
    }
    while (alarms_ring_one(&stage->deliveries, NEVER)) {
    }
}

struct stage *stage_new(const lis_config *config)
{
    struct stage *stage = must(malloc(sizeof *stage));
    stage_init(stage, must(lis_core_new(config, NULL)), zones_new());
    for (size_t i = 0; i < STAGE_RESOLVERS; i++) {
        stage->resolvers[i].delay = 10 * MILLISECOND;
    }
    return stage;
}

void stage_free(struct stage *stage)
{
    stage_destroy(stage);
    lis_core_free(stage->core);
    free(stage->zones);
    free(stage);
}

bool stage_step(struct stage *stage, microseconds limit)
{
    const microseconds now = stage_now(stage);
    if (alarms_ring_one(&stage->deliveries, now)) {
        return true;
    }
    microseconds next = alarms_next_due(&stage->deliveries);
    for (size_t i = 0; i < stage->player_count; i++) {
        struct player *player = &stage->players[i];
        if (player->gone) {
            continue;
        }
        const microseconds due = alarms_next_due(&player->client.alarms);
        if (atomic_exchange(&player->wants_turn, false) || due <= now) {
            if (++stage->turns_at_this_time > MAX_TURNS_AT_ONE_TIME &&
                stage->shared_clock == NULL) {
                fail_msg("the client spins while it waits");
            }
            client_run(&player->client);
            if (client_has_work(&player->client)) {
                ask_for_turn(&player->runner);
            }
            return true;
        }
        next = least(next, due);
    }
    stage->turns_at_this_time = 0;
    stage->now = least(next, limit);
    return next <= limit;
}

void stage_pass(struct stage *stage, microseconds time)
{
    for (const microseconds end = stage->now + time; stage_step(stage, end);) {
    }
}

lis_stats stage_stats(struct stage *stage)
{
    lis_stats stats;
    lis_core_stats(stage->core, &stats);
    return stats;
}

void describe_result(const lis_result *result, char *line, size_t size)
{
    FILE *out = must(fmemopen(line, size, "w"));
    fputs(lis_status_name(result->status), out);
    for (size_t i = 0; result->uris != NULL && i < result->uris->count; i++) {
        fprintf(out, " %s", result->uris->uris[i].data);
    }
    if (result->prefix_length != LIS_NO_PREFIX) {
        fprintf(out, " /%u", result->prefix_length);
    }
    if (result->reason != LIS_REASON_NONE) {
        fprintf(out, " %s", lis_reason_name(result->reason));
    }
    for (unsigned bit = 0; bit < LIS_FLAG_COUNT; bit++) {
        if ((result->flags >> bit & 1) != 0) {
            fprintf(out, " %s", lis_flag_name(1U << bit));
        }
    }
    fclose(out);
}

static void on_result(void *context, const lis_result *result)
{
    struct seen *seen = context;
    if (seen->done) {
        abort();
    }
    seen->done = true;
    seen->ttl = result->ttl;
    seen->took = stage_now(seen->stage) - seen->started_at;
    describe_result(result, seen->line, sizeof seen->line);
    FILE *out = must(fmemopen(seen->steps, sizeof seen->steps, "w"));
    for (size_t i = 0; i < result->step_count; i++) {
        const lis_step *step = &result->steps[i];
        fprintf(out, "%s%.*s%s:%s", i > 0 ? " " : "", step->depth, ">>>>", step->source,
                step->reply);
    }
    fclose(out);
}

lis_lookup *stage_start(lis_client *client, const char *text, const lis_lookup_options *options,
                        struct seen *seen)
{
    struct stage *stage = CONTAINER_OF(client, struct player, client)->stage;
    *seen = (struct seen){.stage = stage, .started_at = stage_now(stage)};
    return lis_lookup_start(client, text, strlen(text), options, on_result, seen);
}

void stage_await(struct seen *seen)
{
    while (!seen->done && stage_step(seen->stage, seen->started_at + 60 * SECOND)) {
    }
    assert_true(seen->done);
}

struct seen stage_ask(struct stage *stage, const char *text, const lis_lookup_options *options)
{
    struct seen seen;
    stage_start(stage_client(stage), text, options, &seen);
    stage_await(&seen);
    return seen;
}
