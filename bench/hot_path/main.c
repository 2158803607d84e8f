/* The library's hot path with no HTTP: from an address's text to its result, in batches. It fills a
 * cache from a DNS server on loopback to `smallest` addresses, then to ten times as many, and so on
 * up to `largest`. At each size it times `rounds` rounds, and prints one JSON object for each. */
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>

#include "hot_path/caller.h"

enum { THREAD_LIMIT = 2, STRIDE = 1 << 14 };

typedef struct runner {
    pthread_t thread;
    unsigned cpu;
    lis_core *core;
    questions asked;
    uint64_t duration_ns;
    bool is_control;

    uint64_t done;
    uint64_t wrong;
    uint64_t cpu_ns;
    uint64_t wall_ns;
} runner;

static void pin_to(unsigned cpu)
{
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(cpu, &only);
    require(sched_setaffinity(0, sizeof only, &only) == 0, "pin a thread");
}

/* Work that shares nothing, to show how much the machine itself gains from a second thread. */
static uint64_t parse_only(const questions *asked, uint32_t first)
{
    uint64_t wrong = 0;
    for (uint32_t i = first; i < first + STRIDE; i++) {
        lis_address address;
        lis_text text = asked->texts[i];
        wrong += lis_address_parse(text.data, text.length, &address) != LIS_REASON_NONE;
    }
    return wrong;
}

static void *run(void *argument)
{
    runner *self = argument;
    pin_to(self->cpu);
    caller *asker = caller_new(self->core);
    uint64_t done = 0;
    uint64_t wrong = 0;
    uint64_t cpu_start = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    uint64_t wall_start = clock_ns(CLOCK_MONOTONIC);
    do {
        uint32_t first = (uint32_t)(done % self->asked.count);
        wrong += self->is_control ? parse_only(&self->asked, first)
                                  : caller_ask(asker, &self->asked, first, STRIDE);
        done += STRIDE;
        self->wall_ns = clock_ns(CLOCK_MONOTONIC) - wall_start;
    } while (self->wall_ns < self->duration_ns);
    self->cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_start;
    self->done = done;
    self->wrong += wrong;
    caller_free(asker);
    return NULL;
}

/* Returns the addresses that all the threads did in a second of the wall clock. */
static double run_threads(runner *runners, unsigned count, bool is_control)
{
    for (unsigned i = 0; i < count; i++) {
        runners[i].is_control = is_control;
        require(pthread_create(&runners[i].thread, NULL, run, &runners[i]) == 0, "start a thread");
    }
    double rate = 0;
    for (unsigned i = 0; i < count; i++) {
        pthread_join(runners[i].thread, NULL);
        rate += (double)runners[i].done * NS_PER_SECOND / (double)runners[i].wall_ns;
    }
    return rate;
}

static uint64_t cache_misses(lis_core *core)
{
    lis_stats stats;
    lis_core_stats(core, &stats);
    return stats.cache_misses;
}

/* Beside the mean of the two cores alone, as one virtual core is often slower than the other. */
static double gain_from_two_threads(runner *runners, bool is_control, double *ns_alone)
{
    double first = run_threads(runners, 1, is_control);
    *ns_alone = (double)runners->cpu_ns / (double)runners->done;
    double both = run_threads(runners, 2, is_control);
    double second = run_threads(runners + 1, 1, is_control);
    return 2 * both / (first + second);
}

static void time_round(runner *runners, uint32_t cached)
{
    uint64_t misses_before = cache_misses(runners->core);
    double ns;
    double control_ns;
    double gain = gain_from_two_threads(runners, false, &ns);
    double control_gain = gain_from_two_threads(runners, true, &control_ns);
    printf("{\"cached\":%u,\"ns\":%f,\"gain\":%f,\"control_gain\":%f,\"wrong\":%" PRIu64
           ",\"misses\":%" PRIu64 "}\n",
           cached, ns, gain, control_gain, runners[0].wrong + runners[1].wrong,
           cache_misses(runners->core) - misses_before);
    fflush(stdout);
}

/* Returns how many answers were wrong. */
static uint64_t fill(lis_core *core, uint32_t first, uint32_t end)
{
    questions asked = questions_in_order(first, end - first);
    caller *asker = caller_new(core);
    uint64_t wrong = caller_ask(asker, &asked, 0, asked.count);
    caller_free(asker);
    questions_free(&asked);
    return wrong;
}

static lis_core *core_new(const char *resolver)
{
    lis_config config;
    lis_error error;
    lis_config_init(&config);
    config.resolvers = (lis_strings){&resolver, 1};
    lis_core *core = lis_core_new(&config, &error);
    if (core == NULL) {
        die("%s", error.message);
    }
    return core;
}

int main(int argc, char **argv)
{
    arguments_begin(argc, argv);
    char resolver[WORLD_TEXT_SIZE];
    snprintf(resolver, sizeof resolver, "127.0.0.1:%u", argument_number("port", 0));
    uint32_t smallest = argument_number("smallest", 100000);
    uint32_t largest = argument_number("largest", smallest);
    uint32_t rounds = argument_number("rounds", 1);
    uint32_t asked_count = argument_number("strides", 128) * STRIDE;
    runner shared = {.core = core_new(resolver),
                     .duration_ns = (uint64_t)argument_number("duration_ms", 200) * NS_PER_MS};
    runner runners[THREAD_LIMIT] = {shared, shared};
    runners[0].cpu = argument_number("first_cpu", 0);
    runners[1].cpu = argument_number("second_cpu", 1);
    arguments_end();

    for (uint32_t had = 0, cached = smallest; cached <= largest; had = cached, cached *= 10) {
        runners[0].wrong += fill(shared.core, had, cached);
        for (unsigned i = 0; i < THREAD_LIMIT; i++) {
            runners[i].asked = questions_at_random(cached, asked_count, i);
        }
        for (uint32_t round = 0; round < rounds; round++) {
            time_round(runners, cached);
        }
        for (unsigned i = 0; i < THREAD_LIMIT; i++) {
            questions_free(&runners[i].asked);
        }
    }
    lis_core_free(shared.core);
    return 0;
}
