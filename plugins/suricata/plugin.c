/* Loads into Suricata: checks the host, reads the settings, and hooks into rule loading. */
#include "plugin.h"

#include <conf.h>
#include <detect-engine-helper.h>
#include <detect-engine-prefilter.h>
#include <suricata-plugin.h>
#include <suricata.h>

/* Where gap filtering is sound was worked out for this series. */
#define SERIES "8.0."

static bool gap_filter = true;
/* A keyword with no name, which exists for its SetupPrefilter callback. */
static int hook_keyword;
static int (*host_sid_setup)(DetectEngineCtx *, Signature *, const char *);

/* One thread parses an engine's rules and then builds its matchers; several may do so at once. */
static _Thread_local const DetectEngineCtx *loading_engine;
static _Thread_local bool announced;

const DetectEngineCtx *LoadingEngine(void) { return loading_engine; }

bool GapFilterIsOn(void) { return gap_filter; }

/* Every rule has a sid, so this sees each engine before its matchers do. */
static int SidSetup(DetectEngineCtx *engine, Signature *rule, const char *text) {
    loading_engine = engine;
    announced = false;
    engine->sm_types_prefilter[hook_keyword] = true;
    return host_sid_setup(engine, rule, text);
}

static void Announce(const DetectEngineCtx *engine) {
    unsigned with_pattern = 0, filtered = 0;
    for (const Signature *rule = engine->sig_list; rule != NULL; rule = rule->next) {
        if (rule->init_data->mpm_sm == NULL) continue;
        with_pattern++;
        filtered += GetsGapFilter(engine, rule);
    }
    SCLogNotice("dmog %s is active: %u of %u rules with a fast pattern got a gap filter%s",
                dmog_version(), filtered, with_pattern,
                !gap_filter              ? " (dmog.gap-filter is off)"
                : EngineModeIsFirewall() ? " (none can in firewall mode)"
                                         : "");
}

static int SetupRuleGroup(DetectEngineCtx *engine, SigGroupHead *group) {
    if (!announced) Announce(engine);
    announced = true;
    /* Suricata wants a context that is not NULL, and ignores what this returns. */
    if (PrefilterAppendEngine(engine, group, NotePacket, 0, SIGNATURE_HOOK_PKT_NOT_SET,
                              &hook_keyword, NULL, "dmog") != 0)
        FatalError("dmog: out of memory");
    return 0;
}

static void RegisterHooks(void) {
    hook_keyword = SCDetectHelperNewKeywordId();
    if (hook_keyword < 0) FatalError("dmog: out of memory");
    sigmatch_table[hook_keyword].SetupPrefilter = SetupRuleGroup;
    host_sid_setup = sigmatch_table[DETECT_SID].Setup;
    sigmatch_table[DETECT_SID].Setup = SidSetup;
}

static void Init(void) {
    const char *value = NULL;
    if (SCConfGet("mpm-algo", &value) != 1 || value == NULL || strcmp(value, "dmog") != 0) {
        SCLogWarning("dmog is loaded but not active: set mpm-algo to dmog");
        return;
    }
    if (SCConfGet("dmog.gap-filter", &value) == 1 && value != NULL) {
        gap_filter = SCConfValIsTrue(value);
        if (!gap_filter && !SCConfValIsFalse(value))
            FatalError("dmog: dmog.gap-filter must be yes or no, not \"%s\"", value);
    }
    RegisterMatcher();
    if (SCSigTablePreRegister(RegisterHooks) != 0) FatalError("dmog: out of memory");
}

/* Suricata checks only the series, but the structs that the plugin reads may change in any release.
 */
static void CheckHost(void) {
    static const char *volatile const built_for = PACKAGE_VERSION;
    const char *running = GetProgramVersion();
    const int len = (int)strcspn(running, " ");
    if (strlen(built_for) != (size_t)len || strncmp(running, built_for, (size_t)len) != 0)
        FatalError(
            "dmog: this plugin was built for Suricata %s, and this is %.*s. "
            "Build it again with `make suricata-plugin`.",
            built_for, len, running);
    if (strncmp(running, SERIES, strlen(SERIES)) != 0)
        FatalError("dmog: this plugin supports Suricata " SERIES "x, and this is %.*s", len,
                   running);
}

__attribute__((visibility("default"))) SCPlugin *SCPluginRegister(void) {
    static SCPlugin plugin;
    CheckHost();
    plugin = (SCPlugin){
        .version = SC_API_VERSION,
        .suricata_version = SC_PACKAGE_VERSION,
        .name = "dmog",
        .plugin_version = dmog_version(),
        .license = "MIT OR Apache-2.0",
        .author = "libdmog",
        .Init = Init,
    };
    return &plugin;
}
