/* The load generator. It sends look-ups to a port on loopback, checks every answer, and prints its
 * counts and latencies as one JSON object. The arguments are described in driver/load.py.
 *
 * Without a rate, each connection sends its next request when the last is answered. With one,
 * requests fall due on a fixed schedule and latency counts from then, so a server that stalls is
 * charged for every request that the stall held up. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/prctl.h>

#include "load/connection.h"

enum {
    EVENTS_PER_TURN = 256,
    TICK_MS = 5,         /* how often overdue requests are looked for */
    IDLE_LIMIT_MS = 2000 /* reusing an older connection could race the server's closing it */
};

typedef struct load {
    uint16_t port;
    SSL_CTX *tls;
    bool reconnect;
    uint32_t rate;
    uint64_t patience_ns; /* a request unanswered for this long is given up */
    bool leaving;         /* and that is on purpose, so nothing is lost */
    uint64_t late_ns;
    uint64_t start_ns;
    uint64_t stop_ns;

    workload *workload;
    int epoll;
    connection *connections;
    uint32_t connection_count;
    connection **idle; /* a stack, so that few connections do all the work when few are enough */
    uint32_t idle_count;

    uint64_t started;
    uint64_t late;
    uint64_t departures;
    tally tally;
    uint64_t *latencies_ns;
    size_t latency_count;
    size_t latency_capacity;
} load;

static volatile sig_atomic_t asked_to_stop;

static void on_signal(int number)
{
    (void)number;
    asked_to_stop = 1;
}

static uint64_t now_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

static void record_latency(load *self, uint64_t latency_ns)
{
    if (self->latency_count == self->latency_capacity) {
        self->latency_capacity = 2 * self->latency_capacity + 4096;
        self->latencies_ns =
            reallocate(self->latencies_ns, self->latency_capacity, sizeof *self->latencies_ns);
    }
    self->latencies_ns[self->latency_count++] = latency_ns;
    self->late += self->late_ns > 0 && latency_ns > self->late_ns;
}

static void release(load *self, connection *used, bool reusable)
{
    if (!reusable) {
        connection_close(used);
    }
    workload_give_back(self->workload, used->request);
    used->request = NULL;
    self->idle[self->idle_count++] = used;
}

static void advance(load *self, connection *active, bool readable)
{
    progress state = connection_advance(active, readable);
    if (state == PROGRESS_WAITING) {
        return;
    }
    if (state == PROGRESS_DONE) {
        record_latency(self, now_ns() - active->due_ns);
    }
    check_end(&active->check);
    release(self, active,
            state == PROGRESS_DONE && !self->reconnect && active->sent == active->request->size &&
                http_should_keep_alive(&active->parser));
}

static uint64_t next_due_ns(const load *self)
{
    return self->rate ? self->start_ns + self->started * NS_PER_SECOND / self->rate : now_ns();
}

static bool has_more(const load *self)
{
    return !asked_to_stop && workload_has_more(self->workload) && next_due_ns(self) < self->stop_ns;
}

static void start_request(load *self)
{
    connection *chosen = self->idle[--self->idle_count];
    connection_begin(chosen, workload_take(self->workload), &self->tally);
    uint64_t due_ns = next_due_ns(self);
    if (due_ns > chosen->due_ns + (uint64_t)IDLE_LIMIT_MS * NS_PER_MS) {
        connection_close(chosen);
    }
    chosen->due_ns = due_ns;
    self->started++;
    if (!chosen->is_open) {
        connection_open(chosen, self->epoll, self->port, self->tls);
    }
    advance(self, chosen, false);
}

static void give_up_overdue(load *self)
{
    uint64_t now = now_ns();
    for (uint32_t i = 0; i < self->connection_count; i++) {
        connection *active = &self->connections[i];
        if (active->request == NULL || now < active->due_ns + self->patience_ns) {
            continue;
        }
        if (self->leaving) {
            self->departures++;
        } else {
            check_end(&active->check);
        }
        release(self, active, false);
    }
}

static void handle_events(load *self, uint64_t until_ns)
{
    struct epoll_event events[EVENTS_PER_TURN];
    uint64_t now = now_ns();
    struct timespec wait = {.tv_nsec = until_ns > now ? (long)(until_ns - now) : 0};
    int count = epoll_pwait2(self->epoll, events, EVENTS_PER_TURN, &wait, NULL);
    for (int i = 0; i < count; i++) {
        connection *ready = events[i].data.ptr;
        if (ready->request != NULL) {
            advance(self, ready, (events[i].events & ~(uint32_t)EPOLLOUT) != 0);
        } else if (events[i].events & EPOLLRDHUP) {
            connection_close(ready);
        }
    }
}

static bool can_start(const load *self)
{
    return self->idle_count > 0 && has_more(self);
}

