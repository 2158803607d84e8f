/* What the writers of each format share: the words of a result, rendered once, and room for a line.
 * Only writer.c calls them, after prepare_words. Everything is borrowed. */
#ifndef LISFIND_FORMATS_WRITE_LINES_H
#define LISFIND_FORMATS_WRITE_LINES_H

#include "formats/write/put.h"
#include "formats/write/writer.h"
#include "lisfind_asn.h"

_Static_assert((int)PUT_SLACK <= (int)LIS_JSON_PADDING, "put_padded reads past a list's JSON");

typedef struct phrase {
    char text[PUT_SLACK - 1];
    uint8_t length;
} phrase;

/* The reader gives one reason that the library does not know. */
enum { FLAG_SETS = 1 << LIS_FLAG_COUNT, REASON_AMBIGUOUS_ROW = LIS_REASON_COUNT };

/* Room for a result, apart from its address and URIs: three phrases, the keys, the prefix, the TTL,
 * the AS and the slack. */
enum {
    FIXED_ROOM = 3 * sizeof(phrase) + 80 + LIS_PREFIX_TEXT_SIZE + LONGEST_NUMBER + LIS_MAX_AS_TEXT +
                 PUT_SLACK
};

typedef struct vocabulary {
    phrase statuses[LIS_STATUS_COUNT];
    phrase flags[FLAG_SETS];
    phrase reasons[REASON_AMBIGUOUS_ROW + 1];
} vocabulary;

extern vocabulary json_words;
extern vocabulary bare_words;

void prepare_words(void);

static inline char *put_phrase(char *out, const phrase *words)
{
    const size_t half = sizeof *words / 2;
    copy_wide(out, (const char *)words);
    if (words->length > half) {
        copy_wide(out + half, (const char *)words + half);
    }
    return out + words->length;
}

/* Reserves room for a result in any format: its URIs are longest as JSON. */
static inline char *room_for(byte_buffer *out, const lis_result *result)
{
    const size_t uris = result->uris == NULL ? 0 : result->uris->json.length;
    const size_t room = FIXED_ROOM + result->text.length + uris;
    return out->capacity - out->length >= room ? out->data + out->length
                                               : byte_buffer_reserve(out, room);
}

static inline void end_at(byte_buffer *out, const char *end)
{
    out->length = (size_t)(end - out->data);
}

/* A result with all that goes around it. */
typedef struct line {
    const result_writer *writer;
    const lis_result *result;
    const lis_as *system;
    lis_text kept;
} line;

/* Results, and the AS of each or NULL. */
typedef struct run {
    const lis_result *results;
    const lis_as *const *systems;
    size_t count;
} run;

/* Each JSON result is followed by a comma in an array, and otherwise by a line end. */
void write_json_line(byte_buffer *out, const line *next);
/* The same for results with no notes, but faster. */
void write_json_run(const result_writer *writer, byte_buffer *out, run part);
/* A line of CSV or text. */
void write_delimited_line(byte_buffer *out, const line *next);

#endif
