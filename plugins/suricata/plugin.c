/* What Suricata loads: checks the host, reads the settings, and puts the matchers in place. */
#include "plugin.h"

#define DEFAULT_WORK_CAP "16"

Settings settings;

static const char *Setting(const char *name, const char *otherwise) {
    const char *value = NULL;
    return SCConfGet(name, &value) == 1 && value != NULL ? value : otherwise;
}

static bool Switch(const char *name) {
    const char *value = Setting(name, "yes");
    if (!SCConfValIsTrue(value) && !SCConfValIsFalse(value))
        FatalError("dmog: %s must be yes or no, not \"%s\"", name, value);
    return SCConfValIsTrue(value);
}

static uint32_t Number(const char *name, const char *otherwise) {
    const char *value = Setting(name, otherwise);
    char *end;
    const unsigned long long number = strtoull(value, &end, 10);
    if (!isdigit((unsigned char)*value) || *end != '\0' || number > UINT32_MAX)
        FatalError("dmog: %s must be a number from 0 to %" PRIu32 ", not \"%s\"", name, UINT32_MAX,
                   value);
    return (uint32_t)number;
}

static void Init(void) {
    if (strcmp(Setting("mpm-algo", "auto"), "dmog") != 0) {
        SCLogWarning("dmog is loaded but not active: set mpm-algo to dmog");
        return;
    }
    settings = (Settings){
        .gap_filter = Switch("dmog.gap-filter"),
        .stats = Switch("dmog.stats"),
        .work_cap = Number("dmog.work-cap", DEFAULT_WORK_CAP),
    };
    RegisterMatcher();
    /* There is no free slot here either, so it takes the one that Suricata is about to choose. */
    const char *single = Setting("spm-algo", "auto");
    if (strcmp(single, "auto") == 0) RegisterSingleMatcher(SinglePatternMatchDefaultMatcher());
    if (strcmp(single, "dmog") == 0) RegisterSingleMatcher(SPM_BM);
    HookLoading();
}

__attribute__((visibility("default"))) SCPlugin *SCPluginRegister(void) {
    static SCPlugin plugin;
    CheckHost();
    plugin = (SCPlugin){.name = "dmog",
                        .license = "MIT OR Apache-2.0",
                        .author = "libdmog",
                        .Init = Init,
                        PLUGIN_VERSION_FIELDS};
    return &plugin;
}