static void run(load *self)
{
    uint64_t tick_ns = 0;
    while (has_more(self) || self->idle_count < self->connection_count) {
        while (can_start(self) && (self->rate == 0 || next_due_ns(self) <= now_ns())) {
            start_request(self);
        }
        if (now_ns() >= tick_ns) {
            give_up_overdue(self);
            tick_ns = now_ns() + (uint64_t)TICK_MS * NS_PER_MS;
        }
        bool due_first = can_start(self) && next_due_ns(self) < tick_ns;
        handle_events(self, due_first ? next_due_ns(self) : tick_ns);
    }
}

static int compare_latencies(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* By nearest rank. */
static double percentile_ms(const load *self, size_t per_thousand)
{
    size_t rank = (self->latency_count * per_thousand + 999) / 1000;
    return rank == 0 ? 0 : (double)self->latencies_ns[rank - 1] / NS_PER_MS;
}

static void print_report(load *self)
{
    const tally *counts = &self->tally;
    double seconds = (double)(now_ns() - self->start_ns) / NS_PER_SECOND;
    if (self->latency_count > 0) {
        qsort(self->latencies_ns, self->latency_count, sizeof(uint64_t), compare_latencies);
    }
    printf("{\"right\":%" PRIu64 ",\"stale\":%" PRIu64 ",\"degraded\":%" PRIu64
           ",\"failed\":%" PRIu64 ",\"refused\":%" PRIu64 ",\"wrong\":%" PRIu64 ",\"lost\":%" PRIu64
           ",\"late\":%" PRIu64 ",\"departures\":%" PRIu64 ",\"result_bytes\":%" PRIu64,
           counts->right, counts->stale, counts->degraded, counts->failed, counts->refused,
           counts->wrong, counts->lost, self->late, self->departures, counts->result_bytes);
    printf(",\"seconds\":%f,\"p50_ms\":%f,\"p99_ms\":%f,\"p999_ms\":%f,\"max_ms\":%f}\n", seconds,
           percentile_ms(self, 500), percentile_ms(self, 990), percentile_ms(self, 999),
           percentile_ms(self, 1000));
}

static workload *workload_from_arguments(void)
{
    static const char *const orders[] = {"random", "skewed", "once", "cycle", NULL};
    workload_options options = {.population = argument_choice("population", population_names),
                                .first = argument_number("first", 0),
                                .count = argument_number("count", 1),
                                .order = argument_choice("order", orders),
                                .batch_size = argument_number("batch_size", 0),
                                .json_input = argument_number("json_input", 0),
                                .ndjson_output = argument_number("ndjson_output", 0),
                                .deadline_ms = argument_number("deadline_ms", 0),
                                .seed = argument_number("seed", 1)};
    return workload_new(&options);
}

static void set_up(load *self)
{
    self->port = (uint16_t)argument_number("port", 0);
    self->reconnect = argument_number("reconnect", 0);
    self->rate = argument_number("rate", 0);
    self->patience_ns = (uint64_t)argument_number("patience_ms", 60000) * NS_PER_MS;
    self->leaving = argument_number("leaving", 0);
    self->late_ns = (uint64_t)argument_number("late_ms", 0) * NS_PER_MS;
    self->connection_count = argument_number("connections", 1);
    self->workload = workload_from_arguments();
    check_set_up(argument_number("ready_result_size", 0), argument_number("as_data", 0));
    if (argument_number("tls", 0)) {
        self->tls = SSL_CTX_new(TLS_client_method());
        require(self->tls != NULL, "set up TLS");
    }
    self->epoll = epoll_create1(0);
    require(self->epoll >= 0, "create an epoll set");
    self->connections = allocate(self->connection_count, sizeof(connection));
    self->idle = allocate(self->connection_count, sizeof(connection *));
    for (uint32_t i = 0; i < self->connection_count; i++) {
        self->idle[self->idle_count++] = &self->connections[i];
    }
}

static void tear_down(load *self)
{
    for (uint32_t i = 0; i < self->connection_count; i++) {
        connection_close(&self->connections[i]);
    }
    SSL_CTX_free(self->tls);
    workload_free(self->workload);
    free(self->connections);
    free(self->idle);
    free(self->latencies_ns);
}

int main(int argc, char **argv)
{
    load self = {0};
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTERM, on_signal);
    prctl(PR_SET_TIMERSLACK, 1UL); /* the default would add 50 us to every scheduled request */
    arguments_begin(argc, argv);
    set_up(&self);
    uint64_t duration_ns = (uint64_t)argument_number("duration_ms", 1000) * NS_PER_MS;
    arguments_end();

    puts("ready");
    fflush(stdout);
    self.start_ns = now_ns();
    self.stop_ns = self.start_ns + duration_ns;
    run(&self);
    print_report(&self);
    tear_down(&self);
    return 0;
}
