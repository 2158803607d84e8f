/* Reads the files of --asn-data, each told apart by its content. */
#ifndef LISFIND_FORMATS_ASN_ASN_FILES_H
#define LISFIND_FORMATS_ASN_ASN_FILES_H

#include "lisfind_asn.h"

/* Blocks. Returns sealed data, which the caller frees or hands to the core, or NULL with a message
 * that names the file. `in_use`, which may be NULL, describes the data that this is to replace: a
 * file that looks like only the start of its earlier self is refused. */
lis_asn_data *asn_files_load(lis_strings paths, const lis_asn_stats *in_use, lis_error *error);

#endif
