/* UPnP's GetExternalIPAddress, which makes no mapping. */
#include <arpa/inet.h>
#include <miniupnpc/miniupnpc.h>
#include <miniupnpc/upnpcommands.h>
#include <string.h>

#include "device/network/ask.h"
#include "device/network/round_trip.h"
#include "device/wire/endpoint.h"

enum { SEARCH_HOPS = 2, ADDRESS_TEXT_SIZE = 40 };

/* Anything on the link may answer a search, with any URL. Only the gateway is ever connected to. */
static bool is_at_gateway(const char *url, const lis_address *gateway)
{
    device_endpoint endpoint;
    return url != NULL && device_endpoint_of_uri(url, &endpoint) &&
           endpoint.address.family == LIS_IPV4 &&
           memcmp(endpoint.address.bytes, gateway->bytes, 4) == 0;
}

static void ask_device(const char *description, const lis_address *gateway, device_answer *answer)
{
    struct UPNPUrls urls = {0};
    struct IGDdatas data = {0};
    char text[ADDRESS_TEXT_SIZE] = "";
    if (UPNP_GetIGDFromUrl(description, &urls, &data, NULL, 0) != 1) {
        device_answer_set(answer, DEVICE_ERROR, "the gateway's description could not be fetched");
    } else if (data.first.servicetype[0] == '\0') {
        device_answer_set(answer, DEVICE_UNSUPPORTED, "the gateway has no WAN connection service");
    } else if (!is_at_gateway(urls.controlURL, gateway)) {
        device_answer_set(answer, DEVICE_MALFORMED, "its control URL is not at the gateway");
    } else if (UPNP_GetExternalIPAddress(urls.controlURL, data.first.servicetype, text) != 0 ||
               inet_pton(AF_INET, text, answer->address.bytes) != 1) {
        device_answer_set(answer, DEVICE_ERROR, "the gateway gave no external address");
    } else {
        device_answer_set(answer, DEVICE_ANSWERED, "");
        answer->address.family = LIS_IPV4;
    }
    FreeUPNPUrls(&urls);
}

void device_ask_upnp(const device_question *question, device_answer *answer)
{
    /* A version 2 gateway answers a search for version 1 too. */
    static const char *const types[] = {"urn:schemas-upnp-org:device:InternetGatewayDevice:1",
                                        NULL};
    char local[LIS_ADDRESS_TEXT_SIZE];
    lis_address_format(device_address_of(&question->interface, LIS_IPV4), local);
    int fault = 0;
    /* The empty path leaves out minissdpd, whose devices may be on any interface. */
    struct UPNPDev *devices = upnpDiscoverDevices(types, (int)question->timeout_ms, local, "",
                                                  UPNP_LOCAL_PORT_ANY, 0, SEARCH_HOPS, &fault, 0);
    const struct UPNPDev *device = devices;
    while (device != NULL && !is_at_gateway(device->descURL, &question->server)) {
        device = device->pNext;
    }
    if (device != NULL) {
        ask_device(device->descURL, &question->server, answer);
    } else if (fault != UPNPDISCOVER_SUCCESS) {
        device_answer_set(answer, DEVICE_ERROR, "the search could not be sent");
    } else {
        device_answer_set(answer, DEVICE_TIMEOUT, "no reply from the gateway");
    }
    freeUPNPDevlist(devices);
}
