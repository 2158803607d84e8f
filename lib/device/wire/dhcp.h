/* The two DHCP requests that ask for settings and touch no lease, and their replies: DHCPINFORM
 * (RFC 2131 section 3.4) and Information-Request (RFC 8415 section 18.2.6). */
#ifndef DEVICE_DHCP_H
#define DEVICE_DHCP_H

#include "device/wire/domain.h"
#include "device/wire/wire.h"

enum {
    DHCP4_SERVER_PORT = 67,
    DHCP4_CLIENT_PORT = 68,
    DHCP6_CLIENT_PORT = 546,
    DHCP6_SERVER_PORT = 547,
    DHCP_REQUEST_LIMIT = 300, /* also the least that BOOTP relays accept */
    DHCP_HARDWARE_SIZE = 6,
};

typedef struct dhcp_request {
    uint32_t id;        /* DHCPv6 uses its low 24 bits */
    uint8_t address[4]; /* this and the rest: DHCPv4 only */
    uint8_t hardware[DHCP_HARDWARE_SIZE];
    bool is_ethernet;
} dhcp_request;

typedef struct dhcp_domains {
    option_domain access;      /* DHCPv4 option 213, DHCPv6 option 57 */
    option_domain domain_name; /* DHCPv4 option 15 */
} dhcp_domains;

/* These return the length written. */
size_t dhcp4_write_inform(const dhcp_request *request, uint32_t elapsed_ms,
                          uint8_t message[DHCP_REQUEST_LIMIT]);
size_t dhcp6_write_information_request(const dhcp_request *request, uint32_t elapsed_ms,
                                       uint8_t message[DHCP_REQUEST_LIMIT]);

/* These set `domains` only for WIRE_OK. */
wire_verdict dhcp4_read_ack(struct cursor message, uint32_t id, dhcp_domains *domains);
wire_verdict dhcp6_read_reply(struct cursor message, uint32_t id, dhcp_domains *domains);

/* A raw socket sends and receives the UDP header, and for IPv4 also receives the IP header. */
enum { UDP_HEADER_SIZE = 8, UDP_CHECKSUM_OFFSET = 6 };

/* Leaves the checksum zero: optional for IPv4, and filled in by the kernel for IPv6. */
void udp_write_header(uint8_t header[UDP_HEADER_SIZE], unsigned from_port, unsigned to_port,
                      size_t payload_length);
/* The payload, which is empty unless the packet is whole and for that port. */
struct cursor udp_payload(struct cursor packet, bool has_ip_header, unsigned to_port);

#endif
