/* h2o's http2_internal.h includes a header of this name, which Debian does not ship. The adapter
 * never looks into h2o's table of streams, so empty macros are enough for it to compile. */
#ifndef LISFIND_HTTP_ADAPTER_INCLUDE_KHASH_H
#define LISFIND_HTTP_ADAPTER_INCLUDE_KHASH_H

typedef unsigned khiter_t;

#define KHASH_MAP_INIT_INT64(name, value)
#define khash_t(name) void
#define kh_get(name, table, key) 0
#define kh_end(table) 0
#define kh_val(table, position) NULL

#endif
