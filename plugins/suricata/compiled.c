/* Compiles sets of rules. Many of Suricata's contexts hold equal sets, and those share a result. */
#include "plugin.h"

/* During a reload, and with several tenants, threads build and free engines at the same time. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Compiled *all;

static int ByRule(const void *a, const void *b) {
    const SigIntId left = IID(((const FastPattern *)a)->rule);
    const SigIntId right = IID(((const FastPattern *)b)->rule);
    return (left > right) - (left < right);
}

static dmog_db *Compile(const Loading *loading, const FastPattern *patterns, uint32_t count,
                        bool with_gaps) {
    dmog_builder *builder;
    dmog_db *db;
    OR_DIE(dmog_builder_new(&builder));
    OR_DIE(dmog_builder_set_cap(builder, DMOG_CAP_WORK_PER_BYTE, settings.work_cap));
    for (const FastPattern *it = patterns; it < patterns + count; it++) {
        dmog_signature *signature = SignatureOf(it, with_gaps && GetsGapFilter(loading, it->rule));
        OR_DIE(dmog_builder_add_signature(builder, "payload", 0, IID(it->rule), signature, NULL));
        dmog_signature_free(signature);
    }
    OR_DIE(dmog_builder_build(builder, &db));
    dmog_builder_free(builder);
    return db;
}

static size_t RoomFor(const FastPattern *pattern) {
    return (NeedleSize(pattern->len) + sizeof(size_t) - 1) / sizeof(size_t) * sizeof(size_t);
}

/* The needles lie in one allocation, which starts with the first. */
static KeptPattern *Keep(const FastPattern *patterns, uint32_t count) {
    size_t room = 0;
    for (uint32_t i = 0; i < count; i++) room += RoomFor(&patterns[i]);
    uint8_t *next = Allocated(malloc(room));
    KeptPattern *kept = Allocated(malloc(count * sizeof *kept));
    for (uint32_t i = 0; i < count; i++) {
        const FastPattern *it = &patterns[i];
        kept[i] = (KeptPattern){(Needle *)next, it->offset, WindowSize(it)};
        NeedleInit(kept[i].needle, it->bytes, it->len, it->caseless);
        next += RoomFor(it);
    }
    return kept;
}

bool KeptPatternOccurs(const KeptPattern *pattern, const uint8_t *data, uint32_t len) {
    if (pattern->offset >= len) return false;
    len -= pattern->offset;
    if (pattern->size != 0) len = MIN(len, pattern->size);
    return NeedleFind(pattern->needle, data + pattern->offset, len) != NULL;
}

/* Within one loading, a rule always brings the same pattern. */
static Compiled *Share(const Loading *loading, const SigIntId *rules, uint32_t count) {
    pthread_mutex_lock(&lock);
    Compiled *it = all;
    while (it != NULL && !(it->loading_serial == loading->serial && it->count == count &&
                           memcmp(it->rules, rules, count * sizeof *rules) == 0))
        it = it->next;
    if (it != NULL) it->users++;
    pthread_mutex_unlock(&lock);
    return it;
}

Compiled *CompiledAcquire(const Loading *loading, FastPattern *patterns, uint32_t count) {
    qsort(patterns, count, sizeof *patterns, ByRule);
    SigIntId *rules = Allocated(malloc(count * sizeof *rules));
    for (uint32_t i = 0; i < count; i++) rules[i] = IID(patterns[i].rule);
    Compiled *compiled = Share(loading, rules, count);
    if (compiled != NULL) {
        free(rules);
        return compiled;
    }

    bool may_fall_back = false;
    for (const FastPattern *it = patterns; it < patterns + count && !may_fall_back; it++)
        may_fall_back = InspectsPayloadAfterStream(it->rule) && GetsGapFilter(loading, it->rule);
    compiled = Allocated(malloc(sizeof *compiled));
    *compiled = (Compiled){
        .usual = Compile(loading, patterns, count, true),
        .patterns_only = may_fall_back ? Compile(loading, patterns, count, false) : NULL,
        .rules = rules,
        .count = count,
        .patterns = Keep(patterns, count),
        .loading_serial = loading->serial,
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
    free(compiled->patterns->needle);
    free(compiled->patterns);
    free(compiled);
}
