#include <stdio.h>

int main(void)
{
    fputs("lisfind: no subcommand is built yet\n", stderr);
    return 2;
}
