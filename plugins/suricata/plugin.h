/* What the parts of the Suricata plugin share. */
#ifndef DMOG_SURICATA_PLUGIN_H
#define DMOG_SURICATA_PLUGIN_H

/* What Suricata's log calls the source of a message. */
#define __SCFILENAME__ "plugin"

#include <suricata-common.h>

#include <detect.h>
#include <dmog.h>
#include <util-debug.h>
#include <util-mpm.h>

/* Suricata has no free slot for a matcher. This is the one that its own parsers never use. */
#define MPM_DMOG MPM_AC_KS

/* A rule that went unfiltered would be missed in silence, so no failure in set-up is survived. */
#define OR_DIE(call)                                                                 \
    do {                                                                             \
        if ((call) != DMOG_OK) FatalError("dmog: %s: %s", #call, dmog_last_error()); \
    } while (0)

/* What Suricata chose to search for, on behalf of one rule. */
typedef struct {
    const Signature *rule;
    const uint8_t *bytes; /* Lies within the rule's content. */
    uint16_t len;
    uint16_t offset; /* The earliest start. */
    uint16_t depth;  /* The latest end, or 0. */
    bool caseless;
} FastPattern;

/* plugin.c */

/* The engine whose rules this thread is loading. No matcher callback is told. */
const DetectEngineCtx *LoadingEngine(void);
bool GapFilterIsOn(void);

/* rule.c: these need `init_data`, which lasts until the engine's last matcher is prepared. */

/* Whether the pattern lies where this build of the plugin expects to find it. */
bool PatternBelongsToRule(const FastPattern *pattern);
/* Whether the rule's contents say more than its fast pattern, and may be used to drop it. */
bool GetsGapFilter(const DetectEngineCtx *engine, const Signature *rule);
/* Whether a hit in a reassembled stream also has the rule inspected on the packet's payload. */
bool InspectsPayloadAfterStream(const Signature *rule);
bool IsKeyedToFrame(const DetectEngineCtx *engine, const Signature *rule);
/* The caller frees the result. */
dmog_signature *SignatureOf(const FastPattern *pattern, bool gap_filter);

/* compiled.c */

/* The databases for one set of rules. They report a rule's `iid` as its sid, and the length of its
 * fast pattern as its gid. */
typedef struct Compiled {
    dmog_db *usual;
    /* Fast patterns alone, for when a gap filter would be unsound. NULL if it never is. */
    dmog_db *patterns_only;
    /* Suricata sorts all candidates but those of frames, which it evaluates as they come. */
    bool order_matters;
    SigIntId *rules;
    uint32_t count;

    const DetectEngineCtx *engine;
    unsigned users;
    struct Compiled *next;
} Compiled;

/* Compiles the patterns, or shares the result with an equal set. Sorts them. */
Compiled *CompiledAcquire(const DetectEngineCtx *engine, FastPattern *patterns, uint32_t count);
void CompiledRelease(Compiled *compiled);

/* matcher.c */

void RegisterMatcher(void);
/* A prefilter engine that shows the matcher each packet, before its searches. */
void NotePacket(DetectEngineThreadCtx *thread, Packet *packet, const void *unused);

static inline void *Allocated(void *memory) {
    if (memory == NULL) FatalError("dmog: out of memory");
    return memory;
}

#endif
