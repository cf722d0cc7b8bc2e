/* The library that a loader opens for our reference driver. The driver's code is in the program,
 * which connects it before the loader starts. Each driver gets a copy of this library. */
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#define CALL __stdcall
#else
#define EXPORT __attribute__((visibility("default")))
#define CALL
#endif

typedef void (CALL *Function)(void);
typedef Function (CALL *LookUp)(void *instance, const char *name);
typedef int32_t (CALL *Negotiate)(uint32_t *version);

static LookUp look_up;

EXPORT void vkproc_connect(LookUp function) { look_up = function; }

EXPORT Function CALL vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    return look_up ? look_up(instance, name) : 0;
}

EXPORT Function CALL vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    return look_up ? ((LookUp)look_up(0, "vk_icdGetPhysicalDeviceProcAddr"))(instance, name) : 0;
}

EXPORT int32_t CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    const int32_t incompatible_driver = -9;
    if (!look_up) return incompatible_driver;
    return ((Negotiate)look_up(0, "vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
}
