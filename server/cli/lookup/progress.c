#include "cli/lookup/progress.h"

#include "base/escape.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { MIN_BAR = 10, MAX_BAR = 30, DEFAULT_COLUMNS = 80, FIGURES_SIZE = 120 };

/* Reading runs ahead of the results, so the bytes read count only as far as they are answered. */
static double share_done(const progress *self, const job_tally *tally)
{
    if (tally->addresses == 0) {
        return 0;
    }
    double share = (double)tally->input_bytes / (double)self->total_bytes * (double)tally->results /
                   (double)tally->addresses;
    return share < 1 ? share : 1;
}

void progress_format(const progress *self, const job_tally *tally, uint64_t elapsed_ms,
                     unsigned columns, char line[PROGRESS_LINE_SIZE])
{
    char counts[3][COMMAS_TEXT_SIZE];
    char figures[FIGURES_SIZE];
    snprintf(figures, sizeof figures, "%s done, %s failed, %s/s",
             with_commas(tally->results, counts[0]),
             with_commas(tally->by_status[LIS_FAILED], counts[1]),
             with_commas(tally->results * 1000 / (elapsed_ms > 0 ? elapsed_ms : 1), counts[2]));
    size_t size = columns < PROGRESS_LINE_SIZE ? columns : PROGRESS_LINE_SIZE;
    if (self->total_bytes == 0) {
        snprintf(line, size, "%s", figures);
        return;
    }
    double share = share_done(self, tally);
    if (share > 0) {
        uint64_t left = (uint64_t)((double)elapsed_ms * (1 - share) / share / 1000);
        size_t length = strlen(figures);
        snprintf(figures + length, sizeof figures - length, ", %" PRIu64 ":%02" PRIu64 " left",
                 left / 60, left % 60);
    }
    /* The bar's width depends only on the terminal's, so that it holds still as figures grow. */
    char bar[MAX_BAR + sizeof "[] "] = "";
    unsigned width = columns / 4 < MAX_BAR ? columns / 4 : MAX_BAR;
    if (width >= MIN_BAR) {
        snprintf(bar, sizeof bar, "[%*s] ", (int)width, "");
        memset(bar + 1, '#', (size_t)(share * width));
    }
    snprintf(line, size, "%s%3u%%  %s", bar, (unsigned)(share * 100), figures);
}

unsigned terminal_width(int descriptor)
{
    struct winsize terminal;
    const bool is_known = ioctl(descriptor, TIOCGWINSZ, &terminal) == 0 && terminal.ws_col > 0;
    return is_known ? terminal.ws_col : DEFAULT_COLUMNS;
}

void progress_draw(progress *self, const job_tally *tally, uint64_t elapsed_ms)
{
    char line[PROGRESS_LINE_SIZE];
    progress_format(self, tally, elapsed_ms, terminal_width(STDERR_FILENO), line);
    fprintf(stderr, "\r%s\033[K", line);
    self->on_screen = true;
    self->was_shown = true;
}

void progress_erase(progress *self)
{
    if (self->on_screen) {
        fputs("\r\033[K", stderr);
        self->on_screen = false;
    }
}

void progress_finish(progress *self, const job_tally *tally, uint64_t elapsed_ms)
{
    progress_erase(self);
    if (self->was_shown) {
        char counts[LIS_STATUS_COUNT][COMMAS_TEXT_SIZE];
        fprintf(stderr, "%s found, %s not found, %s failed, %s invalid in %.1f s\n",
                with_commas(tally->by_status[LIS_FOUND], counts[0]),
                with_commas(tally->by_status[LIS_NOT_FOUND], counts[1]),
                with_commas(tally->by_status[LIS_FAILED], counts[2]),
                with_commas(tally->by_status[LIS_INVALID], counts[3]), (double)elapsed_ms / 1000);
    }
}
