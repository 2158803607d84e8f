#include "scenarios.h"

#include "allocator.h"
#include "lisfind_asn.h"
#include "lisfind_device.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

/* A query that cannot be sent may be tried until the deadline, so that is short while it lasts. */
enum { PATIENT_MS = 60000, SHORT_MS = 40, MAX_SUBJECTS = 64 };

struct world {
    struct run *run;
    bool failing;
    bool recovered;
    size_t waiting; /* callbacks still to come */
    uv_loop_t loop;
    lis_core *core;
    lis_client *client;
    lis_held *held;
    lis_verifier *verifier;
};

static void require(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "expected %s\n", what);
        abort();
    }
}

static lis_text text_of(const char *string)
{
    return (lis_text){string, strlen(string)};
}

static void start_failing(struct world *world)
{
    world->failing = true;
    allocator_start_failing(world->run->first_failure, world->run->last_failure);
}

static void stop_failing(struct world *world)
{
    world->failing = false;
    world->run->allocations = allocator_stop_failing();
}

static uint32_t deadline_ms(const struct world *world)
{
    return world->failing && world->run->first_failure != 0 ? SHORT_MS : PATIENT_MS;
}

/* ---- Reports ---- */

static void start_line(const struct world *world, lis_text key)
{
    const struct run *run = world->run;
    printf("%zu%s\t%s %.*s\t", run->first_failure, run->last_failure == SIZE_MAX ? "+" : "",
           world->recovered ? "after" : "during", (int)key.length, key.data);
}

static void report(const struct world *world, const char *key, const char *outcome)
{
    start_line(world, text_of(key));
    puts(outcome);
}

/* For a call that says why it fails. Returns `done`. */
static bool report_call(const struct world *world, const char *call, bool done,
                        const lis_error *error)
{
    if (!done) {
        start_line(world, text_of(call));
        printf("refused: %s\n", error != NULL ? error->message : "out of memory");
    }
    return done;
}

static void report_result(void *context, const lis_result *result)
{
    struct world *world = context;
    require(world->waiting-- > 0, "no more results than were asked for");
    start_line(world, result->text);
    printf("%s %s", lis_status_name(result->status),
           result->uris != NULL ? result->uris->json.data : lis_reason_name(result->reason));
    puts((result->flags & LIS_FLAG_DEGRADED) != 0 ? " degraded" : "");
    for (size_t i = 0; i < result->step_count; i++) {
        const lis_step *step = &result->steps[i];
        require(step->name[0] != '\0' && step->reply[0] != '\0', "whole steps");
        for (size_t j = 0; j < step->record_count; j++) {
            require(step->records[j].text[0] != '\0', "whole records");
        }
    }
}

/* ---- Setting up ---- */

static bool open_core(struct world *world)
{
    static const char *const hosts[] = {"*.example.net", "127.0.0.1"};
    lis_config config;
    lis_config_init(&config);
    config.resolvers = config.private_resolvers = (lis_strings){&world->run->resolver, 1};
    config.allowed_hosts = (lis_strings){hosts, 2};
    config.query_timeout_ms = config.address_timeout_ms = PATIENT_MS;
    config.failure_ttl_ms = 0;
    lis_error error = {0};
    world->core = lis_core_new(&config, &error);
    if (!report_call(world, "core", world->core != NULL, &error)) {
        return false;
    }
    world->client = lis_client_new(world->core, &world->loop);
    return report_call(world, "client", world->client != NULL, NULL);
}

static bool open_held(struct world *world)
{
    static const char *const ranges[] = {"127.0.0.0/8"};
    lis_held_config config;
    lis_held_config_init(&config);
    config.allowed_ranges = (lis_strings){ranges, 1};
    config.timeout_ms = world->run->first_failure != 0 ? SHORT_MS : PATIENT_MS;
    lis_error error = {0};
    world->held = lis_held_new(world->core, &config, &error);
    if (!report_call(world, "held", world->held != NULL, &error)) {
        return false;
    }
    world->verifier = lis_verifier_new(world->held, world->client, &world->loop);
    return report_call(world, "verifier", world->verifier != NULL, NULL);
}

static void begin(struct world *world, struct run *run)
{
    *world = (struct world){.run = run};
    require(uv_loop_init(&world->loop) == 0, "a loop");
}

