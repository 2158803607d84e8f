/* Results as text, JSON, NDJSON or CSV, appended to a buffer that the caller owns. A writer holds
 * no memory of its own. A failed allocation shows in the buffer's `failed`. */
#ifndef LISFIND_FORMATS_WRITE_WRITER_H
#define LISFIND_FORMATS_WRITE_WRITER_H

#include "base/byte_buffer.h"
#include "lisfind.h"

#define CSV_KEYS "address,status,lis,alternatives,prefix,ttl,flags,reason"
#define CSV_AS_KEYS "asn,as_name"

typedef enum output_format { FORMAT_TEXT, FORMAT_JSON, FORMAT_NDJSON, FORMAT_CSV } output_format;

/* Reads "text", "json", "ndjson" or "csv". */
bool output_format_parse(const char *name, size_t length, output_format *format);
const char *output_format_media_type(output_format format);

static inline bool output_format_is_json(output_format format)
{
    return format == FORMAT_JSON || format == FORMAT_NDJSON;
}

/* A list of results: begin, write any number of times, end. Steps are written in every format but
 * CSV. An NDJSON list of one is a single result's reply. */
typedef struct result_writer {
    output_format format;
    bool has_results;
    lis_client *as_client; /* unless NULL, each result ends with its AS from this client's data */
    bool keeps_input;      /* each result has the input's other columns, if only as empty ones */
    size_t kept_columns;
} result_writer;

/* A writer that shows each result's AS if the client has AS data now. `client` may be NULL. */
result_writer result_writer_new(output_format format, lis_client *client);

/* What the reader had to say of one entry. */
typedef struct result_note {
    lis_text kept;          /* from write_kept_cells */
    lis_text ambiguous_row; /* unless empty, the result is that of a row in doubt */
} result_note;

void result_writer_begin(const result_writer *writer, byte_buffer *out);
/* `notes` is NULL, or has one for each result. */
void result_writer_write(result_writer *writer, byte_buffer *out, const lis_result *results,
                         const result_note *notes, size_t count);
void result_writer_end(const result_writer *writer, byte_buffer *out);

#endif
