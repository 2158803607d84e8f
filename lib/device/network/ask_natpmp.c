/* NAT-PMP's request for the external address, which makes no mapping (RFC 6886 section 3.2). */
#include <errno.h>
#include <natpmp.h>
#include <poll.h>
#include <string.h>
#include <uv.h>

#include "device/network/ask.h"
#include "device/network/round_trip.h"

enum { RESPONSE_SIZE = 12, RETRY_MS = 250 };

static void take_response(int status, const natpmpresp_t *response, ssize_t size,
                          device_answer *answer)
{
    if (status == NATPMP_ERR_NETWORKFAILURE || status == NATPMP_ERR_OUTOFRESOURCES) {
        device_answer_set(answer, DEVICE_ERROR, "the reply was an error");
    } else if (status != 0) {
        device_answer_set(answer, DEVICE_UNSUPPORTED, "the request was declined");
    } else if (size < RESPONSE_SIZE || response->type != NATPMP_RESPTYPE_PUBLICADDRESS) {
        device_answer_set(answer, DEVICE_MALFORMED, "the reply could not be read");
    } else {
        device_answer_set(answer, DEVICE_ANSWERED, "");
        answer->address.family = LIS_IPV4;
        memcpy(answer->address.bytes, &response->pnu.publicaddress.addr, 4);
    }
}

static void ask(natpmp_t *client, uint32_t timeout_ms, device_answer *answer)
{
    uint64_t start = uv_hrtime();
    for (uint32_t now = 0; now < timeout_ms; now = device_elapsed_ms(start)) {
        if (sendpublicaddressrequest(client) < 0) {
            device_answer_errno(answer, errno);
            return;
        }
        uint32_t wait_ms = now + RETRY_MS < timeout_ms - now ? now + RETRY_MS : timeout_ms - now;
        poll(&(struct pollfd){.fd = client->s, .events = POLLIN}, 1, (int)wait_ms);
        /* libnatpmp does not check a reply's length, so look at it first. */
        uint8_t bytes[RESPONSE_SIZE];
        ssize_t size = recv(client->s, bytes, sizeof bytes, MSG_PEEK | MSG_DONTWAIT);
        if (size >= 0) {
            natpmpresp_t response = {0};
            take_response(readnatpmpresponseorretry(client, &response), &response, size, answer);
            return;
        }
        if (errno != EAGAIN) {
            device_answer_errno(answer, errno);
            return;
        }
    }
    device_answer_set(answer, DEVICE_TIMEOUT, "no reply");
}

void device_ask_natpmp(const device_question *question, device_answer *answer)
{
    natpmp_t client = {.s = -1};
    in_addr_t gateway = socket_address_of(&question->server, 0).ipv4.sin_addr.s_addr;
    if (initnatpmp(&client, 1, gateway) != 0) {
        device_answer_errno(answer, errno);
    } else if (device_bind_to(client.s, &question->interface, answer)) {
        ask(&client, question->timeout_ms, answer);
    }
    if (client.s >= 0) {
        closenatpmp(&client);
    }
}
