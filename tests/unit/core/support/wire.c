#include "wire.h"

#include "base/cursor.h"

static uint8_t *put_name(uint8_t *out, const char *name)
{
    ns_name_pton(name, out, WIRE_NAME_SIZE);
    return out + wire_length(out, WIRE_NAME_SIZE);
}

static uint8_t *put_string(uint8_t *out, const char *string)
{
    return mempcpy(put_number(out, strlen(string), 1), string, strlen(string));
}

void message_begin(struct message *message, unsigned flags, const char *question)
{
    uint8_t *end = put_number(message->bytes, DNS_RESPONSE | flags, 4);
    end = put_name(put_number(put_number(end, 1, 2), 0, 6), question);
    message->length = (size_t)(put_number(end, ns_t_naptr << 16 | ns_c_in, 4) - message->bytes);
}

void message_add(struct message *message, enum section_of_reply section, const char *owner,
                 unsigned type, uint32_t ttl, const void *data, size_t length)
{
    message->bytes[7 + 2 * section]++;
    uint8_t *end = put_number(put_name(message->bytes + message->length, owner), type, 2);
    end = put_number(put_number(put_number(end, ns_c_in, 2), ttl, 4), length, 2);
    message->length = (size_t)((uint8_t *)mempcpy(end, data, length) - message->bytes);
}

void message_add_name(struct message *message, enum section_of_reply section, const char *owner,
                      unsigned type, uint32_t ttl, const char *target)
{
    uint8_t data[WIRE_NAME_SIZE];
    message_add(message, section, owner, type, ttl, data, (size_t)(put_name(data, target) - data));
}

size_t naptr_to_wire(const struct naptr *naptr, uint8_t *data)
{
    uint8_t *end = put_number(put_number(data, naptr->order, 2), naptr->preference, 2);
    end = put_string(put_string(put_string(end, naptr->flags), naptr->service), naptr->regexp);
    return (size_t)(put_name(end, naptr->replacement) - data);
}

void message_add_naptr(struct message *message, const char *owner, uint32_t ttl,
                       const struct naptr *naptr)
{
    uint8_t data[1100];
    message_add(message, ANSWER, owner, ns_t_naptr, ttl, data, naptr_to_wire(naptr, data));
}

void message_add_soa(struct message *message, const char *zone, uint32_t ttl, uint32_t minimum)
{
    uint8_t data[22] = {0};
    put_number(data + sizeof data - 4, minimum, 4);
    message_add(message, AUTHORITY, zone, ns_t_soa, ttl, data, sizeof data);
}
