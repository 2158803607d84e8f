/* Arrays that grow as rows are added. The owner frees the array. */
#ifndef LIS_TABLE_ARRAY_H
#define LIS_TABLE_ARRAY_H

#include <stdint.h>
#include <stdlib.h>

/* Positions are kept in 31 bits. */
enum { MAX_ARRAY_ITEMS = 1 << 30 };

/* Returns the array, perhaps moved, with room for `needed` items. On failure it returns NULL, and
 * the array is as it was. */
static inline void *array_with_room(void *array, size_t *capacity, size_t needed, size_t item_size)
{
    if (needed <= *capacity) {
        return array;
    }
    size_t larger = *capacity > 0 ? *capacity : 16;
    while (larger < needed && larger < MAX_ARRAY_ITEMS) {
        larger *= 2;
    }
    void *grown = larger >= needed ? reallocarray(array, larger, item_size) : NULL;
    *capacity = grown != NULL ? larger : *capacity;
    return grown;
}

#endif
