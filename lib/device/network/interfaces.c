#include "device/network/interfaces.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ATTRIBUTE_LIMIT = 32, DUMP_BUFFER_SIZE = 32768, DUMP_TRIES = 3 };

/* "tun" covers tap. PPP and raw-IP modems are point-to-point too, but are access networks. */
static const char *const tunnel_kinds[] = {
    "tun", "wireguard", "ovpn", "ovpn-dco", "xfrm",   "vti",    "vti6",
    "gre", "gretap",    "ipip", "sit",      "ip6gre", "ip6tnl", "ip6gretap",
};

typedef struct attributes {
    const struct nlattr *of[ATTRIBUTE_LIMIT];
} attributes;

static int keep_attribute(const struct nlattr *attribute, void *context)
{
    attributes *table = context;
    if (mnl_attr_get_type(attribute) < ATTRIBUTE_LIMIT) {
        table->of[mnl_attr_get_type(attribute)] = attribute;
    }
    return MNL_CB_OK;
}

static attributes attributes_of(const struct nlmsghdr *message, unsigned header_size)
{
    attributes table = {0};
    mnl_attr_parse(message, header_size, keep_attribute, &table);
    return table;
}

static bool has_text(const struct nlattr *attribute, const char *text)
{
    return attribute != NULL && strcmp(mnl_attr_get_str(attribute), text) == 0;
}

static uint32_t number_of(const struct nlattr *attribute)
{
    return attribute != NULL ? mnl_attr_get_u32(attribute) : 0;
}

static lis_address address_of(const struct nlattr *attribute)
{
    lis_address address = {0};
    size_t size = attribute != NULL ? mnl_attr_get_payload_len(attribute) : 0;
    if (size == 4 || size == 16) {
        address.family = size == 4 ? LIS_IPV4 : LIS_IPV6;
        memcpy(address.bytes, mnl_attr_get_payload(attribute), size);
    }
    return address;
}

static device_interface *interface_at(device_interfaces *list, unsigned index)
{
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].index == index) {
            return &list->items[i];
        }
    }
    return NULL;
}

static int on_link(const struct nlmsghdr *message, void *context)
{
    device_interfaces *list = context;
    device_interface *items = reallocarray(list->items, list->count + 1, sizeof *items);
    if (items == NULL) {
        return MNL_CB_ERROR;
    }
    list->items = items;
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    attributes table = attributes_of(message, sizeof *link);
    attributes info = {0};
    if (table.of[IFLA_LINKINFO] != NULL) {
        mnl_attr_parse_nested(table.of[IFLA_LINKINFO], keep_attribute, &info);
    }
    device_interface interface = {.index = (unsigned)link->ifi_index};
    if (table.of[IFLA_IFNAME] != NULL) {
        snprintf(interface.name, sizeof interface.name, "%s",
                 mnl_attr_get_str(table.of[IFLA_IFNAME]));
    }
    bool is_port = table.of[IFLA_MASTER] != NULL && !has_text(info.of[IFLA_INFO_SLAVE_KIND], "vrf");
    interface.is_up = (link->ifi_flags & (IFF_RUNNING | IFF_LOOPBACK)) == IFF_RUNNING && !is_port;
    for (size_t i = 0; i < sizeof tunnel_kinds / sizeof *tunnel_kinds; i++) {
        interface.is_vpn = interface.is_vpn || has_text(info.of[IFLA_INFO_KIND], tunnel_kinds[i]);
    }
    const struct nlattr *hardware = table.of[IFLA_ADDRESS];
    if (link->ifi_type == ARPHRD_ETHER && hardware != NULL &&
        mnl_attr_get_payload_len(hardware) == DHCP_HARDWARE_SIZE) {
        interface.is_ethernet = true;
        memcpy(interface.hardware, mnl_attr_get_payload(hardware), DHCP_HARDWARE_SIZE);
    }
    items[list->count++] = interface;
    return MNL_CB_OK;
}

