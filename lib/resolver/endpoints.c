#include "resolver/endpoints.h"

#include "address/parse.h"
#include "address/socket.h"
#include "base/error.h"
#include "base/text.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#define RESOLV_CONF "/etc/resolv.conf"

enum { DNS_PORT = 53 };

static void add(struct endpoints *endpoints, int family, const void *bytes, unsigned port,
                uint32_t scope)
{
    if (endpoints->count < LIS_MAX_RESOLVERS) {
        struct endpoint *endpoint = &endpoints->items[endpoints->count++];
        *endpoint = (struct endpoint){
            {.family = family == AF_INET ? LIS_IPV4 : LIS_IPV6, .port = (uint16_t)port}, scope};
        memcpy(endpoint->address.bytes, bytes, family_width(endpoint->address.family) / 8);
    }
}

/* `text` is HOST[:PORT]. An IPv6 address may have a %SCOPE. Returns 0 or an error of getaddrinfo.
 */
static int add_host(struct endpoints *endpoints, const char *text, bool may_be_name,
                    lis_error *error)
{
    lis_address address;
    uint8_t wire[WIRE_NAME_SIZE];
    char name[WIRE_NAME_SIZE + 1] = "";
    lis_host_port parts;
    const bool split = lis_host_port_split(text, strlen(text), &parts) &&
                       (parts.port != 0 || !parts.has_port) && parts.host.length < sizeof name;
    const lis_text host = parts.host;
    const unsigned port = parts.has_port ? parts.port : DNS_PORT;
    const bool numeric = split && address_parse_bare(text_before(host, text_find(host, "%")),
                                                     &address) == LIS_REASON_NONE;
    if (!numeric && (!may_be_name || !split || wire_of_domain(host, wire) == 0)) {
        error_set(error, "the resolver \"%s\" is not %s", text,
                  may_be_name ? "HOST or HOST:PORT" : "an IP address");
        return EAI_NONAME;
    }
    memcpy(name, host.data, host.length);

    const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM,
                                   .ai_flags = numeric ? AI_NUMERICHOST : 0};
    struct addrinfo *found;
    const int status = getaddrinfo(name, NULL, &hints, &found);
    if (status != 0) {
        error_set(error, "the resolver \"%s\": %s", text, gai_strerror(status));
        return status;
    }
    for (const struct addrinfo *each = found; each != NULL; each = each->ai_next) {
        union socket_address socket = {0};
        memcpy(&socket, each->ai_addr, least(each->ai_addrlen, sizeof socket));
        if (each->ai_family == AF_INET) {
            add(endpoints, AF_INET, &socket.ipv4.sin_addr, port, 0);
        } else {
            add(endpoints, AF_INET6, &socket.ipv6.sin6_addr, port, socket.ipv6.sin6_scope_id);
        }
    }
    freeaddrinfo(found);
    return 0;
}

/* Skips a name server that cannot be used, as the C library does. Returns 0 or an errno. */
static int add_name_servers(struct endpoints *endpoints, FILE *file, lis_error *skipped)
{
    static const char separators[] = " \t\r\n,";
    char *line = NULL;
    int failure = 0;
    for (size_t size = 0; failure == 0 && getline(&line, &size, file) >= 0;) {
        line[strcspn(line, "#;")] = '\0';
        char *rest;
        const char *word = strtok_r(line, separators, &rest);
        if (word == NULL || strcmp(word, "nameserver") != 0) {
            continue;
        }
        while (failure == 0 && (word = strtok_r(NULL, separators, &rest)) != NULL) {
            failure = add_host(endpoints, word, false, skipped) == EAI_MEMORY ? ENOMEM : 0;
        }
    }
    if (failure == 0 && !feof(file)) {
        failure = errno;
    }
    free(line);
    return failure;
}

/* Read here, as c-ares 1.18 drops an address with a scope and the C library keeps only three. */
static bool add_system_resolvers(struct endpoints *endpoints, lis_error *error)
{
    const size_t before = endpoints->count;
    lis_error skipped = {0};
    FILE *file = fopen(RESOLV_CONF, "re");
    int failure = file == NULL && errno != ENOENT ? errno : 0;
    if (file != NULL) {
        failure = add_name_servers(endpoints, file, &skipped);
        fclose(file);
    }
    if (failure != 0) {
        error_set(error, "cannot read the system's resolvers: " RESOLV_CONF ": %s",
                  strerror(failure));
        return false;
    }
    if (endpoints->count > before) {
        return true;
    }
    if (skipped.message[0] != '\0') {
        error_set(error, RESOLV_CONF " has no usable name server: %s", skipped.message);
        return false;
    }
    /* With no name server listed, resolv.conf(5) says to ask this machine. */
    return add_host(endpoints, "127.0.0.1", false, error) == 0;
}

bool endpoints_read(lis_strings texts, struct endpoints *endpoints, lis_error *error)
{
    endpoints->count = 0;
    for (size_t i = 0; i < texts.count; i++) {
        if (endpoints->count == LIS_MAX_RESOLVERS) {
            error_set(error, "there are more than %d resolvers", LIS_MAX_RESOLVERS);
            return false;
        }
        if (strcmp(texts.items[i], "system") == 0
                ? !add_system_resolvers(endpoints, error)
                : add_host(endpoints, texts.items[i], true, error) != 0) {
            return false;
        }
    }
    return true;
}
