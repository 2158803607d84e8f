/* A program written for release 1.0.0. It is built against that release's headers and run on
 * today's libraries. Each structure is on the heap at its old size, where ASan sees any overrun. */
#include <lisfind_device.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

static void require(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static void *zeroed(size_t size)
{
    void *memory = calloc(1, size);
    require(memory != NULL, "calloc");
    return memory;
}

static void print_results(void *context, const lis_result *results, size_t count)
{
    (void)context;
    for (const lis_result *result = results; result < results + count; result++) {
        printf("%.*s %s %s %u %u\n", (int)result->text.length, result->text.data,
               lis_status_name(result->status),
               result->uris != NULL ? result->uris->uris[0].data : lis_reason_name(result->reason),
               result->prefix_length, result->flags);
        for (size_t i = 0; i < result->step_count; i++) {
            const lis_step *step = &result->steps[i];
            printf("step %s %s\n", step->name, step->reply);
            for (size_t j = 0; j < step->record_count; j++) {
                printf("record %d\n", step->records[j].used);
            }
        }
    }
}

static void print_result(void *context, const lis_result *result)
{
    print_results(context, result, 1);
}

static void drain(void *context)
{
    lis_batch_drain(*(lis_batch **)context, SIZE_MAX);
}

static void set_table(lis_core *core)
{
    static const char *const rows[][2] = {{"203.0.113.0/25", "https://low.example.net/"},
                                          {"203.0.113.0/24", "https://all.example.net/"}};
    lis_table *table = lis_table_new();
    for (size_t i = 0; i < 2; i++) {
        lis_prefix prefix;
        require(lis_prefix_parse(rows[i][0], strlen(rows[i][0]), &prefix, NULL) &&
                    lis_table_add(table, &prefix, rows[i][1], strlen(rows[i][1]), NULL),
                "lis_table_add");
    }
    require(lis_table_seal(table), "lis_table_seal");
    const lis_table_entry *entries;
    const size_t count = lis_table_entries(table, &entries);
    for (size_t i = 0; i < count; i++) {
        printf("entry %u %s\n", entries[i].prefix.length, entries[i].uris->uris[0].data);
    }
    lis_core_set_tables(core, table, NULL);
}

static void look_up(lis_core *core)
{
    uv_loop_t *loop = uv_default_loop();
    lis_client *client = lis_client_new(core, loop);
    lis_lookup_options *explained = zeroed(sizeof *explained);
    *explained = (lis_lookup_options){.explain = true, .deadline_ms = 60000};
    lis_lookup_start(client, "192.0.2.75", strlen("192.0.2.75"), explained, print_result, NULL);
    free(explained);
    uv_run(loop, UV_RUN_DEFAULT);

    lis_batch *batch = NULL;
    lis_batch_options *options = zeroed(sizeof *options);
    *options =
        (lis_batch_options){.on_results = print_results, .on_ready = drain, .context = &batch};
    batch = lis_batch_open(client, options);
    free(options);
    const lis_text addresses[] = {{"2001:db8:1::1", 13}, {"203.0.113.9", 11}, {"x", 1}};
    for (size_t taken = 0; taken < 3 || lis_batch_waiting(batch) > 0; drain(&batch)) {
        taken += lis_batch_push(batch, addresses + taken, 3 - taken);
        uv_run(loop, UV_RUN_DEFAULT);
    }
    lis_batch_close(batch);
    lis_client_close(client, NULL, NULL);
    uv_run(loop, UV_RUN_DEFAULT);
    uv_loop_close(loop);
}

static void use_held(lis_core *core)
{
    lis_held_config *config = zeroed(sizeof *config);
    lis_held_config_init(config);
    lis_held *held = lis_held_new(core, config, NULL);
    require(held != NULL, "lis_held_new");
    lis_held_stats *stats = zeroed(sizeof *stats);
    lis_held_get_stats(held, stats);
    printf("held %u %d\n", config->max_redirects, (int)stats->active);

    /* Unusable, so nothing is sent. */
    const char *uri = "no URI";
    lis_device_options *options = zeroed(sizeof *options);
    *options = (lis_device_options){.static_uris = {&uri, 1}, .on_result = print_result};
    printf("device %d\n", lis_device_find(core, held, options, NULL));
    lis_held_free(held);
    free(options);
    free(stats);
    free(config);
}

int main(int argc, char **argv)
{
    require(argc == 2, "usage: caller RESOLVER");
    const char *resolver = argv[1];
    lis_config *config = zeroed(sizeof *config);
    lis_config_init(config);
    config->resolvers = (lis_strings){&resolver, 1};
    lis_core *core = lis_core_new(config, NULL);
    free(config);
    require(core != NULL, "lis_core_new");

    set_table(core);
    look_up(core);
    use_held(core);

    lis_stats *stats = zeroed(sizeof *stats);
    lis_core_stats(core, stats);
    printf("resolvers %zu %d\n", stats->resolver_count,
           strcmp(stats->resolvers[0].address, resolver) == 0);
    free(stats);
    lis_core_free(core);
    return 0;
}
