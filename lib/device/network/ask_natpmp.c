/* NAT-PMP's request for the external address, which makes no mapping (RFC 6886 section 3.2). */
#include <errno.h>
#include <natpmp.h>
#include <poll.h>
#include <string.h>
#include <uv.h>

#include "device/network/ask.h"
#include "device/network/exchange.h"

enum { RESPONSE_SIZE = 12, POLL_MS = 50 };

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

static void await_response(natpmp_t *client, uint32_t timeout_ms, device_answer *answer)
{
    device_answer_set(answer, DEVICE_TIMEOUT, "no reply");
    uint64_t start = uv_hrtime();
    while (device_elapsed_ms(start) < timeout_ms) {
        struct pollfd ready = {.fd = client->s, .events = POLLIN};
        poll(&ready, 1, POLL_MS);
        /* libnatpmp does not check a reply's length, so look at it first. */
        ssize_t size = recv(client->s, NULL, 0, MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT);
        if (size < 0 && errno != EAGAIN) {
            device_answer_errno(answer, errno);
            return;
        }
        natpmpresp_t response = {0};
        int status = readnatpmpresponseorretry(client, &response);
        if (status != NATPMP_TRYAGAIN) {
            take_response(status, &response, size, answer);
            return;
        }
    }
}

void device_ask_natpmp(const device_question *question, device_answer *answer)
{
    natpmp_t client = {.s = -1};
    in_addr_t gateway = device_sockaddr_of(&question->server, 0).v4.sin_addr.s_addr;
    if (initnatpmp(&client, 1, gateway) != 0) {
        device_answer_errno(answer, errno);
    } else if (device_bind_to(client.s, &question->interface, answer)) {
        if (sendpublicaddressrequest(&client) < 0) {
            device_answer_errno(answer, errno);
        } else {
            await_response(&client, question->timeout_ms, answer);
        }
    }
    if (client.s >= 0) {
        closenatpmp(&client);
    }
}
