/* All that the device reads: DHCP, STUN and PCP replies, a hook's value, and HOST[:PORT]. Each
 * reader gets every input, and expects the ids that the input itself holds. */
#include <stdlib.h>
#include <string.h>

#include "device/wire/dhcp.h"
#include "device/wire/endpoint.h"
#include "device/wire/pcp.h"
#include "device/wire/stun.h"

static void require(bool holds)
{
    if (!holds) {
        abort();
    }
}

static void check_domain(option_domain domain)
{
    size_t length = strnlen(domain.name, sizeof domain.name);
    require(length < sizeof domain.name && (length > 0) == (domain.state == DOMAIN_PRESENT));
    require(strcmp(domain_from_text(domain.name, length).name, domain.name) == 0);
}

static struct cursor field_at(struct cursor message, size_t offset, size_t length)
{
    cursor_take(&message, offset);
    return cursor_take(&message, length);
}

static uint32_t number_at(struct cursor message, size_t offset, size_t length)
{
    struct cursor field = field_at(message, offset, length);
    return (uint32_t)cursor_number(&field, length);
}

static void read_dhcp(struct cursor message)
{
    dhcp_domains domains;
    if (dhcp4_read_ack(message, number_at(message, 4, 4), &domains) == WIRE_OK ||
        dhcp6_read_reply(message, number_at(message, 1, 3), &domains) == WIRE_OK) {
        check_domain(domains.access);
        check_domain(domains.domain_name);
    }
}

static void read_addresses(struct cursor message)
{
    uint8_t id[STUN_ID_SIZE] = {0};
    struct cursor field = field_at(message, 8, sizeof id);
    memcpy(id, field.at, field.left);
    pcp_mapping mapping = {.internal.port = (uint16_t)number_at(message, 40, 2),
                           .lifetime = number_at(message, 8, 1)};
    field = field_at(message, 24, sizeof mapping.nonce);
    memcpy(mapping.nonce, field.at, field.left);
    lis_address address = {0};
    if (stun_read_response(message, id, &address) == WIRE_OK ||
        pcp_read_map(message, &mapping, &address) == WIRE_OK) {
        require(address.family == LIS_IPV4 || address.family == LIS_IPV6);
    }
}

static void read_text(const char *data, size_t size)
{
    device_endpoint endpoint;
    require(!device_endpoint_parse(data, size, &endpoint) || endpoint.host[0] != '\0');
    char *text = strndup(data, size);
    if (text != NULL) {
        check_domain(domain_from_hook(text));
        require(!device_endpoint_of_uri(text, &endpoint) || strstr(text, endpoint.host) != NULL);
    }
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cursor message = cursor_over(data, size);
    read_dhcp(message);
    read_dhcp(udp_payload(message, true, DHCP4_CLIENT_PORT));
    read_dhcp(udp_payload(message, false, DHCP6_CLIENT_PORT));
    read_addresses(message);
    check_domain(domain_from_option(data, size));
    read_text((const char *)data, size);
    return 0;
}
