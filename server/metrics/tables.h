/* The metrics of a core's tables and AS data. A file that is not loaded has no series. */
#ifndef LISFIND_METRICS_TABLES_H
#define LISFIND_METRICS_TABLES_H

#include <lisfind.h>
#include <stdio.h>

void metrics_print_tables(FILE *out, lis_core *core);

#endif
