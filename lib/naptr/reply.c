/* Reads a reply: follows its aliases, then takes the records or the denial at their end. */
#include "base/cursor.h"
#include "base/text.h"
#include "naptr/message.h"

#include <stdlib.h>

enum { MAX_ALIASES = 16, NSEC3_OPT_OUT = 1, SOA_NUMBERS_SIZE = 20 };

struct wire_name {
    size_t length;
    uint8_t bytes[WIRE_NAME_SIZE + sizeof(uint64_t)]; /* with room for a last whole word */
};

struct section {
    struct cursor cursor;
    unsigned count;
};

struct record {
    struct cursor owner;
    unsigned type; /* 0 unless its class is IN */
    uint32_t ttl;
    struct cursor data;
};

struct reading {
    struct cursor message;
    struct section answers;
    struct section authority;
    unsigned flags;
    unsigned rcode;
    struct wire_name name; /* the question's, then each alias target in turn */
    bool aliased;
    size_t question_size; /* of its name in the message */
    struct reply reply;
    struct reply_space *space;
};

static void skip_name(struct cursor *cursor)
{
    size_t at = 0;
    while (at < cursor->left && cursor->at[at] != 0 && cursor->at[at] < NS_CMPRSFLGS) {
        at += 1U + cursor->at[at];
    }
    cursor_take(cursor, at + (at < cursor->left && cursor->at[at] != 0 ? 2 : 1));
}

/* Eight bytes at a time. A label's length is never a capital letter, so it stays as it is. */
static void make_lower_case(struct wire_name *name)
{
    const uint64_t each = UINT64_MAX / UINT8_MAX;
    memset(name->bytes + name->length, 0, sizeof each);
    for (size_t at = 0; at < name->length; at += sizeof each) {
        uint64_t word;
        memcpy(&word, name->bytes + at, sizeof word);
        const uint64_t ascii = word & 0x7F * each;
        const uint64_t from_a = ascii + (0x80 - 'A') * each;
        const uint64_t past_z = ascii + (0x7F - 'Z') * each;
        word |= (from_a & ~past_z & ~word & 0x80 * each) >> 2;
        memcpy(name->bytes + at, &word, sizeof word);
    }
}

static bool read_name(const struct reading *reading, struct cursor *cursor, struct wire_name *name)
{
    name->length = wire_length(cursor->at, cursor->left);
    if (name->length > 0) {
        memcpy(name->bytes, cursor_take(cursor, name->length).at, name->length);
    } else {
        const uint8_t *start = reading->message.at;
        const int used = cursor->left == 0
                             ? -1
                             : ns_name_unpack(start, start + reading->message.left, cursor->at,
                                              name->bytes, WIRE_NAME_SIZE);
        if (used < 0 || cursor_take(cursor, (size_t)used).failed) {
            return false;
        }
        name->length = wire_length(name->bytes, WIRE_NAME_SIZE);
    }
    make_lower_case(name);
    return name->length > 0;
}

static bool next_record(struct section *section, struct record *record)
{
    if (section->count == 0) {
        return false;
    }
    section->count--;
    record->owner = section->cursor;
    skip_name(&section->cursor);
    record->type = cursor_u16(&section->cursor);
    if (cursor_u16(&section->cursor) != ns_c_in && record->type != ns_t_opt) {
        record->type = 0;
    }
    record->ttl = cursor_u32(&section->cursor);
    record->data = cursor_take(&section->cursor, cursor_u16(&section->cursor));
    return !section->cursor.failed;
}

/* Returns where the section ends. An OPT record holds the upper bits of the response code. */
static struct cursor pass_section(struct reading *reading, struct section section)
{
    for (struct record record; next_record(&section, &record);) {
        if (record.type == ns_t_opt) {
            reading->rcode |= record.ttl >> 24 << 4;
        }
    }
    return section.cursor;
}

static bool read_frame(struct reading *reading)
{
    struct cursor cursor = reading->message;
    cursor_u16(&cursor);
    reading->flags = cursor_u16(&cursor);
    reading->rcode = reading->flags & DNS_RCODE;
    const unsigned questions = cursor_u16(&cursor);
    reading->answers.count = cursor_u16(&cursor);
    reading->authority.count = cursor_u16(&cursor);
    const unsigned additional = cursor_u16(&cursor);
    if ((reading->flags & (DNS_RESPONSE | DNS_OPCODE | DNS_TRUNCATED)) != DNS_RESPONSE ||
        questions != 1 || !read_name(reading, &cursor, &reading->name)) {
        return false;
    }
    reading->question_size = reading->message.left - cursor.left - NS_HFIXEDSZ;
    cursor_take(&cursor, NS_QFIXEDSZ);
    reading->answers.cursor = cursor;
    reading->authority.cursor = pass_section(reading, reading->answers);
    cursor = pass_section(reading, reading->authority);
    return !pass_section(reading, (struct section){cursor, additional}).failed;
}

