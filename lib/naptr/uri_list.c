#include "naptr/uri_list.h"

#include "base/list.h"
#include "base/text.h"

#include <stdatomic.h>
#include <stdlib.h>

struct uri_list {
    atomic_size_t references;
    size_t bytes;
    lis_uris visible;
    char json[]; /* next to the header, for uris_prefetch; then the texts, then their characters */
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
    size_t characters_size = 0;
    for (size_t i = 0; i < count; i++) {
        characters_size += uris[i].length + 1;
    }
    const size_t json_size = sizeof "\"lis\":,\"alternatives\":[]" + characters_size + 2 * count;
    const size_t texts_at = (sizeof(struct uri_list) + json_size) / sizeof(lis_text) + 1;
    const size_t bytes = (texts_at + count) * sizeof(lis_text) + characters_size + LIS_JSON_PADDING;
    struct uri_list *list = count > 0 ? calloc(1, bytes) : NULL;
    if (list == NULL) {
        return NULL;
    }
    lis_text *texts = (lis_text *)(void *)list + texts_at;
    char *characters = (char *)(texts + count);
    for (size_t i = 0; i < count; i++) {
        texts[i] = (lis_text){memcpy(characters, uris[i].data, uris[i].length), uris[i].length};
        characters += uris[i].length + 1;
    }
    atomic_init(&list->references, 1);
    list->bytes = bytes;
    list->visible = (lis_uris){count, texts, render_json(list->json, uris, count)};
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