/* The kernel lists IPv4 addresses before IPv6 ones. */
static int on_address(const struct nlmsghdr *message, void *context)
{
    const struct ifaddrmsg *entry = mnl_nlmsg_get_payload(message);
    attributes table = attributes_of(message, sizeof *entry);
    device_interface *interface = interface_at(context, entry->ifa_index);
    /* On a point-to-point link IFA_ADDRESS is the peer's. */
    lis_address address = address_of(table.of[table.of[IFA_LOCAL] ? IFA_LOCAL : IFA_ADDRESS]);
    if (interface == NULL || address.family == 0 || (entry->ifa_flags & IFA_F_TENTATIVE)) {
        return MNL_CB_OK;
    }
    if (entry->ifa_scope >= RT_SCOPE_LINK) {
        interface->has_ipv6_link_local |= address.family == LIS_IPV6;
    } else if (interface->address_count == DEVICE_MAX_ADDRESSES) {
        interface->addresses_left_out++;
    } else {
        interface->addresses[interface->address_count++] = address;
    }
    return MNL_CB_OK;
}

static void add_default_route(device_interface *interface, unsigned family, uint32_t metric,
                              const struct nlattr *gateway)
{
    if (interface == NULL) {
        return;
    }
    if (family == AF_INET && (!interface->routes_ipv4 || metric < interface->metric)) {
        interface->routes_ipv4 = true;
        interface->metric = metric;
        interface->gateway = address_of(gateway);
    } else if (family == AF_INET6) {
        if (!interface->routes_ipv4 && (!interface->routes_ipv6 || metric < interface->metric)) {
            interface->metric = metric;
        }
        interface->routes_ipv6 = true;
    }
}

static int on_route(const struct nlmsghdr *message, void *context)
{
    const struct rtmsg *route = mnl_nlmsg_get_payload(message);
    if (route->rtm_dst_len != 0 || route->rtm_table != RT_TABLE_MAIN ||
        route->rtm_type != RTN_UNICAST) {
        return MNL_CB_OK;
    }
    attributes table = attributes_of(message, sizeof *route);
    uint32_t metric = number_of(table.of[RTA_PRIORITY]);
    add_default_route(interface_at(context, number_of(table.of[RTA_OIF])), route->rtm_family,
                      metric, table.of[RTA_GATEWAY]);
    if (table.of[RTA_MULTIPATH] == NULL) {
        return MNL_CB_OK;
    }
    const struct rtnexthop *hop = mnl_attr_get_payload(table.of[RTA_MULTIPATH]);
    int left = mnl_attr_get_payload_len(table.of[RTA_MULTIPATH]);
    while (left >= (int)sizeof *hop && RTNH_OK(hop, left)) {
        attributes of_hop = {0};
        mnl_attr_parse_payload(hop + 1, hop->rtnh_len - sizeof *hop, keep_attribute, &of_hop);
        add_default_route(interface_at(context, (unsigned)hop->rtnh_ifindex), route->rtm_family,
                          metric, of_hop.of[RTA_GATEWAY]);
        left -= RTNH_ALIGN(hop->rtnh_len);
        hop = RTNH_NEXT(hop);
    }
    return MNL_CB_OK;
}

static int dump(uint16_t type, size_t header_size, mnl_cb_t on_entry, device_interfaces *list)
{
    struct mnl_socket *netlink = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    if (netlink == NULL) {
        return errno;
    }
    _Alignas(struct nlmsghdr) char buffer[DUMP_BUFFER_SIZE];
    struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
    mnl_nlmsg_put_extra_header(request, header_size);
    int status =
        mnl_socket_sendto(netlink, request, request->nlmsg_len) < 0 ? MNL_CB_ERROR : MNL_CB_OK;
    while (status == MNL_CB_OK) {
        ssize_t length = mnl_socket_recvfrom(netlink, buffer, sizeof buffer);
        status =
            length < 0 ? MNL_CB_ERROR : mnl_cb_run(buffer, (size_t)length, 0, 0, on_entry, list);
    }
    int fault = status == MNL_CB_ERROR ? errno : 0;
    mnl_socket_close(netlink);
    return fault;
}

device_interfaces device_interfaces_read(void)
{
    device_interfaces list = {0};
    int fault = EINTR; /* also what a dump gives when the list changed under it */
    for (int tries = 0; fault == EINTR && tries < DUMP_TRIES; tries++) {
        list.count = 0;
        fault = dump(RTM_GETLINK, sizeof(struct ifinfomsg), on_link, &list);
        fault = fault != 0 ? fault : dump(RTM_GETADDR, sizeof(struct ifaddrmsg), on_address, &list);
        fault = fault != 0 ? fault : dump(RTM_GETROUTE, sizeof(struct rtmsg), on_route, &list);
    }
    list.fault = fault;
    list.count = fault == 0 ? list.count : 0;
    return list;
}
