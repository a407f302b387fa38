/* The callbacks of a Suricata multi-pattern matcher.
 *
 * Suricata makes a context for each buffer and direction, adds a fast pattern for each rule,
 * prepares it once, and then searches it from every packet thread. */
#include "plugin.h"

#include <detect-engine-prefilter.h>
#include <detect-engine-uint.h>

/* In MpmCtx.ctx, from the first pattern on. */
typedef struct {
    /* Once it is prepared, it has at most one of these. */
    Compiled *compiled;
    MpmCtx *stock;
    /* The rest is freed then. */
    FastPattern *patterns;
    uint32_t capacity;
    /* By `iid`: a rule is added again for each rule group that shares the context. */
    bool *added;
} Context;

/* In MpmThreadCtx.ctx. One serves all the contexts of an engine. */
typedef struct {
    dmog_scratch *scratch;
    /* Whether this packet has rules inspected on a payload that no search is given. */
    bool payload_unsearched;
    MpmThreadCtx stock;
    Counters counters;
} Thread;

/* Runs again for each rule group that shares the context, so it must reset nothing. */
static void InitCtx(MpmCtx *mpm) { (void)mpm; }

static void ForgetPatterns(Context *context) {
    free(context->patterns);
    free(context->added);
    context->patterns = NULL;
    context->added = NULL;
}

static void DestroyCtx(MpmCtx *mpm) {
    Context *context = mpm->ctx;
    if (context == NULL) return;
    if (context->compiled != NULL) CompiledRelease(context->compiled);
    if (context->stock != NULL) StockMatcherFree(context->stock);
    ForgetPatterns(context);
    free(context);
    mpm->ctx = NULL;
}

static void Unexpected(const char *what) {
    FatalError("dmog: %s. Build the plugin against the headers of this very Suricata.", what);
}

static Context *ContextFor(MpmCtx *mpm, const DetectEngineCtx *engine) {
    Context *context = mpm->ctx;
    if (context == NULL) {
        mpm->ctx = context = Allocated(calloc(1, sizeof *context));
        context->added = Allocated(calloc(engine->sig_array_len, sizeof *context->added));
    }
    if (context->added == NULL) Unexpected("a pattern came for a matcher that is finished");
    return context;
}

static void AddRule(MpmCtx *mpm, SigIntId iid, FastPattern pattern) {
    const Loading *loading = CurrentLoading();
    if (loading == NULL || iid >= loading->engine->sig_array_len)
        Unexpected("a pattern came for no rule");
    const DetectEngineCtx *engine = loading->engine;
    Context *context = ContextFor(mpm, engine);
    if (context->added[iid]) return;
    context->added[iid] = true;

    pattern.rule = engine->sig_array[iid];
    if (pattern.rule == NULL || IID(pattern.rule) != iid || !PatternBelongsToRule(&pattern))
        Unexpected("a pattern is not where its rule should hold it");
    if (mpm->pattern_cnt == context->capacity) {
        context->capacity = 2 * context->capacity + 16;
        context->patterns =
            Allocated(realloc(context->patterns, context->capacity * sizeof pattern));
    }
    /* Suricata skips buffers shorter than `minlen`. */
    mpm->minlen = mpm->pattern_cnt == 0 ? pattern.len : MIN(mpm->minlen, pattern.len);
    mpm->maxlen = MAX(mpm->maxlen, pattern.len);
    context->patterns[mpm->pattern_cnt++] = pattern;
}

static int Add(MpmCtx *mpm, FastPattern pattern, SigIntId iid, uint8_t flags) {
    if (flags & MPM_PATTERN_CTX_OWNS_ID) {
        AddRule(mpm, iid, pattern);
        return 0;
    }
    /* These are for protocol detection, and belong to no rule. The context becomes one of `ac`. */
    if (mpm->ctx != NULL) Unexpected("a matcher got patterns both of rules and of protocols");
    MpmInitCtx(mpm, MPM_AC);
    return AddToStockMatcher(mpm, &pattern, iid, flags);
}

static int AddPattern(MpmCtx *mpm, uint8_t *bytes, uint16_t len, uint16_t offset, uint16_t depth,
                      uint32_t id, SigIntId iid, uint8_t flags) {
    return Add(mpm, (FastPattern){NULL, bytes, len, offset, depth, false, id}, iid, flags);
}

static int AddPatternNocase(MpmCtx *mpm, CaselessByte *bytes, uint16_t len, uint16_t offset,
                            uint16_t depth, uint32_t id, SigIntId iid, uint8_t flags) {
    return Add(mpm, (FastPattern){NULL, bytes, len, offset, depth, true, id}, iid, flags);
}

/* Also runs on empty contexts, and may run twice. */
static int Prepare(PREPARE_PARAMETERS(mpm)) {
    Context *context = mpm->ctx;
    if (context == NULL || context->patterns == NULL) return 0;
    const Loading *loading = CurrentLoading();
    /* Suricata sorts all candidates but those of frames, which it evaluates as they come. Only its
     * own matcher gives them in its own order. */
    if (IsKeyedToFrame(loading->engine, context->patterns->rule))
        context->stock = StockMatcherNew(context->patterns, mpm->pattern_cnt);
    else
        context->compiled = CompiledAcquire(loading, context->patterns, mpm->pattern_cnt);
    ForgetPatterns(context);
    return 0;
}

