/* Results as text, JSON, NDJSON or CSV, appended to a buffer that the caller owns. A writer holds
 * no memory of its own. A failed allocation shows in the buffer's `failed`. */
#ifndef LISFIND_FORMATS_WRITE_WRITER_H
#define LISFIND_FORMATS_WRITE_WRITER_H

#include "base/byte_buffer.h"
#include "lisfind.h"

typedef enum output_format { FORMAT_TEXT, FORMAT_JSON, FORMAT_NDJSON, FORMAT_CSV } output_format;

/* Reads "text", "json", "ndjson" or "csv". */
bool output_format_parse(const char *name, size_t length, output_format *format);
const char *output_format_media_type(output_format format);

/* One result as a JSON object, with "steps" when it has any, and no line end. */
void write_result_json(byte_buffer *out, const lis_result *result);

/* A list of results. Start with {.format = ...}, then begin, write any number of times, end.
 * Steps are written in every format but CSV. */
typedef struct result_writer {
    output_format format;
    bool has_results;
} result_writer;

void result_writer_begin(const result_writer *writer, byte_buffer *out);
void result_writer_write(result_writer *writer, byte_buffer *out, const lis_result *results,
                         size_t count);
void result_writer_end(const result_writer *writer, byte_buffer *out);

#endif
