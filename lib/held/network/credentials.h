/* The client certificate that some LISs are shown. It is read into memory once, so a file that is
 * being replaced is never half used. Each transfer takes its own copy. */
#ifndef LIS_HELD_CREDENTIALS_H
#define LIS_HELD_CREDENTIALS_H

#include "lisfind_held.h"

#include <curl/curl.h>

/* Gives the handle the certificate, if there is one for this host. False when out of memory. */
bool held_credentials_apply(lis_held *held, CURL *easy, const char *host);

#endif
