/* Takes the place of serve/ in a build with -DLISFIND_SERVER=OFF. */
#include "cli/console.h"

int run_serve(settings *values)
{
    (void)values;
    return complain("this lisfind has no server, as it was built with -DLISFIND_SERVER=OFF");
}
