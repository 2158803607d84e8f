#include "cli/resources/budget.h"

enum { KIB = 1024, MIB = 1024 * KIB };

/* What each thing takes under load, beside request bodies and the cache. Freak input, such as rows
 * of a megabyte, can take more, which comes out of the part that stays free. */
enum {
    /* Results that queue behind a slow address, its reader's state, kept columns or a summary, and
     * two chunks of output. */
    BATCH_BYTES = 20 * MIB,
    /* The look-ups and queries in flight for all batches and calls together. */
    FLIGHT_BYTES = 12 * MIB,
    WORKER_BYTES = 3 * MIB,
    /* A worker's connections to LISs, if it may verify or relay. */
    PROBES_BYTES = 8 * MIB,
    /* With a request of the size that max_buffered does not count. TLS and HTTP/2 each add as much
     * again. */
    CONNECTION_BYTES = 40 * KIB
};

enum { MIN_CACHE_BYTES = 256 * KIB, MIN_BODY_BYTES = MIB, MIN_CONNECTIONS = 32 };

static size_t smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

static size_t minus(size_t bytes, size_t taken)
{
    return bytes - smaller(bytes, taken);
}

static size_t lowered(size_t wanted, size_t affordable, size_t least)
{
    return smaller(wanted, affordable > least ? affordable : least);
}

/* An eighth stays free for what nobody counts, such as the allocator's slack and the kernel's
 * socket buffers. A server also keeps room for a reload, which holds its tables twice. */
static size_t spendable(const memory_state *memory, bool serves)
{
    size_t room = minus(memory->room, memory->limit / 8 + FLIGHT_BYTES);
    return serves ? room - smaller(memory->resident, room / 2) : room;
}

size_t budget_cache(const memory_state *memory, size_t wanted, bool is_chosen, bool serves)
{
    size_t room = spendable(memory, serves);
    size_t share = minus(room, BATCH_BYTES);
    if (serves) {
        share = is_chosen ? share / 8 * 7 : room / 3;
    }
    /* The cache reserves a table of up to a quarter of its size, and touches little of it. */
    return lowered(wanted, memory->counts_reserved ? share / 5 * 4 : share, MIN_CACHE_BYTES);
}

size_t budget_workers(const memory_state *memory)
{
    return lowered(SIZE_MAX, memory->room / 8 / WORKER_BYTES, 1);
}

static size_t connection_bytes(const http_options *options)
{
    return (size_t)CONNECTION_BYTES * (1U + (options->access.tls_cert != NULL) + options->http2);
}

void budget_service(const memory_state *memory, size_t cache_bytes, http_options *options)
{
    http_limits *limits = &options->limits;
    size_t per_worker = WORKER_BYTES + (options->held != NULL ? PROBES_BYTES : 0);
    /* One batch may always run. */
    size_t left =
        minus(spendable(memory, true), cache_bytes + options->workers * per_worker + BATCH_BYTES);
    size_t more_batches = minus(limits->max_batches, 1);

    /* Connections, batches and bodies get a third each, and what one does not want goes on. */
    size_t each = connection_bytes(options);
    size_t for_bulk = smaller(left / 3 * 2, more_batches * BATCH_BYTES + limits->max_buffered);
    limits->max_connections =
        (uint32_t)lowered(limits->max_connections, (left - for_bulk) / each, MIN_CONNECTIONS);
    left = minus(left, limits->max_connections * each);

    size_t for_bodies = smaller(left / 2, limits->max_buffered);
    more_batches = smaller(more_batches, (left - for_bodies) / BATCH_BYTES);
    limits->max_batches = (uint32_t)smaller(limits->max_batches, more_batches + 1);

    limits->body_memory = lowered(SIZE_MAX, left - more_batches * BATCH_BYTES, MIN_BODY_BYTES);
    limits->max_buffered = smaller(limits->max_buffered, limits->body_memory);
}