static void begin_with_core(struct world *world, struct run *run)
{
    begin(world, run);
    require(open_core(world), "a core");
}

static void end(struct world *world)
{
    if (world->verifier != NULL) {
        lis_verifier_close(world->verifier, NULL, NULL);
    }
    if (world->client != NULL) {
        lis_client_close(world->client, NULL, NULL);
    }
    uv_run(&world->loop, UV_RUN_DEFAULT);
    require(uv_loop_close(&world->loop) == 0, "every handle to be closed");
    if (world->held != NULL) {
        lis_held_free(world->held);
    }
    if (world->core != NULL) {
        lis_core_free(world->core);
    }
    if (world->failing) {
        stop_failing(world);
    }
}

static void wait_for_callbacks(struct world *world)
{
    while (world->waiting > 0) {
        const bool alive = uv_run(&world->loop, UV_RUN_ONCE) != 0;
        require(alive || world->waiting == 0, "a callback for all that was started");
    }
}

/* ---- Look-ups ---- */

static void look_up_all(struct world *world, bool explain)
{
    const lis_strings subjects = world->run->subjects;
    for (size_t i = 0; i < subjects.count; i++) {
        const char *text = subjects.items[i];
        const lis_lookup_options options = {.deadline_ms = deadline_ms(world),
                                            .domain = strstr(text, "example") != NULL,
                                            .explain = explain};
        world->waiting++;
        if (world->verifier != NULL) {
            lis_verify_start(world->verifier, text, strlen(text), &options, report_result, world);
        } else {
            lis_lookup_start(world->client, text, strlen(text), &options, report_result, world);
        }
    }
    wait_for_callbacks(world);
}

/* With memory back, the answers must be right again. The first look-ups may still join questions
 * that began without it, and share their failure. */
static void end_after_recovery(struct world *world)
{
    stop_failing(world);
    look_up_all(world, false);
    world->recovered = true;
    look_up_all(world, false);
    end(world);
}

static lis_table *sealed_table(struct world *world)
{
    static const char *const rows[][2] = {{"203.0.113.0/24", "https://first.example.net/"},
                                          {"203.0.113.0/24", "https://second.example.net/"},
                                          {"2001:db8:f::/48", "https://third.example.net/"}};
    lis_table *table = lis_table_new();
    bool whole = report_call(world, "table", table != NULL, NULL);
    for (size_t i = 0; whole && i < sizeof rows / sizeof *rows; i++) {
        lis_prefix prefix;
        lis_error error = {0};
        require(lis_prefix_parse(rows[i][0], strlen(rows[i][0]), &prefix, &error), "a prefix");
        whole = report_call(world, "row",
                            lis_table_add(table, &prefix, rows[i][1], strlen(rows[i][1]), &error),
                            &error);
    }
    if (whole && report_call(world, "seal", lis_table_seal(table), NULL)) {
        return table;
    }
    lis_table_free(table);
    return NULL;
}

static void play_set_up(struct run *run)
{
    struct world world;
    begin(&world, run);
    start_failing(&world);
    lis_table *table = open_core(&world) ? sealed_table(&world) : NULL;
    if (table == NULL) {
        end(&world);
        return;
    }
    lis_core_set_tables(world.core, table, NULL);
    lis_error error = {0};
    const char *const others[] = {run->resolver, "127.0.0.1:9"};
    report_call(&world, "resolvers",
                lis_core_set_resolvers(world.core, (lis_strings){others, 1},
                                       (lis_strings){others, 2}, &error),
                &error);
    end_after_recovery(&world);
}

static lis_address address_of(const char *text)
{
    lis_address address;
    require(lis_address_parse(text, strlen(text), &address) == LIS_REASON_NONE, "an address");
    return address;
}

static lis_asn_data *sealed_as_data(struct world *world)
{
    static const char *const ranges[][2] = {{"203.0.113.0", "203.0.113.255"},
                                            {"203.0.113.64", "203.0.113.99"},
                                            {"2001:db8::", "2001:db8::ffff"}};
    lis_asn_data *data = lis_asn_data_new();
    lis_error error = {0};
    bool whole = report_call(world, "data", data != NULL, NULL) &&
                 report_call(world, "file", lis_asn_data_begin_file(data, "a", 0, &error), &error);
    for (uint32_t i = 0; whole && i < sizeof ranges / sizeof *ranges; i++) {
        const lis_address first = address_of(ranges[i][0]);
        const lis_address last = address_of(ranges[i][1]);
        const bool added =
            lis_asn_data_add(data, &first, &last, 64500 + i, text_of("Example, Inc."), &error);
        whole = report_call(world, "entry", added, &error);
    }
    if (whole && report_call(world, "seal", lis_asn_data_seal(data), NULL)) {
        return data;
    }
    lis_asn_data_free(data);
    return NULL;
}

