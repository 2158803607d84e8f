/* The queries that wait for a reply on one socket, and the matching of replies to them by id and
 * question (RFC 5452 section 9.1). No two have the same id. There are no sockets and no clock here.
 *
 * The table owns a query until it is taken out. The taker then frees it with free(). */
#ifndef LIS_RESOLVER_OPEN_QUERIES_H
#define LIS_RESOLVER_OPEN_QUERIES_H

#include "base/list.h"
#include "naptr/message.h"

/* At most half of all ids are in use, so that a free one is soon drawn. */
enum { MAX_OPEN_QUERIES = 32768, QUERY_BUCKETS = 1024 };

struct open_query {
    struct link link;
    struct open_query *next_in_bucket;
    struct attempt *attempt;
    microseconds deadline;
    uint16_t length;
    uint8_t bytes[];
};

struct open_queries {
    struct link by_age; /* oldest first */
    size_t count;
    struct open_query *buckets[QUERY_BUCKETS];
};

/* A reply as the asker reads it. `message` is borrowed, or points to `rebuilt`. */
struct matched_reply {
    const uint8_t *message;
    size_t length;
    uint8_t rebuilt[QUERY_SIZE];
};

/* For a zeroed table. */
void open_queries_init(struct open_queries *queries);

bool open_queries_use_id(struct open_queries *queries, const uint8_t *query);

/* Copies a query from query_write, whose id is not in use. NULL when full or out of memory. */
struct open_query *open_queries_add(struct open_queries *queries, const uint8_t *query,
                                    size_t length);

/* NULL when there is none. */
struct open_query *open_queries_oldest(struct open_queries *queries);
void open_queries_take(struct open_queries *queries, struct open_query *query);

/* Takes out the query that a message answers, or returns NULL. Any bytes are safe.
 *
 * Some servers send an error, or a call to use TCP, with no question. Such a reply is matched by
 * its id alone and gets the question put back. It can never count as an answer. */
struct open_query *open_queries_match(struct open_queries *queries, const uint8_t *message,
                                      size_t length, struct matched_reply *reply);

static inline struct open_query *open_query_of(struct link *link)
{
    return CONTAINER_OF(link, struct open_query, link);
}

#endif
