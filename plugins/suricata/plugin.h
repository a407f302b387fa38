/* What the parts of the Suricata plugin share.
 *
 * Suricata gives its multi-pattern matcher one fast pattern for each rule. The plugin looks past
 * that pattern to the parsed rule, and compiles all the contents in the same buffer, so that only
 * rules whose gaps fit become candidates. Where that could change an alert, a rule *falls back* to
 * its fast pattern alone. */
#ifndef DMOG_SURICATA_PLUGIN_H
#define DMOG_SURICATA_PLUGIN_H

#include "host.h"

#include <detect-content.h>
#include <dmog.h>
#include <needle.h>
#include <stdatomic.h>

/* Suricata has no free slot for a matcher. This is the one that its own parsers never use. */
#define MPM_DMOG MPM_AC_KS

/* Any failure in set-up is fatal, since a rule that was left out would be silently missed. */
#define OR_DIE(call)                                                                 \
    do {                                                                             \
        if ((call) != DMOG_OK) FatalError("dmog: %s: %s", #call, dmog_last_error()); \
    } while (0)

static inline void *Allocated(void *memory) {
    if (memory == NULL) FatalError("dmog: out of memory");
    return memory;
}

static inline const DetectContentData *ContentOf(const SigMatch *option) {
    return (const DetectContentData *)option->ctx;
}

static inline bool IsPositiveContent(const SigMatch *option) {
    return option->type == DETECT_CONTENT && !(ContentOf(option)->flags & DETECT_CONTENT_NEGATED);
}

/* A rule's options lie in lists: Suricata's built-in ones, then one for each mention of a buffer.
 * Like all that reads `init_data`, this works until the engine's last matcher is prepared. */
static inline uint32_t ListCount(const Signature *rule) {
    return DETECT_SM_LIST_MAX + rule->init_data->buffer_index;
}

static inline const SigMatch *ListAt(const Signature *rule, uint32_t index) {
    return index < DETECT_SM_LIST_MAX ? rule->init_data->smlists[index]
                                      : rule->init_data->buffers[index - DETECT_SM_LIST_MAX].head;
}

static inline const SigMatch *ListOfFastPattern(const Signature *rule) {
    const SigMatch *option = rule->init_data->mpm_sm;
    while (option->prev != NULL) option = option->prev;
    return option;
}

/* What Suricata chose to search for, on behalf of one rule. */
typedef struct {
    const Signature *rule;
    const uint8_t *bytes; /* Lies within the rule's content. */
    uint16_t len;
    uint16_t offset; /* The earliest start. */
    uint16_t depth;  /* The latest end, or 0. */
    bool caseless;
    uint32_t id; /* Suricata's number for these bytes. */
} FastPattern;

/* host_check.c */

/* Ends the program, with advice, unless the plugin was built for this Suricata. */
void CheckHost(void);

/* plugin.c */

typedef struct {
    bool gap_filter;
    bool stats;
    /* The steps that following gaps may take for each byte, or 0 for any number. */
    uint32_t work_cap;
} Settings;

extern Settings settings;

/* variables.c */

/* A set of the slots in which `byte_extract` and `byte_math` keep their values. */
typedef struct {
    bool has[UINT8_MAX + 1];
} Slots;

/* Adds the slots from which the rule may read another rule's value. Gives whether there is one. */
bool AddStaleReads(const Signature *rule, Slots *slots);
bool WritesAnyOf(const SigMatch *option, const Slots *slots);

/* loading.c */

/* One loading of rules into an engine. */
typedef struct {
    const DetectEngineCtx *engine;
    /* Unique. The engine's address is not: a new engine may get that of a freed one. */
    uint64_t serial;
    Slots stale_slots;
} Loading;

/* Lets the plugin see each engine. Call it once the single-pattern matchers are final. */
void HookLoading(void);
/* What this thread is building matchers for, or NULL. No matcher callback is told. */
const Loading *CurrentLoading(void);

/* unsteady.c */

void NameUnsteadyRules(const DetectEngineCtx *engine);

/* fallback.c */

/* Whether the rule's contents say more than its fast pattern, and may be used to drop it. */
bool GetsGapFilter(const Loading *loading, const Signature *rule);
/* Whether a hit in a reassembled stream also has the rule inspected on the packet's payload. */
bool InspectsPayloadAfterStream(const Signature *rule);
bool IsKeyedToFrame(const DetectEngineCtx *engine, const Signature *rule);

/* signature.c */

/* Whether the pattern lies where this build of the plugin expects to find it. */
bool PatternBelongsToRule(const FastPattern *pattern);
bool SaysMoreThanPattern(const Signature *rule);
/* How many bytes from its offset on the pattern must lie in, or 0 for all. */
uint32_t WindowSize(const FastPattern *pattern);
/* The caller frees the result. */
dmog_signature *SignatureOf(const FastPattern *pattern, bool gap_filter);

/* compiled.c */

/* A rule's fast pattern, kept for when the library cannot say whether the rule's gaps fit. */
typedef struct {
    Needle *needle;
    uint32_t offset, size;
} KeptPattern;

/* The databases for one set of rules. They report a rule's `iid` as its sid. */
typedef struct Compiled {
    dmog_db *usual;
    /* Fast patterns alone, for when a gap filter would be unsound. NULL if it never is. */
    dmog_db *patterns_only;
    /* By the databases' index of a rule, which rises with its `iid`. */
    SigIntId *rules;
    KeptPattern *patterns;
    uint32_t count;

    uint64_t loading_serial;
    unsigned users;
    struct Compiled *next;
} Compiled;

/* Compiles the patterns, or shares the result with an equal set. Sorts them. */
Compiled *CompiledAcquire(const Loading *loading, FastPattern *patterns, uint32_t count);
void CompiledRelease(Compiled *compiled);
bool KeptPatternOccurs(const KeptPattern *pattern, const uint8_t *data, uint32_t len);

/* stock.c */

int AddToStockMatcher(MpmCtx *mpm, const FastPattern *pattern, SigIntId iid, uint8_t flags);
/* The matcher that Suricata would have built without the plugin, or NULL if nothing can match. */
MpmCtx *StockMatcherNew(const FastPattern *patterns, uint32_t count);
void StockMatcherFree(MpmCtx *mpm);

/* counters.c */

typedef enum { COUNT_SEARCHES, COUNT_CANDIDATES, COUNT_CAPS_REACHED, COUNT_KINDS } CountKind;

/* One thread adds to these, and Suricata's statistics thread reads them. */
typedef struct Counters {
    _Atomic uint64_t counts[COUNT_KINDS];
    struct Counters *next;
} Counters;

static inline void CountersAdd(Counters *counters, CountKind kind, uint64_t amount) {
    /* With one writer, this needs no locked instruction. */
    _Atomic uint64_t *count = &counters->counts[kind];
    atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}

void CountersOpen(Counters *counters);
void CountersClose(Counters *counters);
void CountersSetRulesFiltered(uint64_t count);

/* matcher.c */

void RegisterMatcher(void);
/* Makes Suricata show the matcher each packet of the rule group, before it is searched. */
void WatchPackets(DetectEngineCtx *engine, SigGroupHead *group);

/* single.c */

void RegisterSingleMatcher(uint8_t slot);

#endif