static lis_table *table_with_as_rows(struct world *world)
{
    const lis_table_row rows[] = {{.as_number = 64501, .uri = text_of("https://as.example.net/")},
                                  {.first = address_of("203.0.113.3"),
                                   .last = address_of("203.0.113.20"),
                                   .uri = text_of("https://range.example.net/")},
                                  {.first = address_of("203.0.113.70"),
                                   .last = address_of("203.0.113.70"),
                                   .says_none = true}};
    lis_table *table = lis_table_new();
    lis_error error = {0};
    bool whole = report_call(world, "table", table != NULL, NULL);
    for (size_t i = 0; whole && i < sizeof rows / sizeof *rows; i++) {
        whole = report_call(world, "row", lis_table_add_row(table, &rows[i], &error), &error);
    }
    uint32_t line;
    if (whole && report_call(world, "seal", lis_table_seal_rows(table, &line, &error), &error)) {
        return table;
    }
    lis_table_free(table);
    return NULL;
}

static void play_as_data(struct run *run)
{
    struct world world;
    begin_with_core(&world, run);
    start_failing(&world);
    for (int loads = 0; loads < 2; loads++) {
        lis_asn_data *data = sealed_as_data(&world);
        lis_table *table = table_with_as_rows(&world);
        if (data == NULL || table == NULL) {
            lis_asn_data_free(data);
            lis_table_free(table);
            end(&world);
            return;
        }
        lis_core_set_asn_data(world.core, data);
        lis_core_set_tables(world.core, table, NULL);
    }
    look_up_all(&world, true);
    end_after_recovery(&world);
}

static void play_look_ups(struct run *run, bool explain)
{
    struct world world;
    begin_with_core(&world, run);
    start_failing(&world);
    look_up_all(&world, explain);
    look_up_all(&world, explain);
    end_after_recovery(&world);
}

static void play_plain_look_ups(struct run *run)
{
    play_look_ups(run, false);
}

static void play_explained_look_ups(struct run *run)
{
    play_look_ups(run, true);
}

/* ---- Batches ---- */

static void report_results(void *context, const lis_result *results, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        report_result(context, &results[i]);
    }
}

static void ignore_readiness(void *context)
{
    (void)context;
}

static void run_batch(struct world *world, lis_batch *batch)
{
    const lis_strings subjects = world->run->subjects;
    lis_text texts[MAX_SUBJECTS];
    require(subjects.count <= MAX_SUBJECTS, "fewer subjects");
    for (size_t i = 0; i < subjects.count; i++) {
        texts[i] = text_of(subjects.items[i]);
    }
    world->waiting = subjects.count;
    for (size_t pushed = 0; world->waiting > 0;) {
        const size_t drained = lis_batch_drain(batch, subjects.count);
        const size_t taken = lis_batch_push(batch, texts + pushed, subjects.count - pushed);
        pushed += taken;
        if (drained + taken == 0) {
            require(uv_loop_alive(&world->loop), "a batch that waits to keep its loop alive");
            uv_run(&world->loop, UV_RUN_ONCE);
        }
    }
}

static void play_batch(struct run *run)
{
    struct world world;
    begin_with_core(&world, run);
    start_failing(&world);
    lis_batch *batch =
        lis_batch_open(world.client, &(lis_batch_options){.on_results = report_results,
                                                          .on_ready = ignore_readiness,
                                                          .context = &world,
                                                          .deadline_ms = deadline_ms(&world)});
    if (report_call(&world, "batch", batch != NULL, NULL)) {
        run_batch(&world, batch);
        lis_batch_close(batch);
    }
    end_after_recovery(&world);
}

/* ---- The cache ---- */

