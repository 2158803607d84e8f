/* Results as JSON. */
#include "base/escape.h"
#include "formats/write/lines.h"
#include "formats/write/steps.h"

/* From the quote that ends the address to the alternatives. */
PUT_INLINE char *put_json_uris(char *at, const lis_result *result, const lis_uris *uris)
{
    if (__builtin_expect(uris != NULL, 1)) {
        return put_padded(PUT_LONG_KEY(at, "\",\"status\":\"found\","), uris->json);
    }
    return put_phrase(at, &json_words.statuses[result->status]);
}

/* Where and how long it holds: from the prefix's value to the end of the TTL. */
PUT_INLINE char *put_json_validity(char *at, const lis_result *result)
{
    if (result->prefix_length != LIS_NO_PREFIX) {
        at = put_prefix(PUT_LITERAL(at, "\""), &result->address, result->prefix_length);
        at = PUT_LITERAL(at, "\",\"ttl\":");
    } else {
        at = PUT_KEY(at, "null,\"ttl\":");
    }
    return put_number(at, result->ttl);
}

PUT_INLINE char *put_json_flags_and_reason(char *at, const lis_result *result)
{
    if (__builtin_expect((result->flags | result->reason) == 0, 1)) {
        return PUT_LONG_KEY(at, ",\"flags\":[],\"reason\":null");
    }
    at = put_phrase(at, &json_words.flags[result->flags & (size_t)(FLAG_SETS - 1)]);
    return put_phrase(at, &json_words.reasons[result->reason]);
}

static inline char *put_json_as(char *at, const lis_as *system)
{
    return system != NULL ? put_padded(PUT_LITERAL(at, ","), system->json)
                          : PUT_LITERAL(at, ",\"asn\":null,\"as_name\":null");
}

__attribute__((noinline)) void write_json_line(byte_buffer *out, const line *next)
{
    const lis_result *result = next->result;
    byte_buffer_append_string(out, "{\"address\":");
    write_json_string(out, result->text.data, result->text.length);
    char *at = room_for(out, result);
    if (at != NULL && !out->failed) {
        at = PUT_KEY(put_json_uris(at - 1, result, result->uris), ",\"prefix\":");
        end_at(out, put_json_flags_and_reason(put_json_validity(at, result), result));
    }
    if (result->steps != NULL) {
        byte_buffer_append_string(out, ",\"steps\":");
        write_steps_json(out, result->steps, result->step_count);
    }
    if (next->writer->keeps_input) {
        byte_buffer_append_string(out, ",\"input\":{");
        byte_buffer_append(out, next->kept.data, next->kept.length);
        byte_buffer_append_string(out, "}");
    }
    at = room_for(out, result);
    if (at != NULL) {
        at = next->writer->as_client != NULL ? put_json_as(at, next->system) : at;
        end_at(out, PUT_LITERAL(at, "}"));
    }
    byte_buffer_append(out, next->writer->format == FORMAT_JSON ? "," : "\n", 1);
}

/* ---- Validities that neighbours share ----
 *
 * Addresses of one network mostly have the same prefix and TTL, so each thread remembers its recent
 * ones as text. One is found by all that it is made from, so it is never out of date. */

enum { VALIDITY_BITS = 10, VALIDITY_TEXT = 48 };
/* Remembering pays while fewer than one result in MISS_COST needs a new text. */
enum { MISS_COST = 8, MAX_DEBT = 8192, REST = 1 << 18 };

/* One line of the processor's cache. */
typedef struct validity {
    _Alignas(64) char text[VALIDITY_TEXT];
    uint64_t network;
    uint32_t ttl;
    uint8_t prefix_length; /* 0 while unused */
    uint8_t family;
    uint8_t length;
} validity;

typedef struct validities {
    validity recent[1 << VALIDITY_BITS];
    size_t debt; /* each miss adds its cost, and each result takes 1 off */
    size_t rest; /* results to write before trying again */
} validities;

_Static_assert(sizeof "\"1234:1234:1234:1234::/64\",\"ttl\":" - 1 + LONGEST_NUMBER <= VALIDITY_TEXT,
               "all fit");

