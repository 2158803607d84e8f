/* The input's own columns, as they go before or into a result. All is appended to a buffer that the
 * caller owns. */
#ifndef LISFIND_FORMATS_WRITE_KEPT_H
#define LISFIND_FORMATS_WRITE_KEPT_H

#include "base/fields.h"
#include "formats/write/writer.h"

/* In JSON, the members of the "input" object. Otherwise each value and a delimiter. */
void write_kept_cells(byte_buffer *out, output_format format, const fields *kept);
/* The start of a CSV header. A name that the result has too gets "input_" before it. */
void write_kept_headings(byte_buffer *out, const fields *headings, bool shows_as);

#endif
