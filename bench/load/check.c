#include "load/check.h"

#include <stdio.h>

enum { REPORTED_FAULTS = 5, LIS_TEXT_SIZE = 3 * WORLD_TEXT_SIZE };

/* Once a comparison fails, `matches` stays false. */
typedef struct cursor {
    const char *at;
    const char *end;
    bool matches;
} cursor;

#define EXPECT(text, literal) expect(text, literal, sizeof(literal) - 1)

typedef struct members {
    size_t size;
    char text[LIS_TEXT_SIZE];
} members;

static members lis_members[WORLD_LIS_COUNT];
static members endings[WORLD_LIS_COUNT]; /* what follows the reason, for each AS */
static bool has_as_data;

static char ready[READY_RESULT_LIMIT];
static size_t ready_size;

void check_set_up(size_t ready_result_size, bool with_as_data)
{
    has_as_data = with_as_data;
    ready_size = ready_result_size;
    if (ready_size > 0) {
        ready_result(ready, ready_size);
    }
    for (unsigned lis = 0; lis < WORLD_LIS_COUNT; lis++) {
        char best[WORLD_TEXT_SIZE];
        char backup[WORLD_TEXT_SIZE] = "";
        const char *quote = "";
        world_uri(lis, false, best);
        if (lis >= WORLD_FIRST_LIS_WITH_BACKUP) {
            world_uri(lis, true, backup);
            quote = "\"";
        }
        lis_members[lis].size =
            (size_t)snprintf(lis_members[lis].text, LIS_TEXT_SIZE,
                             "\"found\",\"lis\":\"%s\",\"alternatives\":[%s%s%s],\"prefix\":", best,
                             quote, backup, quote);
        unsigned asn = WORLD_FIRST_ASN + lis;
        endings[lis].size =
            (size_t)snprintf(endings[lis].text, LIS_TEXT_SIZE,
                             ",\"asn\":%u,\"as_name\":\"Example Network %u\"}", asn, asn);
    }
}

static inline bool expect(cursor *text, const char *wanted, size_t size)
{
    text->matches = text->matches && (size_t)(text->end - text->at) >= size &&
                    memcmp(text->at, wanted, size) == 0;
    text->at += text->matches ? size : 0;
    return text->matches;
}

/* Takes the result's last members and its brace off the end. */
static inline void expect_ending(cursor *text, const world_answer *answer)
{
    static const members brace = {1, "}"};
    const members *ending = has_as_data ? &endings[answer->as_lis] : &brace;
    text->matches = text->matches && (size_t)(text->end - text->at) >= ending->size &&
                    memcmp(text->end - ending->size, ending->text, ending->size) == 0;
    text->end -= text->matches ? ending->size : 0;
}

static inline void expect_ttl(cursor *text, unsigned most)
{
    EXPECT(text, ",\"ttl\":");
    const char *start = text->at;
    unsigned ttl = 0;
    while (text->at < text->end && *text->at >= '0' && *text->at <= '9' && ttl <= most) {
        ttl = ttl * 10 + (unsigned)(*text->at++ - '0');
    }
    text->matches = text->matches && text->at > start && ttl <= most;
    EXPECT(text, ",\"flags\":[");
}

static inline bool is_found(cursor text, unsigned lis, const char *prefix, size_t prefix_size,
                            unsigned ttl, const char *flags)
{
    expect(&text, lis_members[lis].text, lis_members[lis].size);
    EXPECT(&text, "\"");
    expect(&text, prefix, prefix_size);
    EXPECT(&text, "\"");
    expect_ttl(&text, ttl);
    expect(&text, flags, strlen(flags));
    return EXPECT(&text, "],\"reason\":null") && text.at == text.end;
}

static bool is_not_found(cursor text, unsigned ttl, const char *flags)
{
    EXPECT(&text, "\"not_found\",\"lis\":null,\"alternatives\":[],\"prefix\":null");
    expect_ttl(&text, ttl);
    expect(&text, flags, strlen(flags));
    return EXPECT(&text, "],\"reason\":\"no_record\"") && text.at == text.end;
}

static bool is_from_as_row(cursor text, unsigned lis)
{
    expect(&text, lis_members[lis].text, lis_members[lis].size);
    return EXPECT(&text, "null,\"ttl\":0,\"flags\":[\"static\"],\"reason\":null") &&
           text.at == text.end;
}

static bool is_failed(cursor text)
{
    return EXPECT(&text, "\"failed\",\"lis\":null,\"alternatives\":[],\"prefix\":null,\"ttl\":0,"
                         "\"flags\":[],\"reason\":\"");
}

static bool is_degraded(cursor text, const world_address *address)
{
    for (const uint8_t *length = world_lengths(address); *length; length++) {
        world_name name = world_name_at(address, *length);
        char prefix[WORLD_TEXT_SIZE];
        size_t size = world_prefix_text(address, *length, prefix);
        if (name.kind != NAME_EMPTY &&
            (is_found(text, name.lis, prefix, size, name.ttl, "\"degraded\"") ||
             is_found(text, name.lis, prefix, size, 0, "\"stale\",\"degraded\""))) {
            return true;
        }
    }
    return false;
}

