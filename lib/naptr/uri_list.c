#include "naptr/uri_list.h"

#include "base/list.h"
#include "base/text.h"

#include <stdatomic.h>
#include <stdlib.h>

struct uri_list {
    atomic_size_t references;
    size_t bytes;
    lis_uris visible;
    lis_text uris[]; /* then their characters, then the JSON */
};

static struct uri_list *list_of(const lis_uris *uris)
{
    return CONTAINER_OF(uris, struct uri_list, visible);
}

static char *put_quoted(char *out, lis_text uri)
{
    *out++ = '"';
    out = mempcpy(out, uri.data, uri.length);
    *out++ = '"';
    return out;
}

static lis_text render_json(char *json, const lis_text *uris, size_t count)
{
    char *end = put_quoted(stpcpy(json, "\"lis\":"), uris[0]);
    end = stpcpy(end, ",\"alternatives\":[");
    for (size_t i = 1; i < count; i++) {
        end = put_quoted(stpcpy(end, i > 1 ? "," : ""), uris[i]);
    }
    *end++ = ']';
    return (lis_text){json, (size_t)(end - json)};
}

const lis_uris *lis_uris_new(const lis_text *uris, size_t count)
{
    size_t bytes =
        sizeof(struct uri_list) + sizeof "\"lis\":,\"alternatives\":[]" + LIS_JSON_PADDING;
    for (size_t i = 0; i < count; i++) {
        bytes += sizeof(lis_text) + 2 * uris[i].length + sizeof "\"\",";
    }
    struct uri_list *list = count > 0 ? calloc(1, bytes) : NULL;
    if (list == NULL) {
        return NULL;
    }
    char *characters = (char *)(list->uris + count);
    for (size_t i = 0; i < count; i++) {
        memcpy(characters, uris[i].data, uris[i].length);
        list->uris[i] = (lis_text){characters, uris[i].length};
        characters += uris[i].length + 1;
    }
    atomic_init(&list->references, 1);
    list->bytes = bytes;
    list->visible = (lis_uris){count, list->uris, render_json(characters, uris, count)};
    return &list->visible;
}

const lis_uris *lis_uris_retain(const lis_uris *uris)
{
    if (uris != NULL) {
        atomic_fetch_add_explicit(&list_of(uris)->references, 1, memory_order_relaxed);
    }
    return uris;
}

void lis_uris_release(const lis_uris *uris)
{
    if (uris != NULL && atomic_fetch_sub(&list_of(uris)->references, 1) == 1) {
        free(list_of(uris));
    }
}

size_t uris_allocated_bytes(const lis_uris *uris)
{
    return uris != NULL ? list_of(uris)->bytes : 0;
}

void uris_add_distinct(lis_text *uris, size_t *count, lis_text uri)
{
    for (size_t i = 0; i < *count; i++) {
        if (text_equals(uris[i], uri)) {
            return;
        }
    }
    uris[(*count)++] = uri;
}
