/* The callbacks of a Suricata multi-pattern matcher. */
#include "plugin.h"

/* In MpmCtx.ctx, from the first pattern on. */
typedef struct {
    Compiled *compiled;
    /* The rest is freed once it is compiled. */
    const DetectEngineCtx *engine;
    FastPattern *patterns;
    uint32_t capacity;
    /* By `iid`: a rule is added again for each rule group that shares the context. */
    bool *added;
} Context;

typedef struct {
    uint64_t end;
    uint32_t len;
    SigIntId iid;
} Hit;

/* In MpmThreadCtx.ctx. One serves all the contexts of an engine. */
typedef struct {
    dmog_scratch *scratch;
    /* Whether this packet has rules inspected on a payload that no search is given. */
    bool payload_unsearched;
    /* For a search that must sort them. */
    Hit *hits;
    uint32_t hit_count, hit_capacity;
    uint64_t searches, candidates;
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
        context->engine = engine;
        context->added = Allocated(calloc(engine->sig_array_len, sizeof *context->added));
    }
    if (context->compiled != NULL || context->engine != engine)
        Unexpected("a pattern came for a matcher that is finished");
    return context;
}

static void AddRule(MpmCtx *mpm, SigIntId iid, FastPattern pattern) {
    const DetectEngineCtx *engine = LoadingEngine();
    if (engine == NULL || iid >= engine->sig_array_len) Unexpected("a pattern came for no rule");
    Context *context = ContextFor(mpm, engine);
    if (context->added[iid]) return;
    context->added[iid] = true;

    pattern.rule = engine->sig_array[iid];
    if (pattern.rule == NULL || pattern.rule->iid != iid || !PatternBelongsToRule(&pattern))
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

static int Add(MpmCtx *mpm, FastPattern pattern, uint32_t pid, SigIntId iid, uint8_t flags) {
    if (flags & MPM_PATTERN_CTX_OWNS_ID) {
        AddRule(mpm, iid, pattern);
        return 0;
    }
    /* These are for protocol detection, and belong to no rule. The context becomes one of `ac`. */
    if (mpm->ctx != NULL) Unexpected("a matcher got patterns both of rules and of protocols");
    MpmInitCtx(mpm, MPM_AC);
    if (pattern.caseless)
        return MpmAddPatternCI(mpm, pattern.bytes, pattern.len, pattern.offset, pattern.depth, pid,
                               iid, flags);
    return MpmAddPatternCS(mpm, (uint8_t *)pattern.bytes, pattern.len, pattern.offset,
                           pattern.depth, pid, iid, flags);
}

static int AddPattern(MpmCtx *mpm, uint8_t *bytes, uint16_t len, uint16_t offset, uint16_t depth,
                      uint32_t pid, SigIntId iid, uint8_t flags) {
    return Add(mpm, (FastPattern){NULL, bytes, len, offset, depth, false}, pid, iid, flags);
}

static int AddPatternNocase(MpmCtx *mpm, const uint8_t *bytes, uint16_t len, uint16_t offset,
                            uint16_t depth, uint32_t pid, SigIntId iid, uint8_t flags) {
    return Add(mpm, (FastPattern){NULL, bytes, len, offset, depth, true}, pid, iid, flags);
}

/* Also runs on empty contexts, and may run twice. */
static int Prepare(MpmConfig *config, MpmCtx *mpm) {
    (void)config;
    Context *context = mpm->ctx;
    if (context == NULL || context->compiled != NULL) return 0;
    context->compiled = CompiledAcquire(context->engine, context->patterns, mpm->pattern_cnt);
    ForgetPatterns(context);
    return 0;
}

static void InitThreadCtx(MpmCtx *mpm, MpmThreadCtx *slot) {
    (void)mpm;
    *slot = (MpmThreadCtx){.ctx = Allocated(calloc(1, sizeof(Thread)))};
}

static void DestroyThreadCtx(MpmCtx *mpm, MpmThreadCtx *slot) {
    (void)mpm;
    Thread *thread = slot->ctx;
    if (thread == NULL) return;
    if (thread->searches > 0)
        SCLogInfo("dmog: a thread got %" PRIu64 " candidates from %" PRIu64 " searches",
                  thread->candidates, thread->searches);
    dmog_scratch_free(thread->scratch);
    free(thread->hits);
    free(thread);
    slot->ctx = NULL;
}

/* With stream data at hand only that is searched, yet a rule that fails on it is then tried on a
 * payload that was not added to the stream. */
void NotePacket(DetectEngineThreadCtx *detect, Packet *packet, const void *unused) {
    (void)unused;
    Thread *thread = detect->mtc.ctx;
    thread->payload_unsearched =
        packet->payload_len > 0 &&
        (packet->flags & (PKT_DETECT_HAS_STREAMDATA | PKT_STREAM_ADD)) == PKT_DETECT_HAS_STREAMDATA;
}

static int Report(const dmog_match *match, void *store) {
    const SigIntId iid = match->sid;
    PrefilterAddSids(store, &iid, 1);
    return 0;
}

static int Collect(const dmog_match *match, void *context) {
    Thread *thread = context;
    thread->hits[thread->hit_count++] = (Hit){match->end, match->gid, match->sid};
    return 0;
}

/* As `ac` reports: by end, then the longer pattern first, then by rule. `hs` breaks ties otherwise.
 */
static int InHostOrder(const void *a, const void *b) {
    const Hit *left = a, *right = b;
    if (left->end != right->end) return left->end < right->end ? -1 : 1;
    if (left->len != right->len) return left->len > right->len ? -1 : 1;
    return (left->iid > right->iid) - (left->iid < right->iid);
}

static dmog_status ScanInOrder(const Compiled *compiled, Thread *thread, PrefilterRuleStore *store,
                               const uint8_t *data, uint32_t len) {
    if (thread->hit_capacity < compiled->count) {
        thread->hit_capacity = compiled->count;
        thread->hits = Allocated(realloc(thread->hits, compiled->count * sizeof(Hit)));
    }
    thread->hit_count = 0;
    const dmog_status status = dmog_scan(compiled->usual, thread->scratch, DMOG_BUFFER_PAYLOAD,
                                         data, len, 0, Collect, thread);
    qsort(thread->hits, thread->hit_count, sizeof(Hit), InHostOrder);
    for (uint32_t i = 0; i < thread->hit_count; i++)
        PrefilterAddSids(store, &thread->hits[i].iid, 1);
    return status;
}

static uint32_t Search(const MpmCtx *mpm, MpmThreadCtx *slot, PrefilterRuleStore *store,
                       const uint8_t *data, uint32_t len) {
    const Context *context = mpm->ctx;
    if (context == NULL) return 0;
    const Compiled *compiled = context->compiled;
    Thread *thread = slot->ctx;
    const dmog_db *db = thread->payload_unsearched && compiled->patterns_only != NULL
                            ? compiled->patterns_only
                            : compiled->usual;
    if (unlikely(thread->scratch == NULL)) OR_DIE(dmog_scratch_new(db, &thread->scratch));

    const uint32_t before = store->rule_id_array_cnt;
    const dmog_status status =
        compiled->order_matters
            ? ScanInOrder(compiled, thread, store, data, len)
            : dmog_scan(db, thread->scratch, DMOG_BUFFER_PAYLOAD, data, len, 0, Report, store);
    if (unlikely(status != DMOG_OK)) {
        SCLogError("dmog: %s; every rule is a candidate for this buffer", dmog_last_error());
        PrefilterAddSids(store, compiled->rules, compiled->count);
    }
    const uint32_t found = store->rule_id_array_cnt - before;
    thread->searches++;
    thread->candidates += found;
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
