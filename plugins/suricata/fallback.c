/* Decides which rules gaps may filter.
 *
 * To drop a rule changes no alert if Suricata would have inspected the very bytes that were
 * searched, and its failed inspection would have left no trace. Any other rule falls back to its
 * fast pattern. docs/suricata.md lists the cases, and plugins/traps/suricata shows them. */
#include "plugin.h"

#include <detect-engine.h>
#include <detect-pcre.h>

/* Such an option acts even if a later content fails. */
static bool LeavesTrace(const Loading *loading, const SigMatch *option) {
    switch (option->type) {
        case DETECT_DATASET:
        case DETECT_ENTROPY:
        case DETECT_LUA:
            return true;
        case DETECT_PCRE:
            return ((const DetectPcreData *)option->ctx)->idx > 0; /* It captures. */
        case DETECT_CONTENT:
            return ContentOf(option)->flags & DETECT_CONTENT_REPLACE;
        default:
            return WritesAnyOf(option, &loading->stale_slots);
    }
}

static bool RuleLeavesTrace(const Loading *loading, const Signature *rule) {
    const SigMatch *searched = ListOfFastPattern(rule);
    for (uint32_t index = 0; index < ListCount(rule); index++) {
        const SigMatch *list = ListAt(rule, index);
        for (const SigMatch *option = list; option != NULL; option = option->next) {
            /* A rule with nothing to decode sees what the last one decoded. In the searched list
             * this does no harm, since only the contents before it filter. */
            if (option->type == DETECT_BASE64_DECODE && list != searched) return true;
            if (LeavesTrace(loading, option)) return true;
        }
    }
    return false;
}

static bool TestsFlowbit(const Signature *rule) {
    for (const SigMatch *it = ListAt(rule, DETECT_SM_LIST_MATCH); it != NULL; it = it->next)
        if (it->type == DETECT_FLOWBITS) return true;
    return false;
}

/* Suricata inspects the payload of such a rule with a transaction: on another window of the stream
 * than the searched one, and again on later packets. */
static bool MayBeStateful(const DetectEngineCtx *engine, const Signature *rule) {
    const SignatureInitData *data = rule->init_data;
    if (data->buffer_index > 0 || HAS_APP_LAYER_HOOK(rule)) return true;
    /* It tests a flowbit that a rule with a buffer sets. */
    if (data->init_flags & SIG_FLAG_INIT_STATE_MATCH) return true;
    /* Where flowbits prefilter, that is decided again for each rule group, some still to come. */
    return TestsFlowbit(rule) && sigmatch_table[DETECT_FLOWBITS].SetupPrefilter != NULL &&
           (engine->prefilter_setting == DETECT_PREFILTER_AUTO ||
            engine->sm_types_prefilter[DETECT_FLOWBITS]);
}

bool IsKeyedToFrame(const DetectEngineCtx *engine, const Signature *rule) {
    const int list = rule->init_data->mpm_sm_list;
    return list != DETECT_SM_LIST_PMATCH &&
           DetectEngineBufferTypeSupportsFramesGetById(engine, list);
}

static bool BufferAllowsFilter(const DetectEngineCtx *engine, const Signature *rule) {
    const int list = rule->init_data->mpm_sm_list;
    if (list == DETECT_SM_LIST_PMATCH) return !MayBeStateful(engine, rule);
    /* A miss on these is stored in the transaction, and decides whether its files are kept. */
    const char *name = DetectEngineBufferTypeGetNameById(engine, list);
    if (name == NULL || strcmp(name, "file.name") == 0 || strcmp(name, "file.magic") == 0)
        return false;
    /* A hit in one direction may have the rule inspected on the other's buffer of that name. */
    return !(rule->flags & SIG_FLAG_TXBOTHDIR) && !IsKeyedToFrame(engine, rule);
}

bool GetsGapFilter(const Loading *loading, const Signature *rule) {
    /* In firewall mode the list of candidates drives the default policies. */
    return settings.gap_filter && !EngineModeIsFirewall() &&
           IsPositiveContent(rule->init_data->mpm_sm) && SaysMoreThanPattern(rule) &&
           BufferAllowsFilter(loading->engine, rule) && !RuleLeavesTrace(loading, rule);
}

bool InspectsPayloadAfterStream(const Signature *rule) {
    return rule->init_data->mpm_sm_list == DETECT_SM_LIST_PMATCH &&
           (rule->flags & SIG_FLAG_REQUIRE_STREAM);
}
