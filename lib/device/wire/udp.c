#include "device/wire/dhcp.h"

void udp_write_header(uint8_t header[UDP_HEADER_SIZE], unsigned from_port, unsigned to_port,
                      size_t payload_length)
{
    uint8_t *at = put_number(header, from_port, 2);
    at = put_number(at, to_port, 2);
    at = put_number(at, (uint32_t)(UDP_HEADER_SIZE + payload_length), 2);
    put_number(at, 0, 2);
}

struct cursor udp_payload(struct cursor packet, bool has_ip_header, unsigned to_port)
{
    if (has_ip_header && packet.left > 0) {
        cursor_take(&packet, (size_t)(packet.at[0] & 0x0f) * 4);
    }
    cursor_take(&packet, 2);
    unsigned port = cursor_u16(&packet);
    size_t length = cursor_u16(&packet);
    cursor_take(&packet, 2);
    bool ours = port == to_port && length >= UDP_HEADER_SIZE;
    return cursor_take(&packet, ours ? length - UDP_HEADER_SIZE : 0);
}
