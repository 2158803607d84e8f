/* The role that a column's heading gives it. */
#ifndef LISFIND_FORMATS_TABLES_ROLE_WORDS_H
#define LISFIND_FORMATS_TABLES_ROLE_WORDS_H

#include "formats/tables/roles.h"

/* Every word must be known, so "Subnet mask" and "PREFIXLEN" are lengths and "Cable length" is
 * not. */
column_role role_of_heading(lis_text heading);

#endif
