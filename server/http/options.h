/* Checks the service's options and loads the files that they name. Nothing here starts a worker or
 * calls h2o, so `lisfind check` needs neither. The caller releases each access that it gets. */
#ifndef LISFIND_HTTP_OPTIONS_H
#define LISFIND_HTTP_OPTIONS_H

#include "http/access/access.h"
#include "http/endpoint.h"

/* Fills the empty `endpoints`. NULL on failure. */
http_access *http_options_read(const http_options *options, http_endpoints *endpoints,
                               lis_error *error);
/* NULL on failure, as when an endpoint beyond loopback would have no access control. */
http_access *http_options_load_access(const http_endpoints *endpoints,
                                      const http_access_options *access, lis_error *error);

#endif
