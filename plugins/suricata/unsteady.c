/* Names the rules whose alerts depend on what happens to lie in Suricata's memory.
 *
 * Any change to the heap can change those, be it another matcher or another setting, so no plugin
 * can keep them the same. An operator who compares alerts needs to know which they are. */
#include "plugin.h"

#include <detect-engine.h>

#define MOST_SIDS_SHOWN 20

/* Until some rule has written the slot, it holds what malloc gave. */
static bool ReadsStaleVariable(const DetectEngineCtx *engine, const Signature *rule) {
    (void)engine;
    return AddStaleReads(rule, &(Slots){0});
}

/* In DNS over HTTP/2, Suricata asks whether a buffer may yet come by reading the DNS transaction as
 * one of HTTP/2, and so reads past its end. */
static bool TestsAbsenceInDns(const DetectEngineCtx *engine, const Signature *rule) {
    for (uint32_t index = 0; index < rule->init_data->buffer_index; index++) {
        const SignatureInitDataBuffer *buffer = &rule->init_data->buffers[index];
        if (buffer->head == NULL || buffer->head->type != DETECT_ABSENT) continue;
        const char *name = DetectEngineBufferTypeGetNameById(engine, (int)buffer->id);
        if (name != NULL && strncmp(name, "dns", strlen("dns")) == 0) return true;
    }
    return false;
}

static void Name(const DetectEngineCtx *engine,
                 bool (*is_unsteady)(const DetectEngineCtx *, const Signature *), const char *why) {
    char sids[MOST_SIDS_SHOWN * sizeof " 4294967295"] = "";
    unsigned count = 0;
    for (const Signature *rule = engine->sig_list; rule != NULL; rule = rule->next)
        if (is_unsteady(engine, rule) && count++ < MOST_SIDS_SHOWN)
            snprintf(sids + strlen(sids), sizeof sids - strlen(sids), " %" PRIu32, rule->id);
    if (count > 0)
        SCLogNotice(
            "dmog: with any change of matcher, %u rule%s may alert differently, since "
            "Suricata %s: sid%s%s",
            count, count == 1 ? "" : "s", why, sids, count > MOST_SIDS_SHOWN ? " and more" : "");
}

void NameUnsteadyRules(const DetectEngineCtx *engine) {
    Name(engine, ReadsStaleVariable, "may read a variable of another buffer before it is set");
    Name(engine, TestsAbsenceInDns, "reads stray memory for `absent` in DNS over HTTP/2");
}
