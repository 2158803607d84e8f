#include "formats/write/put.h"

#define ONE(n) (('0' + (n) / 100) | ('0' + (n) / 10 % 10) << 8 | ('0' + (n) % 10) << 16)
#define FIVE(of, n, step)                                                                          \
    of(n), of((n) + (step)), of((n) + 2 * (step)), of((n) + 3 * (step)), of((n) + 4 * (step))
#define TEN(n)                                                                                     \
    ONE(n), ONE((n) + 1), ONE((n) + 2), ONE((n) + 3), ONE((n) + 4), ONE((n) + 5), ONE((n) + 6),    \
        ONE((n) + 7), ONE((n) + 8), ONE((n) + 9)
#define HUNDRED(n) FIVE(TEN, n, 10), FIVE(TEN, (n) + 50, 10)

const uint32_t three_digits[1000] = {HUNDRED(0),   HUNDRED(100), HUNDRED(200), HUNDRED(300),
                                     HUNDRED(400), HUNDRED(500), HUNDRED(600), HUNDRED(700),
                                     HUNDRED(800), HUNDRED(900)};

char *put_long_number(char *out, uint32_t number)
{
    out = put_number(out, number / 1000);
    const uint32_t characters = htole32(three_digits[number % 1000]);
    memcpy(out, &characters, sizeof characters);
    return out + 3;
}
