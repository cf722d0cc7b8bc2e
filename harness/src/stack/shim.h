/* What the two libraries share through which a loader reaches code in the program. */
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#define CALL __stdcall
#else
#define EXPORT __attribute__((visibility("default")))
#define CALL
#endif

/* On 32-bit Windows the compiler decorates the name, and a loader asks for the plain one. */
#if defined(_MSC_VER) && defined(_M_IX86)
#define PLAIN_NAME __pragma(comment(linker, "/EXPORT:" __FUNCTION__ "=" __FUNCDNAME__))
#else
#define PLAIN_NAME
#endif
