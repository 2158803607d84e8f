/* The steps of an explained look-up, appended to a buffer that the caller owns. */
#ifndef LISFIND_FORMATS_WRITE_STEPS_H
#define LISFIND_FORMATS_WRITE_STEPS_H

#include "base/byte_buffer.h"
#include "lisfind.h"

/* A JSON array on one line. Each step has name, source, reply, prefix_length, depth, dnssec, ttl,
 * elapsed_ms and records; each record has record, used and verdict. */
void write_steps_json(byte_buffer *out, const lis_step *steps, size_t count);
/* Indented lines for a person. */
void write_steps_text(byte_buffer *out, const lis_step *steps, size_t count);

#endif
