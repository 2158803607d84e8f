/* Each protocol's question, put to the network. Each blocks, keeps to the question's timeout (but
 * see UPnP), leaves nothing open, and may run on any thread. DHCPv4 and the gateway protocols need
 * an interface that has an IPv4 address. */
#ifndef DEVICE_ASK_H
#define DEVICE_ASK_H

#include "device/procedure/world.h"

void device_ask_dhcp(const device_question *question, device_answer *answer);
void device_ask_stun(const device_question *question, device_answer *answer);
void device_ask_natpmp(const device_question *question, device_answer *answer);
/* Takes up to one more timeout to delete its mapping. */
void device_ask_pcp(const device_question *question, device_answer *answer);

/* Listens for the timeout, or for UPNP_MIN_SEARCH_MS if that is longer. miniupnpc then sets no
 * bound on the HTTP requests that follow. */
enum { UPNP_MIN_SEARCH_MS = 1000 };
void device_ask_upnp(const device_question *question, device_answer *answer);

#endif
