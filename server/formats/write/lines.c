#include "formats/write/lines.h"

#include <pthread.h>

vocabulary json_words;
vocabulary bare_words;

static void extend(phrase *words, const char *lead, const char *word, const char *trail)
{
    const char *const parts[] = {lead, word, trail};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        for (const char *at = parts[i]; *at != '\0' && words->length < sizeof words->text; at++) {
            words->text[words->length++] = *at;
        }
    }
}

static void render_flags(unsigned set)
{
    extend(&json_words.flags[set], ",\"flags\":[", "", "");
    for (unsigned flag = 1; flag <= set; flag <<= 1) {
        if (set & flag) {
            const bool is_first = (set & (flag - 1)) == 0;
            extend(&json_words.flags[set], is_first ? "\"" : ",\"", lis_flag_name(flag), "\"");
            extend(&bare_words.flags[set], is_first ? "" : " ", lis_flag_name(flag), "");
        }
    }
    extend(&json_words.flags[set], "]", "", "");
}

static void render_words(void)
{
    put_prepare();
    for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
        extend(&json_words.statuses[status], "\",\"status\":\"", lis_status_name(status),
               "\",\"lis\":null,\"alternatives\":[]");
        extend(&bare_words.statuses[status], "", lis_status_name(status), "");
    }
    for (unsigned set = 0; set < FLAG_SETS; set++) {
        render_flags(set);
    }
    extend(&json_words.reasons[LIS_REASON_NONE], ",\"reason\":null", "", "");
    for (unsigned reason = LIS_REASON_NONE + 1; reason <= REASON_AMBIGUOUS_ROW; reason++) {
        const char *name =
            reason == REASON_AMBIGUOUS_ROW ? "ambiguous_row" : lis_reason_name(reason);
        extend(&json_words.reasons[reason], ",\"reason\":\"", name, "\"");
        extend(&bare_words.reasons[reason], "", name, "");
    }
}

void prepare_words(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, render_words);
}
