/* What each column of a table says about a row's network, going by its heading and by a sample of
 * the rows. Prefix tables and AS data share this. Nothing is allocated. */
#ifndef LISFIND_FORMATS_TABLES_ROLES_H
#define LISFIND_FORMATS_TABLES_ROLES_H

#include "formats/tables/table_text.h"

typedef enum column_role {
    ROLE_UNKNOWN,
    ROLE_NOTE,     /* known to be something else, such as a VLAN or a gateway */
    ROLE_NETWORK,  /* "network" or "range", which may hold a length instead */
    ROLE_PREFIX,   /* "prefix", "subnet" or "cidr", likewise */
    ROLE_FIRST,    /* address of a range */
    ROLE_LAST,     /* address of a range, or the broadcast address */
    ROLE_LENGTH,   /* or netmask */
    ROLE_WILDCARD, /* a netmask with its bits inverted */
    ROLE_SIZE,     /* could be a length or a count of addresses */
    ROLE_DOUBTFUL, /* its cells would fit as lengths or last addresses, but nothing says so */
    ROLE_AS,
    ROLE_NAME,
    ROLE_AS_NAME,
    ROLE_SPARE_URI /* "backup", "standby" and the like */
} column_role;

/* Columns are numbered from 1, and 0 is none. */
typedef struct table_columns {
    size_t network;
    size_t as;
    bool promises_network; /* the headings speak of networks, so a bare address is suspect */
    uint8_t roles[MAX_TABLE_COLUMNS + 1];
} table_columns;

/* Reads a header, with `rows` just after it. False when it names neither a network nor an AS, or
 * two columns could equally be the network. */
bool roles_from_header(const row_cells *header, row_cursor rows, table_columns *columns);
/* For a table with no header. Marks only the columns that are in doubt. */
void roles_without_header(row_cursor rows, table_columns *columns);

/* The first column with that role. */
size_t column_with(const table_columns *columns, column_role role);
/* In a row with no header: the cell that holds the network, and not its mask. */
size_t find_network_cell(const row_cells *of);
/* Whether the cell is a length that could be nothing else: /24, or 255.255.255.0. */
bool is_plain_mask(lis_text text);

#endif