enum { NOT_ABOVE = -1, BAD_NAME = -2 };

/* Where the record's owner starts within the current name: 0 when it is that name. */
static int place_of_owner(const struct reading *reading, struct record *record)
{
    const struct wire_name *name = &reading->name;
    /* Most owners are just a pointer to one of the question's labels. */
    struct cursor start = record->owner;
    const size_t pointed = (size_t)cursor_u16(&start) - (NS_CMPRSFLGS << 8) - NS_HFIXEDSZ;
    if (!reading->aliased && reading->question_size == name->length && pointed < name->length) {
        size_t label = 0;
        while (label < pointed) {
            label += 1U + name->bytes[label];
        }
        if (label == pointed) {
            return (int)label;
        }
    }
    struct wire_name owner;
    if (!read_name(reading, &record->owner, &owner)) {
        return BAD_NAME;
    }
    size_t at = 0;
    while (name->length - at > owner.length) {
        at += 1U + name->bytes[at];
    }
    return name->length - at == owner.length &&
                   memcmp(name->bytes + at, owner.bytes, owner.length) == 0
               ? (int)at
               : NOT_ABOVE;
}

static void limit_ttl(struct reading *reading, uint32_t ttl)
{
    reading->reply.ttl = (uint32_t)least(reading->reply.ttl, ttl);
}

/* Stores a record with its replacement name expanded. A malformed one is stored as it came, and
 * rule.c skips it later. Returns NULL when there is no room. */
static uint8_t *put_naptr(const struct reading *reading, struct cursor data, uint8_t *out,
                          const uint8_t *limit)
{
    struct cursor fields = data;
    cursor_u32(&fields);
    for (int strings = 0; strings < 3; strings++) {
        cursor_take(&fields, cursor_u8(&fields));
    }
    size_t copied = data.left - fields.left;
    struct wire_name replacement;
    if (!read_name(reading, &fields, &replacement) || fields.left > 0) {
        copied = data.left;
        replacement.length = 0;
    }
    if (2 + copied + replacement.length > (size_t)(limit - out)) {
        return NULL;
    }
    out = mempcpy(put_number(out, copied + replacement.length, 2), data.at, copied);
    return mempcpy(out, replacement.bytes, replacement.length);
}

static struct cursor stored_record(const uint8_t *records, uint16_t offset)
{
    return cursor_over(records + offset + 2, (size_t)records[offset] << 8 | records[offset + 1]);
}

/* A record starts with its order and preference, so comparing bytes sorts by those first. */
static int compare_records(const void *left, const void *right, void *records)
{
    struct cursor a = stored_record(records, *(const uint16_t *)left);
    struct cursor b = stored_record(records, *(const uint16_t *)right);
    int order = memcmp(a.at, b.at, least(a.left, b.left));
    return order != 0 ? order : (a.left > b.left) - (a.left < b.left);
}

static void sort_records(struct reading *reading, size_t count)
{
    struct reply_space *space = reading->space;
    qsort_r(space->offsets, count, sizeof *space->offsets, compare_records, space->unsorted);
    uint8_t *end = put_number(space->sorted, RECORDS_NAPTR, 1);
    for (size_t i = 0; i < count; i++) {
        const uint16_t *offset = &space->offsets[i];
        if (i == 0 || compare_records(offset - 1, offset, space->unsorted) != 0) {
            end = mempcpy(end, space->unsorted + *offset,
                          2 + stored_record(space->unsorted, *offset).left);
        }
    }
    reading->reply.records_length = (size_t)(end - space->sorted);
}

/* `kept` bytes of the current name stay in front of the target: none for a CNAME. */
static bool read_target(const struct reading *reading, struct record *alias, size_t kept,
                        struct wire_name *target)
{
    if (!read_name(reading, &alias->data, target) || alias->data.left > 0 ||
        kept + target->length > WIRE_NAME_SIZE) {
        return false;
    }
    memmove(target->bytes + kept, target->bytes, target->length);
    memcpy(target->bytes, reading->name.bytes, kept);
    target->length += kept;
    return true;
}

enum finding { FOUND_NOTHING, FOUND_ALIAS, FOUND_RECORDS, FOUND_FAULT };

