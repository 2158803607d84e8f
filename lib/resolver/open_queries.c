#include "resolver/open_queries.h"

#include "base/cursor.h"
#include "base/text.h"

#include <stdlib.h>

enum { COUNTS_OFFSET = 4 };

void open_queries_init(struct open_queries *queries)
{
    list_init(&queries->by_age);
}

/* The place that points to the query with this message's id, or to NULL. Ids are random, so they
 * need no hashing. */
static struct open_query **place_of_id(struct open_queries *queries, const uint8_t *message)
{
    struct open_query **place = &queries->buckets[(message[0] << 8 | message[1]) % QUERY_BUCKETS];
    while (*place != NULL && memcmp((*place)->bytes, message, NS_INT16SZ) != 0) {
        place = &(*place)->next_in_bucket;
    }
    return place;
}

bool open_queries_use_id(struct open_queries *queries, const uint8_t *query)
{
    return *place_of_id(queries, query) != NULL;
}

struct open_query *open_queries_add(struct open_queries *queries, const uint8_t *query,
                                    size_t length)
{
    struct open_query *added =
        queries->count < MAX_OPEN_QUERIES ? malloc(sizeof *added + length) : NULL;
    if (added == NULL) {
        return NULL;
    }
    *added = (struct open_query){.length = (uint16_t)length};
    memcpy(added->bytes, query, length);
    list_init(&added->link);
    list_move_last(&queries->by_age, &added->link);
    *place_of_id(queries, query) = added;
    queries->count++;
    return added;
}

struct open_query *open_queries_oldest(struct open_queries *queries)
{
    return list_is_empty(&queries->by_age) ? NULL : open_query_of(queries->by_age.next);
}

void open_queries_take(struct open_queries *queries, struct open_query *query)
{
    *place_of_id(queries, query->bytes) = query->next_in_bucket;
    list_remove(&query->link);
    queries->count--;
}

/* The question of a query of ours: all between the header and the OPT record, if it has one. */
static struct cursor question_of(const struct open_query *query)
{
    const size_t opt_size = query->bytes[NS_HFIXEDSZ - 1] != 0 ? OPT_RECORD_SIZE : 0;
    return cursor_over(query->bytes + NS_HFIXEDSZ, query->length - NS_HFIXEDSZ - opt_size);
}

/* A server may change the case of the name's letters. */
static bool starts_with_question(struct cursor body, struct cursor question)
{
    if (body.left < question.left) {
        return false;
    }
    if (memcmp(body.at, question.at, question.left) == 0) {
        return true;
    }
    const size_t name_length = question.left - NS_QFIXEDSZ;
    return text_equals_ignoring_case((lis_text){(const char *)body.at, name_length},
                                     (lis_text){(const char *)question.at, name_length}) &&
           memcmp(body.at + name_length, question.at + name_length, NS_QFIXEDSZ) == 0;
}

static bool may_lack_question(unsigned flags)
{
    const unsigned rcode = flags & DNS_RCODE;
    return (flags & DNS_RESPONSE) != 0 &&
           ((flags & DNS_TRUNCATED) != 0 || (rcode != ns_r_noerror && rcode != ns_r_nxdomain));
}

static void rebuild(struct matched_reply *reply, struct cursor question)
{
    uint8_t *end = mempcpy(reply->rebuilt, reply->message, COUNTS_OFFSET);
    end = put_number(put_number(end, 1, 2), 0, 6); /* one question and no records */
    memcpy(end, question.at, question.left);
    reply->message = reply->rebuilt;
    reply->length = NS_HFIXEDSZ + question.left;
}

struct open_query *open_queries_match(struct open_queries *queries, const uint8_t *message,
                                      size_t length, struct matched_reply *reply)
{
    struct open_query *query = length >= NS_HFIXEDSZ ? *place_of_id(queries, message) : NULL;
    if (query == NULL) {
        return NULL;
    }
    reply->message = message;
    reply->length = length;
    const unsigned questions = (unsigned)message[COUNTS_OFFSET] << 8 | message[COUNTS_OFFSET + 1];
    const struct cursor body = cursor_over(message + NS_HFIXEDSZ, length - NS_HFIXEDSZ);
    /* A bare header may still count the question that it leaves out. */
    if ((questions == 0 || body.left == 0) && may_lack_question(reply_flags(message, length))) {
        rebuild(reply, question_of(query));
    } else if (questions != 1 || !starts_with_question(body, question_of(query))) {
        return NULL;
    }
    open_queries_take(queries, query);
    return query;
}
