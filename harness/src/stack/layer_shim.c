/* The library that a loader opens for one of our layers. The layer's code is in the program,
 * which connects it before the loader starts. Each layer gets a copy of this library. */
#include "shim.h"

typedef int32_t (CALL *Negotiate)(void *offer);

static Negotiate negotiate;

EXPORT void vkproc_connect(Negotiate function) { negotiate = function; }

EXPORT int32_t CALL vkproc_negotiate(void *offer) {
    PLAIN_NAME
    const int32_t initialization_failed = -3;
    return negotiate ? negotiate(offer) : initialization_failed;
}
