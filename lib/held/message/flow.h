/* The flow element of RFC 6915, which names a device by both ends of a connection. Nothing here
 * allocates. */
#ifndef LIS_HELD_FLOW_H
#define LIS_HELD_FLOW_H

#include "lisfind_held.h"

enum { HELD_PROTOCOL_TEXT_SIZE = 8 };

/* As the layer4 attribute spells it. */
void held_protocol_format(uint8_t protocol, char text[HELD_PROTOCOL_TEXT_SIZE]);
/* The protocol under the transport that a SIP URI names, or 0 when it names none. */
uint8_t held_protocol_of_uri(lis_text uri);

/* Whether both ends are known well enough to write the element. */
bool held_flow_is_whole(const lis_address *device, const lis_flow *flow);

enum held_flow_end { HELD_FLOW_SOURCE, HELD_FLOW_DESTINATION };

/* One element being read. */
struct held_flow_reading {
    lis_address ends[2]; /* by held_flow_end */
    uint8_t family;
    uint8_t protocol;
    enum held_flow_end target;
    const char *fault; /* the first one; a literal */
};

void held_flow_open(struct held_flow_reading *reading, const char **attributes);
void held_flow_take_address(struct held_flow_reading *reading, enum held_flow_end end,
                            lis_text text);
void held_flow_take_port(struct held_flow_reading *reading, enum held_flow_end end, lis_text text);
/* NULL, having filled the device and the flow, or what is wrong with the element. */
const char *held_flow_close(const struct held_flow_reading *reading, lis_address *device,
                            lis_flow *flow);

#endif
