/* The library that a loader opens for our reference driver. The driver's code is in the program,
 * which connects it before the loader starts. Each driver gets a copy of this library. */
#include "shim.h"

typedef void (CALL *Function)(void);
typedef Function (CALL *LookUp)(void *instance, const char *name);
typedef int32_t (CALL *Negotiate)(uint32_t *version);

static LookUp look_up;

EXPORT void vkproc_connect(LookUp function) { look_up = function; }

EXPORT Function CALL vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    PLAIN_NAME
    return look_up ? look_up(instance, name) : 0;
}

EXPORT Function CALL vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    PLAIN_NAME
    return look_up ? ((LookUp)look_up(0, "vk_icdGetPhysicalDeviceProcAddr"))(instance, name) : 0;
}

EXPORT int32_t CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    PLAIN_NAME
    const int32_t incompatible_driver = -9;
    if (!look_up) return incompatible_driver;
    return ((Negotiate)look_up(0, "vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
}
