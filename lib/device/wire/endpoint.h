/* HOST[:PORT], alone or inside an http(s) URI. An IPv6 host is in brackets when a port follows. */
#ifndef DEVICE_ENDPOINT_H
#define DEVICE_ENDPOINT_H

#include "device/wire/domain.h"
#include "lisfind.h"

typedef struct device_endpoint {
    char host[DOMAIN_TEXT_SIZE]; /* without brackets */
    lis_address address;         /* family 0 when the host is a name; has no port */
    uint16_t port;               /* 0 when none is given */
} device_endpoint;

bool device_endpoint_parse(const char *text, size_t length, device_endpoint *endpoint);
/* Refuses a URI with user information, which parsers disagree about. */
bool device_endpoint_of_uri(const char *uri, device_endpoint *endpoint);

#endif
