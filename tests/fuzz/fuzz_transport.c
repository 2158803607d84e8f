/* Bytes from a resolver, cut into TCP frames and matched to open queries. */
#include "resolver/open_queries.h"
#include "resolver/stream.h"

#include <stdlib.h>

enum { QUERIES = 8 };

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

/* Their ids are 0, 1024, 2048 and so on, which share a bucket. The first is a probe. */
static void open_some(struct open_queries *queries)
{
    for (unsigned i = 0; i < QUERIES; i++) {
        uint8_t query[QUERY_SIZE];
        const struct dns_name name = name_of_prefix((struct bits){0}, LIS_IPV4, 8 + i % 4 * 8, 0);
        const size_t length = i == 0 ? query_write_probe(query) : query_write(&name, i % 2, query);
        put_number(query, (uint64_t)i * QUERY_BUCKETS, 2);
        require(open_queries_add(queries, query, length) != NULL);
    }
}

static void match(struct open_queries *queries, struct cursor message)
{
    static struct reply_space space;
    /* A copy, so that reading past its end is seen. */
    uint8_t *bytes = malloc(message.left + (message.left == 0));
    require(bytes != NULL);
    memcpy(bytes, message.at, message.left);
    struct matched_reply reply;
    struct open_query *query = open_queries_match(queries, bytes, message.left, &reply);
    if (query != NULL) {
        require(memcmp(reply.message, query->bytes, 2) == 0);
        require(!open_queries_use_id(queries, query->bytes));
        const enum outcome outcome = reply_read(reply.message, reply.length, &space).outcome;
        require(reply.message == bytes || outcome_is_failure(outcome));
    }
    free(query);
    free(bytes);
}

/* The frames must be the same however the bytes arrive. */
static void receive(struct open_queries *queries, struct cursor bytes, size_t piece)
{
    struct stream *stream = stream_new();
    require(stream != NULL);
    struct cursor whole = bytes;
    while (bytes.left > 0) {
        size_t size;
        uint8_t *room = stream_room(stream, &size);
        require(size > 0);
        const struct cursor arrived = cursor_take(&bytes, least(least(size, piece), bytes.left));
        memcpy(room, arrived.at, arrived.left);
        stream_note_received(stream, arrived.left);
        for (struct cursor message; stream_next(stream, &message);) {
            const struct cursor expected = cursor_take(&whole, cursor_u16(&whole));
            require(!expected.failed && expected.left == message.left &&
                    memcmp(expected.at, message.at, message.left) == 0);
            match(queries, message);
        }
    }
    require(cursor_take(&whole, cursor_u16(&whole)).failed);
    stream_free(stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct open_queries queries = {0};
    open_queries_init(&queries);
    open_some(&queries);
    struct cursor input = cursor_over(data, size);
    const size_t piece = cursor_u8(&input);
    receive(&queries, input, piece != 0 ? piece : SIZE_MAX);
    for (struct open_query *query; (query = open_queries_oldest(&queries)) != NULL; free(query)) {
        open_queries_take(&queries, query);
    }
    require(queries.count == 0);
    return 0;
}