static void InitThreadCtx(MpmCtx *mpm, MpmThreadCtx *slot) {
    Thread *thread = Allocated(calloc(1, sizeof *thread));
    const MpmTableElmt *stock = &mpm_table[mpm_default_matcher];
    if (stock->InitThreadCtx != NULL) stock->InitThreadCtx(mpm, &thread->stock);
    CountersOpen(&thread->counters);
    *slot = (MpmThreadCtx){.ctx = thread};
}

static void DestroyThreadCtx(MpmCtx *mpm, MpmThreadCtx *slot) {
    Thread *thread = slot->ctx;
    if (thread == NULL) return;
    const MpmTableElmt *stock = &mpm_table[mpm_default_matcher];
    if (stock->DestroyThreadCtx != NULL) stock->DestroyThreadCtx(mpm, &thread->stock);
    CountersClose(&thread->counters);
    dmog_scratch_free(thread->scratch);
    free(thread);
    slot->ctx = NULL;
}

/* Where the length lies in a Packet depends on how Suricata was configured, so `dsize` reads it. */
static bool HasPayload(DetectEngineThreadCtx *detect, Packet *packet) {
    static const DetectU16Data above_zero = {.arg1 = 0, .mode = DETECT_UINT_GT};
    return !PKT_IS_PSEUDOPKT(packet) &&
           sigmatch_table[DETECT_DSIZE].Match(detect, packet, NULL, (const void *)&above_zero) == 1;
}

/* With stream data at hand only that is searched, yet a rule that fails on it is then tried on a
 * payload that was not added to the stream. */
static void NotePacket(DetectEngineThreadCtx *detect, Packet *packet, const void *unused) {
    (void)unused;
    Thread *thread = STREAM_THREAD_CTX(detect)->ctx;
    const uint32_t stream_flags = packet->flags & (PKT_DETECT_HAS_STREAMDATA | PKT_STREAM_ADD);
    thread->payload_unsearched =
        stream_flags == PKT_DETECT_HAS_STREAMDATA && HasPayload(detect, packet);
}

void WatchPackets(DetectEngineCtx *engine, SigGroupHead *group) {
    /* Suricata wants a context that is not NULL. */
    if (APPEND_PACKET_ENGINE(engine, group, NotePacket, &settings) != 0)
        FatalError("dmog: out of memory");
}

/* One scan under way. */
typedef struct {
    const Compiled *compiled;
    PrefilterRuleStore *store;
    const uint8_t *data;
    uint32_t len;
    bool is_capped;
} Scanning;

/* Not every rule may simply be reported: 7.0 drops one whose negated fast pattern is said to occur.
 */
static void ReportIfPatternOccurs(const Scanning *scan, uint32_t rule) {
    if (KeptPatternOccurs(&scan->compiled->patterns[rule], scan->data, scan->len))
        PrefilterAddSids(scan->store, &scan->compiled->rules[rule], 1);
}

static int Report(const dmog_match *match, void *context) {
    Scanning *scan = context;
    if (unlikely(match->capped)) {
        scan->is_capped = true;
        ReportIfPatternOccurs(scan, match->rule);
    } else {
        SigIntId iid = match->sid;
        PrefilterAddSids(scan->store, &iid, 1);
    }
    return 0;
}

static void Scan(const Compiled *compiled, Thread *thread, PrefilterRuleStore *store,
                 const uint8_t *data, uint32_t len) {
    const dmog_db *db = thread->payload_unsearched && compiled->patterns_only != NULL
                            ? compiled->patterns_only
                            : compiled->usual;
    if (unlikely(thread->scratch == NULL)) OR_DIE(dmog_scratch_new(db, &thread->scratch));
    Scanning scan = {compiled, store, data, len, false};
    const dmog_status status =
        dmog_scan(db, thread->scratch, DMOG_BUFFER_PAYLOAD, data, len, 0, Report, &scan);
    if (unlikely(status != DMOG_OK)) {
        SCLogError("dmog: %s; searching this buffer the slow way", dmog_last_error());
        for (uint32_t rule = 0; rule < compiled->count; rule++) ReportIfPatternOccurs(&scan, rule);
    }
    if (unlikely(scan.is_capped)) CountersAdd(&thread->counters, COUNT_CAPS_REACHED, 1);
}

static uint32_t Search(const MpmCtx *mpm, MpmThreadCtx *slot, PrefilterRuleStore *store,
                       const uint8_t *data, uint32_t len) {
    const Context *context = mpm->ctx;
    if (context == NULL) return 0;
    Thread *thread = slot->ctx;
    const uint32_t before = store->rule_id_array_cnt;
    if (likely(context->compiled != NULL))
        Scan(context->compiled, thread, store, data, len);
    else if (context->stock != NULL)
        mpm_table[mpm_default_matcher].Search(context->stock, &thread->stock, store, data, len);
    const uint32_t found = store->rule_id_array_cnt - before;
    CountersAdd(&thread->counters, COUNT_SEARCHES, 1);
    CountersAdd(&thread->counters, COUNT_CANDIDATES, found);
    return found;
}

void RegisterMatcher(void) {
    mpm_table[MPM_DMOG] = (MpmTableElmt){
        .name = "dmog",
        .InitCtx = InitCtx,
        .InitThreadCtx = InitThreadCtx,
        .DestroyCtx = DestroyCtx,
        .DestroyThreadCtx = DestroyThreadCtx,
        .AddPattern = AddPattern,
        .AddPatternNocase = AddPatternNocase,
        .Prepare = Prepare,
        .Search = Search,
    };
}
