/* Refuses a Suricata that the plugin was not built for.
 *
 * Suricata itself checks the series at most, but the structs that the plugin reads may change in
 * any release. Nothing here uses Suricata's log, since its functions differ between versions too.
 */
#include "plugin.h"

#include <dlfcn.h>

#define ADVICE \
    "Build it again with `make suricata-plugin`, from the headers or the source of this Suricata"

/* A build option that moves fields, and a function that Suricata has only with that option. */
typedef struct {
    const char *flag;
    const char *macro;
    const char *function;
    bool built_with;
} BuildOption;

/* autoconf.h defines the macro of an option as 1, and one that is not defined stays a name. */
#define TEXT_OF(macro) #macro
#define IS_ONE(macro) (TEXT_OF(macro)[0] == '1')
#define OPTION(flag, macro, function) {flag, #macro, function, IS_ONE(macro)}

static void __attribute__((format(printf, 1, 2), noreturn)) Refuse(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("Error: dmog: ", stderr);
    vfprintf(stderr, format, arguments);
    fputs(".\n", stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

static void CheckVersion(void) {
    static const char *volatile const built_for = PACKAGE_VERSION;
    const char *(*const version)(void) =
        (const char *(*)(void))dlsym(RTLD_DEFAULT, "GetProgramVersion");
    const char *running = version != NULL ? version() : "unknown";
    const int len = (int)strcspn(running, " ");
    if (strlen(built_for) != (size_t)len || strncmp(running, built_for, (size_t)len) != 0)
        Refuse("this plugin was built for Suricata %s, and this is %.*s. " ADVICE, built_for, len,
               running);
}

static void CheckBuildOptions(void) {
    const BuildOption options[] = {
        OPTION("--enable-profiling", PROFILING, "SCProfilingKeywordsGlobalInit"),
        OPTION("--enable-profiling-rules", PROFILE_RULES, "SCProfilingRulesGlobalInit"),
        OPTION("--enable-unittests", UNITTESTS, "UtRegisterTest"),
    };
    for (const BuildOption *it = options; it < options + ARRAY_SIZE(options); it++) {
        const bool host_has = dlsym(RTLD_DEFAULT, it->function) != NULL;
        if (host_has && !it->built_with)
            Refuse("this plugin was built for a Suricata without %s, and this one has it. " ADVICE
                   ", adding CPPFLAGS=-D%s",
                   it->flag, it->macro);
        if (!host_has && it->built_with)
            Refuse("this plugin was built for a Suricata with %s, and this one lacks it. " ADVICE,
                   it->flag);
    }
}

void CheckHost(void) {
    CheckVersion();
    CheckBuildOptions();
}
