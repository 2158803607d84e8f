/* Fills a caller's lis_error. */
#ifndef LIS_BASE_ERROR_H
#define LIS_BASE_ERROR_H

#include "lisfind.h"

/* `error` may be NULL. */
__attribute__((format(printf, 2, 3))) void error_set(lis_error *error, const char *format, ...);

#endif