static void play_cache_file(struct run *run)
{
    struct world world;
    begin_with_core(&world, run);
    look_up_all(&world, false);
    lis_error error = {0};
    require(lis_core_save(world.core, run->file, &error), "a cache file");
    start_failing(&world);
    report_call(&world, "save", lis_core_save(world.core, run->file, &error), &error);
    lis_core_flush(world.core, NULL);
    lis_stats stats;
    lis_core_stats(world.core, &stats);
    report(&world, "flush", stats.cache_names == 0 ? "empty" : "names are left");
    /* Whether the second save worked or not, the file is sound, and must not be called damaged. */
    const lis_load_outcome outcome = lis_core_load(world.core, run->file, &error);
    require(outcome == LIS_LOAD_DONE || outcome == LIS_LOAD_UNREADABLE, "a sound file");
    report_call(&world, "load", outcome == LIS_LOAD_DONE, &error);
    end_after_recovery(&world);
}

/* ---- HELD and the device ---- */

static void play_verification(struct run *run)
{
    struct world world;
    begin_with_core(&world, run);
    look_up_all(&world, false); /* the other scenarios cover DNS */
    start_failing(&world);
    if (!open_held(&world)) {
        end(&world);
        return;
    }
    look_up_all(&world, true);
    stop_failing(&world);
    end(&world);
}

static void report_relayed(void *context, const lis_result *result, const lis_held_reply *reply)
{
    report_result(context, result);
    require(result->status != LIS_FOUND ||
                memmem(reply->xml.data, reply->xml.length, "</locationResponse>", 19) != NULL,
            "the LIS's reply");
}

/* The subjects are an address, a request, and the files of a certificate and its key. */
static void play_relay(struct run *run)
{
    static const char *const hosts[] = {"lis.example.net"};
    const char *const *subjects = run->subjects.items;
    struct world world;
    begin_with_core(&world, run);
    require(open_held(&world), "a verifier");
    lis_held_request request;
    lis_error error = {0};
    require(lis_held_read(text_of(subjects[1]), text_of(""), &request, &error) == LIS_HELD_OK,
            "a request");
    start_failing(&world);
    lis_credentials *credentials =
        lis_credentials_load(subjects[2], subjects[3], (lis_strings){hosts, 1}, &error);
    if (report_call(&world, "credentials", credentials != NULL, &error)) {
        lis_held_set_credentials(world.held, credentials);
        world.waiting = 1;
        lis_relay_start(world.verifier, subjects[0], strlen(subjects[0]), &request,
                        &(lis_lookup_options){.deadline_ms = deadline_ms(&world)}, report_relayed,
                        &world);
        wait_for_callbacks(&world);
    }
    end(&world);
}

static void play_held_request(struct run *run)
{
    struct world world = {.run = run};
    start_failing(&world);
    for (size_t i = 0; i < run->subjects.count; i++) {
        const char *xml = run->subjects.items[i];
        lis_address address;
        lis_error error = {0};
        const lis_held_code code = lis_held_read_request(xml, strlen(xml), &address, &error);
        if (report_call(&world, "request", code != LIS_HELD_GENERAL_LIS_ERROR, &error)) {
            report(&world, "request", code == LIS_HELD_OK ? "read" : error.message);
        }
    }
    stop_failing(&world);
}

static void play_device(struct run *run)
{
    struct world world;
    begin_with_core(&world, run);
    require(open_held(&world), "a verifier");
    start_failing(&world);
    const lis_device_options options = {
        .static_domains = {run->subjects.items, 1},
        .dhcp_access_domains = {run->subjects.items + 1, run->subjects.count - 1},
        .skip = LIS_DEVICE_DHCP | LIS_DEVICE_PCP | LIS_DEVICE_NATPMP | LIS_DEVICE_UPNP,
        .step_timeout_ms = deadline_ms(&world),
        .explain = true,
        .on_result = report_result,
        .context = &world};
    lis_error error = {0};
    world.waiting = 1;
    const bool ran = lis_device_find(world.core, world.held, &options, &error);
    require(world.waiting == !report_call(&world, "device", ran, &error), "a result if it ran");
    end(&world);
}

const struct scenario scenarios[] = {{"set_up", play_set_up},
                                     {"as_data", play_as_data},
                                     {"look_ups", play_plain_look_ups},
                                     {"explained", play_explained_look_ups},
                                     {"batch", play_batch},
                                     {"cache_file", play_cache_file},
                                     {"verification", play_verification},
                                     {"relay", play_relay},
                                     {"held_request", play_held_request},
                                     {"device", play_device},
                                     {0}};
