/* The strings of `[...]` or `{"addresses":[...]}`, read as the text arrives.
 *
 * yajl checks the grammar, one token at a time. For speed, a run of `"plain",` after a comma in the
 * list bypasses yajl, whose state would be the same after it. The owner calls json_list_free. */
#ifndef LISFIND_FORMATS_READ_JSON_LIST_H
#define LISFIND_FORMATS_READ_JSON_LIST_H

#include "formats/read/entries.h"

typedef struct json_list json_list;

/* NULL when out of memory. */
json_list *json_list_new(void);
/* Adds entries until they are full (READ_ON) or the view holds no more (READ_NEEDS_INPUT). */
read_status json_list_read(json_list *self, decoder *input, entries *found, lis_error *error);
void json_list_free(json_list *self);

#endif