static bool is_right(cursor text, const expectation *expected, const char *prefix)
{
    const world_answer *answer = &expected->answer;
    if (!answer->found && has_as_data) {
        return is_from_as_row(text, answer->as_lis);
    }
    if (!answer->found) {
        return answer->degraded ? is_failed(text) : is_not_found(text, answer->ttl, "");
    }
    if (answer->degraded) {
        return is_found(text, answer->lis, prefix, expected->prefix_size, answer->ttl,
                        "\"degraded\"");
    }
    return is_found(text, answer->lis, prefix, expected->prefix_size, answer->ttl, "");
}

static bool is_stale(cursor text, const expectation *expected, const char *prefix)
{
    const world_answer *answer = &expected->answer;
    return answer->found
               ? is_found(text, answer->lis, prefix, expected->prefix_size, 0, "\"stale\"")
               : is_not_found(text, 0, "\"stale\"");
}

static unsigned http_status_of(cursor text)
{
    return is_failed(text) ? 503 : EXPECT(&text, "\"found\"") ? 200 : 404;
}

/* Returns the count that the result belongs in. */
static uint64_t *judge(check *self, cursor text)
{
    tally *counts = self->tally;
    const expectation *expected = &self->request->expectations[self->next];
    const char *prefix = self->texts + expected->address_size;
    if (ready_size > 0) {
        return expect(&text, ready, ready_size) ? &counts->right : &counts->wrong;
    }
    expect_ending(&text, &expected->answer);
    EXPECT(&text, "{\"address\":\"");
    expect(&text, self->texts, expected->address_size);
    EXPECT(&text, "\",\"status\":");
    if (self->http_status != (self->request->is_batch ? 200 : http_status_of(text))) {
        return &counts->wrong;
    }
    if (is_right(text, expected, prefix)) {
        return &counts->right;
    }
    if (is_stale(text, expected, prefix)) {
        return &counts->stale;
    }
    if (is_failed(text)) {
        return &counts->failed;
    }
    world_address address = population_address(self->request->population, expected->index);
    return is_degraded(text, &address) ? &counts->degraded : &counts->wrong;
}

static void report(const check *self, const char *fault, const char *data, size_t size)
{
    static unsigned reported;
    if (reported++ >= REPORTED_FAULTS) {
        return;
    }
    fprintf(stderr, "%s (HTTP %u) at result %u of %u: %.*s\n", fault, self->http_status,
            self->next + 1, self->request->count, (int)size, data);
    if (self->next < self->request->count) {
        const expectation *expected = &self->request->expectations[self->next];
        fprintf(stderr, "  expected %.*s to be %s at %.*s, with lis-%03u and a TTL up to %u\n",
                expected->address_size, self->texts, expected->answer.found ? "found" : "not found",
                expected->prefix_size, self->texts + expected->address_size, expected->answer.lis,
                expected->answer.ttl);
    }
}

static void skip_line_ends(cursor *text)
{
    while (text->at < text->end && *text->at == '\n') {
        text->at++;
    }
}

/* Takes the body from one closing brace to the next: a separator and a result, or the end. */
static void check_piece(check *self, const char *data, size_t size)
{
    cursor text = {data, data + size, true};
    skip_line_ends(&text);
    if (self->next == self->request->count) {
        if (self->closed || !EXPECT(&text, "]}")) {
            report(self, "too many results", data, size);
            self->tally->wrong++;
        }
        self->closed = true;
        return;
    }
    if (self->request->is_wrapped) {
        self->next == 0 ? EXPECT(&text, "{\"results\":[") : EXPECT(&text, ",");
        skip_line_ends(&text);
    }
    uint64_t *count = judge(self, text);
    if (count == &self->tally->wrong) {
        report(self, "wrong answer", data, size);
    }
    (*count)++;
    self->tally->result_bytes += (size_t)(text.end - text.at);
    const expectation *expected = &self->request->expectations[self->next++];
    self->texts += expected->address_size + expected->prefix_size;
}

static void carry(check *self, const char *data, size_t size)
{
    size_t room = sizeof self->carry - self->carried; /* a longer result is wrong anyway */
    size = size < room ? size : room;
    memcpy(self->carry + self->carried, data, size);
    self->carried += size;
}

void check_begin(check *self, const request *sent, tally *counts)
{
    memset(self, 0, offsetof(check, carry));
    self->request = sent;
    self->tally = counts;
    self->texts = sent->texts;
    self->closed = !sent->is_wrapped;
}

void check_status(check *self, unsigned http_status, bool is_problem)
{
    self->http_status = http_status;
    self->refused = is_problem && (http_status == 429 || http_status == 503);
}

void check_body(check *self, const char *data, size_t size)
{
    const char *end = data + size;
    const char *brace = NULL;
    while (!self->refused && (brace = memchr(data, '}', (size_t)(end - data))) != NULL) {
        size_t piece_size = (size_t)(brace + 1 - data);
        if (self->carried > 0) {
            carry(self, data, piece_size);
            check_piece(self, self->carry, self->carried);
            self->carried = 0;
        } else {
            check_piece(self, data, piece_size);
        }
        data += piece_size;
    }
    carry(self, data, (size_t)(end - data));
}

void check_end(check *self)
{
    uint32_t missing = self->request->count - self->next;
    if (self->refused) {
        self->tally->refused += missing;
    } else if (missing > 0 || !self->closed) {
        report(self, "reply cut short", self->carry, self->carried);
        self->tally->lost += missing > 0 ? missing : 1;
    }
}
