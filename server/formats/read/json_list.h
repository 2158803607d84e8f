/* The entries of JSON, read as the text arrives: the strings or the objects of `[...]` or of
 * `{"addresses":[...]}`, or objects one after another.
 *
 * yajl checks the grammar, one token at a time. For speed, a run of `"plain",` after a comma in the
 * list bypasses yajl, whose state would be the same after it. The owner calls json_list_free. */
#ifndef LISFIND_FORMATS_READ_JSON_LIST_H
#define LISFIND_FORMATS_READ_JSON_LIST_H

#include "formats/read/decoder.h"
#include "formats/read/entries.h"
#include "formats/read/options.h"

typedef struct json_list json_list;

/* NULL when out of memory. */
json_list *json_list_new(const read_options *options);
/* Adds entries until they are full (READ_ON) or the view holds no more (READ_NEEDS_INPUT). */
read_status json_list_read(json_list *self, decoder *input, bool has_paused, entries *found,
                           refusal *error);
/* Whether it holds objects back until it has seen more of them. */
bool json_list_is_sampling(const json_list *self);
void json_list_free(json_list *self);

#endif
