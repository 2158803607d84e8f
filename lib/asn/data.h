/* What tables need of sealed AS data beyond the public calls. */
#ifndef LIS_ASN_DATA_H
#define LIS_ASN_DATA_H

#include "lisfind_asn.h"
#include "table/index.h"

/* The AS, or NULL, for each of up to INDEX_SLICE searches. */
void asn_data_find(const lis_asn_data *data, struct index_search *searches, size_t count,
                   const lis_as **found);

#endif
