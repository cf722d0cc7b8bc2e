/* A layer that only negotiates. Its code lies in the library that LAYER_CODE names. */
#include <dlfcn.h>
#include <stdlib.h>

struct negotiation {
    int type;
    void *next;
    unsigned version;
    void *of_instance, *of_device, *of_physical_device;
};

int vkNegotiateLoaderLayerInterfaceVersion(struct negotiation *offer)
{
    void *code = dlopen(getenv("LAYER_CODE"), RTLD_NOW);
    offer->version = 2;
    offer->of_instance = dlsym(code, "vkGetInstanceProcAddr");
    offer->of_device = dlsym(code, "vkGetDeviceProcAddr");
    offer->of_physical_device = NULL;
    return 0;
}