static enum finding search_answers(struct reading *reading)
{
    uint8_t *const records = reading->space->unsorted;
    uint8_t *end = records;
    size_t count = 0;
    struct wire_name target;
    target.length = 0;
    struct section section = reading->answers;
    for (struct record record; next_record(&section, &record);) {
        if (record.type != ns_t_naptr && record.type != ns_t_cname && record.type != ns_t_dname) {
            continue;
        }
        const int place = place_of_owner(reading, &record);
        if (place == BAD_NAME) {
            return FOUND_FAULT;
        }
        if (record.type == ns_t_dname ? place <= 0 : place != 0) {
            continue;
        }
        limit_ttl(reading, record.ttl);
        if (record.type != ns_t_naptr) {
            if (!read_target(reading, &record, (size_t)place, &target)) {
                return FOUND_FAULT;
            }
            continue;
        }
        if (count == MAX_RECORDS) {
            return FOUND_FAULT;
        }
        reading->space->offsets[count++] = (uint16_t)(end - records);
        end = put_naptr(reading, record.data, end, records + MAX_RECORD_BYTES - 1);
        if (end == NULL) {
            return FOUND_FAULT;
        }
    }
    if (count > 0) {
        sort_records(reading, count);
        return FOUND_RECORDS;
    }
    if (target.length == 0) {
        return FOUND_NOTHING;
    }
    reading->name = target;
    reading->aliased = true;
    return FOUND_ALIAS;
}

static enum outcome stop_at_alias(struct reading *reading)
{
    uint8_t *target = put_number(reading->space->sorted, RECORDS_ALIAS, 1);
    memcpy(target, reading->name.bytes, reading->name.length);
    reading->reply.records_length = 1 + reading->name.length;
    return OUTCOME_RECORDS;
}

/* RFC 2308 section 2. An SOA counts only if its zone contains the name. */
static enum outcome read_denial(struct reading *reading)
{
    bool has_soa = false;
    bool has_ns = false;
    struct section section = reading->authority;
    for (struct record record; next_record(&section, &record);) {
        if (record.type == ns_t_soa) {
            const int place = place_of_owner(reading, &record);
            skip_name(&record.data);
            skip_name(&record.data);
            if (place == BAD_NAME || record.data.left != SOA_NUMBERS_SIZE) {
                return OUTCOME_MALFORMED;
            }
            if (place != NOT_ABOVE) {
                has_soa = true;
                cursor_take(&record.data, SOA_NUMBERS_SIZE - sizeof(uint32_t));
                limit_ttl(reading, (uint32_t)least(record.ttl, cursor_u32(&record.data)));
            }
        } else if (record.type == ns_t_ns) {
            has_ns = true;
        } else if (record.type == ns_t_nsec3 && reading->rcode == ns_r_nxdomain &&
                   (cursor_u16(&record.data) & NSEC3_OPT_OUT) != 0) {
            reading->reply.secure = false; /* an unsigned zone may lie in the gap */
        }
    }
    if (!has_soa && reading->aliased) {
        return stop_at_alias(reading);
    }
    if (!has_soa) {
        reading->reply.ttl = 0;
    }
    if (reading->rcode == ns_r_nxdomain) {
        return reading->aliased ? OUTCOME_ALIASED_NXDOMAIN : OUTCOME_NXDOMAIN;
    }
    if (has_soa) {
        return OUTCOME_NODATA;
    }
    if (has_ns || (reading->flags & (DNS_AUTHORITATIVE | DNS_RECURSION_AVAILABLE)) == 0) {
        return OUTCOME_REFERRAL;
    }
    return reading->answers.count > 0 ? OUTCOME_MALFORMED : OUTCOME_NODATA;
}

static enum outcome read_outcome(struct reading *reading)
{
    if (!read_frame(reading)) {
        return OUTCOME_MALFORMED;
    }
    if (reading->rcode != ns_r_noerror && reading->rcode != ns_r_nxdomain) {
        return reading->rcode == ns_r_refused ? OUTCOME_REFUSED : OUTCOME_SERVFAIL;
    }
    reading->reply.secure = (reading->flags & DNS_AUTHENTIC_DATA) != 0;
    for (int aliases = 0; aliases <= MAX_ALIASES; aliases++) {
        switch (search_answers(reading)) {
        case FOUND_ALIAS:
            break;
        case FOUND_NOTHING:
            return read_denial(reading);
        case FOUND_RECORDS:
            return reading->rcode == ns_r_noerror ? OUTCOME_RECORDS : OUTCOME_MALFORMED;
        case FOUND_FAULT:
            return OUTCOME_MALFORMED;
        }
    }
    return OUTCOME_ALIAS_LOOP;
}

struct reply reply_read(const uint8_t *message, size_t length, struct reply_space *space)
{
    struct reading reading = {.message = cursor_over(message, length),
                              .reply = {.ttl = UINT32_MAX, .records = space->sorted},
                              .space = space};
    reading.reply.outcome = read_outcome(&reading);
    return reading.reply;
}

unsigned reply_flags(const uint8_t *message, size_t length)
{
    return length >= NS_HFIXEDSZ ? (unsigned)message[2] << 8 | message[3] : 0;
}