PUT_INLINE char *put_shared_validity(char *at, const lis_result *result, validities *memory)
{
    const uint8_t length = result->prefix_length;
    if (__builtin_expect(length == 0 || length > 64, 0)) {
        return put_json_validity(at, result);
    }
    uint64_t network = 0;
    memcpy(&network, result->address.bytes, sizeof network);
    network = be64toh(network) >> (64 - length);
    /* Neighbouring networks never take each other's place. */
    validity *kept = &memory->recent[(network ^ network >> VALIDITY_BITS) % (1 << VALIDITY_BITS)];
    if (__builtin_expect(kept->network == network && kept->ttl == result->ttl &&
                             kept->prefix_length == length &&
                             kept->family == result->address.family,
                         1)) {
        copy_wide(at, kept->text);
        memcpy(at + sizeof(wide_vector), kept->text + sizeof(wide_vector),
               VALIDITY_TEXT - sizeof(wide_vector));
        return at + kept->length;
    }
    char *end = put_json_validity(at, result);
    memory->debt += MISS_COST;
    memcpy(kept->text, at, VALIDITY_TEXT);
    kept->network = network;
    kept->ttl = result->ttl;
    kept->prefix_length = length;
    kept->family = result->address.family;
    kept->length = (uint8_t)(end - at);
    return end;
}

/* ---- A run ---- */

/* Writes results for as long as they are plain addresses and the buffer has room. Returns the first
 * that it did not write. */
PUT_INLINE const lis_result *write_plain_json(byte_buffer *out, const lis_result *result,
                                              const lis_result *end, const lis_as *const *systems,
                                              bool shows_as, validities *memory, char separator)
{
    if (out->capacity - out->length <= FIXED_ROOM) {
        return result;
    }
    char *at = out->data + out->length;
    const uintptr_t limit = (uintptr_t)out->data + out->capacity - FIXED_ROOM;
    const char closing[] = {'}', separator};
    for (; result < end; result++) {
        if (__builtin_expect(!result->plain_text || result->steps != NULL, 0)) {
            break;
        }
        const lis_text text = result->text;
        const lis_uris *uris = result->uris;
        uintptr_t needed = (uintptr_t)at + text.length;
        if (__builtin_expect(uris != NULL, 1)) {
            needed += uris->json.length;
        }
        if (__builtin_expect(needed > limit, 0)) {
            break;
        }
        at = put_json_uris(put_text(PUT_KEY(at, "{\"address\":\""), text), result, uris);
        at = PUT_KEY(at, ",\"prefix\":");
        at = memory != NULL ? put_shared_validity(at, result, memory)
                            : put_json_validity(at, result);
        at = put_json_flags_and_reason(at, result);
        at = shows_as ? put_json_as(at, *systems++) : at;
        at = mempcpy(at, closing, sizeof closing);
    }
    end_at(out, at);
    return result;
}

PUT_INLINE void write_any_json(const result_writer *writer, byte_buffer *out, run part,
                               validities *memory)
{
    const char separator = writer->format == FORMAT_JSON ? ',' : '\n';
    /* Where too few are shared, remembering costs more than it saves, and it rests for a while. */
    if (memory->debt > MAX_DEBT) {
        memory->debt = 0;
        memory->rest = REST;
    }
    const bool shares = memory->rest == 0 && part.count > 1;
    size_t *repaid = shares ? &memory->debt : &memory->rest;
    *repaid -= *repaid < part.count ? *repaid : part.count;
    const lis_result *end = part.results + part.count;
    for (const lis_result *next = part.results; next < end; next++) {
        const lis_as *const *systems = part.systems;
        if (systems != NULL) {
            next = write_plain_json(out, next, end, systems + (next - part.results), true,
                                    shares ? memory : NULL, separator);
        } else if (shares) {
            next = write_plain_json(out, next, end, NULL, false, memory, separator);
        } else {
            next = write_plain_json(out, next, end, NULL, false, NULL, separator);
        }
        if (next == end) {
            break;
        }
        write_json_line(out,
                        &(line){.writer = writer,
                                .result = next,
                                .system = systems != NULL ? systems[next - part.results] : NULL});
    }
}

#if defined(__x86_64__)
__attribute__((target("avx2,bmi2"))) static void
write_with_avx2(const result_writer *writer, byte_buffer *out, run part, validities *memory)
{
    write_any_json(writer, out, part, memory);
}
#endif

void write_json_run(const result_writer *writer, byte_buffer *out, run part)
{
    static _Thread_local validities recent;
    validities *volatile memory =
        &recent; /* or the compiler works out its address for each result */
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
        write_with_avx2(writer, out, part, memory);
        return;
    }
#endif
    write_any_json(writer, out, part, memory);
}
