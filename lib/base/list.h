/* An intrusive circular list. A head is a link too. A link in no list points to itself, so removing
 * it twice is harmless. The list owns nothing. */
#ifndef LIS_BASE_LIST_H
#define LIS_BASE_LIST_H

#include <stdbool.h>
#include <stddef.h>

/* clang-format off */
#define CONTAINER_OF(pointer, type, member) \
    ((type *)(void *)((char *)(pointer) - offsetof(type, member)))
/* clang-format on */

struct link {
    struct link *previous;
    struct link *next;
};

static inline void list_init(struct link *link)
{
    link->previous = link;
    link->next = link;
}

static inline bool list_is_empty(const struct link *head)
{
    return head->next == head;
}

static inline void list_remove(struct link *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    list_init(link);
}

/* Takes the link out of whichever list it is in, and puts it last in this one. */
static inline void list_move_last(struct link *head, struct link *link)
{
    list_remove(link);
    link->previous = head->previous;
    link->next = head;
    head->previous->next = link;
    head->previous = link;
}

static inline void list_move_first(struct link *head, struct link *link)
{
    list_remove(link);
    list_move_last(head->next, link);
}

/* NULL when the list is empty. */
static inline struct link *list_take_first(struct link *head)
{
    struct link *first = head->next;
    if (first == head) {
        return NULL;
    }
    head->next = first->next;
    first->next->previous = head;
    list_init(first);
    return first;
}

/* Moves all of `from` to the end of `to`. */
static inline void list_move_all(struct link *to, struct link *from)
{
    if (list_is_empty(from)) {
        return;
    }
    from->next->previous = to->previous;
    from->previous->next = to;
    to->previous->next = from->next;
    to->previous = from->previous;
    list_init(from);
}

#endif
