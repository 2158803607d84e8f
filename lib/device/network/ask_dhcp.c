/* Replies go to the client port, which a running DHCP client may hold. Binding it too would take
 * that client's packets, so a raw socket is used: it sees a copy of each, and takes none. */
#include <errno.h>
#include <linux/filter.h>
#include <string.h>
#include <unistd.h>

#include "device/network/ask.h"
#include "device/network/round_trip.h"

typedef struct dhcp_call {
    bool is_ipv4;
    unsigned client_port;
    dhcp_request request;
} dhcp_call;

static size_t write_request(const void *context, uint32_t elapsed_ms, uint8_t *message)
{
    const dhcp_call *call = context;
    uint8_t *payload = message + UDP_HEADER_SIZE;
    size_t length = call->is_ipv4
                        ? dhcp4_write_inform(&call->request, elapsed_ms, payload)
                        : dhcp6_write_information_request(&call->request, elapsed_ms, payload);
    udp_write_header(message, call->client_port,
                     call->is_ipv4 ? DHCP4_SERVER_PORT : DHCP6_SERVER_PORT, length);
    return UDP_HEADER_SIZE + length;
}

static wire_verdict read_reply(const void *context, struct cursor packet, device_answer *answer)
{
    const dhcp_call *call = context;
    struct cursor payload = udp_payload(packet, call->is_ipv4, call->client_port);
    return call->is_ipv4 ? dhcp4_read_ack(payload, call->request.id, &answer->domains)
                         : dhcp6_read_reply(payload, call->request.id, &answer->domains);
}

static bool set_up_socket(int raw, const dhcp_call *call)
{
    /* Without a filter, a call's media would crowd the reply out of the socket's buffer. */
    struct sock_filter code[] = {
        /* X = the length of the IP header, which only IPv4 delivers */
        BPF_STMT(call->is_ipv4 ? BPF_LDX | BPF_B | BPF_MSH : BPF_LDX | BPF_IMM, 0),
        BPF_STMT(BPF_LD | BPF_H | BPF_IND, 2),
        BPF_JUMP(BPF_JMP | BPF_JEQ, call->client_port, 0, 1),
        BPF_STMT(BPF_RET, UINT16_MAX),
        BPF_STMT(BPF_RET, 0),
    };
    struct sock_fprog filter;
    memset(&filter, 0, sizeof filter);
    filter.len = sizeof code / sizeof *code;
    filter.filter = code;
    if (setsockopt(raw, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) != 0) {
        return false;
    }
    int on = 1;
    int offset = UDP_CHECKSUM_OFFSET;
    return call->is_ipv4
               ? setsockopt(raw, SOL_SOCKET, SO_BROADCAST, &on, sizeof on) == 0
               : setsockopt(raw, IPPROTO_IPV6, IPV6_CHECKSUM, &offset, sizeof offset) == 0;
}

void device_ask_dhcp(const device_question *question, device_answer *answer)
{
    static const lis_address broadcast = {.family = LIS_IPV4, .bytes = {255, 255, 255, 255}};
    static const lis_address all_agents = {.family = LIS_IPV6,
                                           .bytes = {0xff, 0x02, [13] = 1, [15] = 2}};
    const device_interface *interface = &question->interface;
    dhcp_call call = {.is_ipv4 = question->protocol == DEVICE_DHCP4};
    call.client_port = call.is_ipv4 ? DHCP4_CLIENT_PORT : DHCP6_CLIENT_PORT;
    if (call.is_ipv4) {
        memcpy(call.request.address, interface->addresses[0].bytes, 4);
        memcpy(call.request.hardware, interface->hardware, DHCP_HARDWARE_SIZE);
        call.request.is_ethernet = interface->is_ethernet;
    }
    union socket_address peer =
        socket_address_of(call.is_ipv4 ? &broadcast : &all_agents, interface->index);
    int raw = socket(peer.any.sa_family, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_UDP);
    if (raw < 0 && (errno == EPERM || errno == EACCES)) {
        device_answer_set(answer, DEVICE_NOT_PERMITTED, "needs root or CAP_NET_RAW");
        return;
    }
    if (raw < 0 || !set_up_socket(raw, &call)) {
        device_answer_errno(answer, errno);
    } else if (device_bind_to(raw, interface, answer) &&
               device_random(&call.request.id, sizeof call.request.id, answer)) {
        device_round_trip round_trip = {raw,   &peer,         question->timeout_ms,
                                        &call, write_request, read_reply};
        device_round_trip_run(&round_trip, answer);
    }
    if (raw >= 0) {
        close(raw);
    }
}
