/* Finds the engine whose rules are being loaded, which Suricata tells no matcher.
 *
 * Every rule has a `sid`, so a wrapper around that keyword's parser sees each engine. Suricata
 * fills its table of keywords only after it has loaded plugins, so the wrapper is put in later:
 * when a new engine asks the single-pattern matcher for its scratch. */
#include "plugin.h"

/* Suricata calls a keyword's SetupPrefilter for each rule group. This keyword has none of its own.
 */
#define GROUP_HOOK DETECT_PREFILTER

static SpmGlobalThreadCtx *(*host_scratch_new)(void);
static int (*host_sid_setup)(DetectEngineCtx *, Signature *, const char *);

/* One thread parses an engine's rules and then builds its matchers; several may do so at once. */
static _Thread_local Loading loading;
static _Thread_local bool is_surveyed;

static int SidSetup(DetectEngineCtx *engine, Signature *rule, const char *text) {
    loading.engine = engine;
    is_surveyed = false;
    engine->sm_types_prefilter[GROUP_HOOK] = true;
    return host_sid_setup(engine, rule, text);
}

static void Announce(void) {
    unsigned with_pattern = 0, filtered = 0;
    for (const Signature *rule = loading.engine->sig_list; rule != NULL; rule = rule->next) {
        if (rule->init_data->mpm_sm == NULL) continue;
        with_pattern++;
        filtered += GetsGapFilter(&loading, rule);
    }
    CountersSetRulesFiltered(filtered);
    SCLogNotice("dmog %s is active: %u of %u rules with a fast pattern got a gap filter%s",
                dmog_version(), filtered, with_pattern,
                !settings.gap_filter     ? " (dmog.gap-filter is off)"
                : EngineModeIsFirewall() ? " (none can in firewall mode)"
                                         : "");
}

/* The first call after the last `sid` comes once all rules are parsed and have fast patterns. */
const Loading *CurrentLoading(void) {
    static _Atomic uint64_t loadings;
    if (loading.engine == NULL) return NULL;
    if (!is_surveyed) {
        is_surveyed = true;
        loading.serial = ++loadings;
        loading.stale_slots = (Slots){0};
        for (const Signature *rule = loading.engine->sig_list; rule != NULL; rule = rule->next)
            AddStaleReads(rule, &loading.stale_slots);
        Announce();
        NameUnsteadyRules(loading.engine);
    }
    return &loading;
}

static int SetupRuleGroup(DetectEngineCtx *engine, SigGroupHead *group) {
    /* Rules with no fast pattern at all are announced too. */
    if (engine == loading.engine) CurrentLoading();
    WatchPackets(engine, group);
    return 0;
}

static SpmGlobalThreadCtx *ScratchNew(void) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    /* Protocol detection comes here first, before there are keywords. */
    const bool has_keywords = sigmatch_table[DETECT_SID].Setup != NULL;
    if (has_keywords && host_sid_setup == NULL) {
        host_sid_setup = sigmatch_table[DETECT_SID].Setup;
        sigmatch_table[DETECT_SID].Setup = SidSetup;
        sigmatch_table[GROUP_HOOK].SetupPrefilter = SetupRuleGroup;
    }
    pthread_mutex_unlock(&lock);
    return host_scratch_new();
}

void HookLoading(void) {
    SpmTableElmt *chosen = &spm_table[SinglePatternMatchDefaultMatcher()];
    host_scratch_new = chosen->InitGlobalThreadCtx;
    chosen->InitGlobalThreadCtx = ScratchNew;
}
