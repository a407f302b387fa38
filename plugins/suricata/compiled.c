/* Compiles sets of rules. Many of Suricata's contexts hold equal sets, and those share a result. */
#include "plugin.h"

/* During a reload, and with several tenants, threads build and free engines at the same time. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Compiled *all;

static int ByRule(const void *a, const void *b) {
    const SigIntId left = ((const FastPattern *)a)->rule->iid;
    const SigIntId right = ((const FastPattern *)b)->rule->iid;
    return (left > right) - (left < right);
}

static dmog_db *Compile(const DetectEngineCtx *engine, const FastPattern *patterns, uint32_t count,
                        bool with_gaps) {
    dmog_builder *builder;
    dmog_db *db;
    OR_DIE(dmog_builder_new(&builder));
    for (const FastPattern *it = patterns; it < patterns + count; it++) {
        dmog_signature *signature = SignatureOf(it, with_gaps && GetsGapFilter(engine, it->rule));
        OR_DIE(dmog_builder_add_signature(builder, "payload", it->len, it->rule->iid, signature,
                                          NULL));
        dmog_signature_free(signature);
    }
    OR_DIE(dmog_builder_build(builder, &db));
    dmog_builder_free(builder);
    return db;
}

/* Within one engine, a rule always brings the same pattern. */
static Compiled *Share(const DetectEngineCtx *engine, const SigIntId *rules, uint32_t count) {
    pthread_mutex_lock(&lock);
    Compiled *it = all;
    while (it != NULL && !(it->engine == engine && it->count == count &&
                           memcmp(it->rules, rules, count * sizeof *rules) == 0))
        it = it->next;
    if (it != NULL) it->users++;
    pthread_mutex_unlock(&lock);
    return it;
}

Compiled *CompiledAcquire(const DetectEngineCtx *engine, FastPattern *patterns, uint32_t count) {
    qsort(patterns, count, sizeof *patterns, ByRule);
    SigIntId *rules = Allocated(malloc(count * sizeof *rules));
    for (uint32_t i = 0; i < count; i++) rules[i] = patterns[i].rule->iid;
    Compiled *compiled = Share(engine, rules, count);
    if (compiled != NULL) {
        free(rules);
        return compiled;
    }

    bool may_fall_back = false;
    for (const FastPattern *it = patterns; it < patterns + count && !may_fall_back; it++)
        may_fall_back = InspectsPayloadAfterStream(it->rule) && GetsGapFilter(engine, it->rule);
    compiled = Allocated(malloc(sizeof *compiled));
    *compiled = (Compiled){
        .usual = Compile(engine, patterns, count, true),
        .patterns_only = may_fall_back ? Compile(engine, patterns, count, false) : NULL,
        .order_matters = IsKeyedToFrame(engine, patterns->rule),
        .rules = rules,
        .count = count,
        .engine = engine,
        .users = 1,
    };
    pthread_mutex_lock(&lock);
    compiled->next = all;
    all = compiled;
    pthread_mutex_unlock(&lock);
    return compiled;
}

void CompiledRelease(Compiled *compiled) {
    pthread_mutex_lock(&lock);
    const bool unused = --compiled->users == 0;
    if (unused) {
        Compiled **link = &all;
        while (*link != compiled) link = &(*link)->next;
        *link = compiled->next;
    }
    pthread_mutex_unlock(&lock);
    if (!unused) return;
    dmog_db_free(compiled->usual);
    dmog_db_free(compiled->patterns_only);
    free(compiled->rules);
    free(compiled);
}
