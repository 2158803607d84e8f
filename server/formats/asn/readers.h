/* The two kinds of AS data file. Each call begins a file in `data` and adds its entries. After a
 * failure, whose message starts with `name`, the data is good only for freeing. */
#ifndef LISFIND_FORMATS_ASN_READERS_H
#define LISFIND_FORMATS_ASN_READERS_H

#include "formats/asn/file_copy.h"
#include "lisfind_asn.h"

bool is_mmdb(lis_text bytes);
bool asn_read_mmdb(lis_asn_data *data, const char *name, const file_copy *file, lis_error *error);
/* pfx2as, or ranges or prefixes in CSV or TSV. */
bool asn_read_text(lis_asn_data *data, const char *name, const file_copy *file, lis_error *error);

#endif
