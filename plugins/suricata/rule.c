/* Reads one parsed rule: whether gaps may filter it, and what a buffer must then hold. */
#include "plugin.h"

#include <detect-content.h>
#include <detect-engine.h>
#include <detect-pcre.h>
#include <suricata.h>

#define RELATIVE (DETECT_CONTENT_DISTANCE | DETECT_CONTENT_WITHIN)
#define VARIABLE_WINDOW                                                                   \
    (DETECT_CONTENT_OFFSET_VAR | DETECT_CONTENT_DEPTH_VAR | DETECT_CONTENT_DISTANCE_VAR | \
     DETECT_CONTENT_WITHIN_VAR)

static const DetectContentData *ContentOf(const SigMatch *option) {
    return (const DetectContentData *)option->ctx;
}

static bool IsPositiveContent(const SigMatch *option) {
    return option->type == DETECT_CONTENT && !(ContentOf(option)->flags & DETECT_CONTENT_NEGATED);
}

static bool KeepsCursor(const SigMatch *option) {
    return option->type == DETECT_CONTENT /* negated */ || option->type == DETECT_ISDATAAT ||
           option->type == DETECT_BYTETEST || option->type == DETECT_BSIZE ||
           option->type == DETECT_URILEN;
}

/* Nothing after base64_decode is evaluated on the buffer that it decodes. */
static bool IsEvaluated(const SigMatch *option) {
    return option != NULL && option->type != DETECT_BASE64_DECODE;
}

/* The options of the one buffer instance that holds the fast pattern. */
static const SigMatch *FirstOption(const Signature *rule) {
    const SigMatch *option = rule->init_data->mpm_sm;
    while (option->prev != NULL) option = option->prev;
    return option;
}

bool PatternBelongsToRule(const FastPattern *pattern) {
    const SignatureInitData *data = pattern->rule->init_data;
    if (data == NULL || data->mpm_sm == NULL || data->mpm_sm->type != DETECT_CONTENT) return false;
    const DetectContentData *content = ContentOf(data->mpm_sm);
    const uintptr_t at = (uintptr_t)pattern->bytes - (uintptr_t)content->content;
    return at < content->content_len && at + pattern->len <= content->content_len;
}

/* Such options act even if a later content fails. */
static bool ListHasEffects(const SigMatch *option) {
    for (; option != NULL; option = option->next) {
        if (option->type == DETECT_DATASET || option->type == DETECT_LUA ||
            option->type == DETECT_ENTROPY ||
            (option->type == DETECT_PCRE && ((const DetectPcreData *)option->ctx)->idx > 0))
            return true;
    }
    return false;
}

static bool HasEffects(const SignatureInitData *data) {
    for (int list = 0; list < DETECT_SM_LIST_MAX; list++)
        if (ListHasEffects(data->smlists[list])) return true;
    for (uint32_t buffer = 0; buffer < data->buffer_index; buffer++)
        if (ListHasEffects(data->buffers[buffer].head)) return true;
    return false;
}

bool IsKeyedToFrame(const DetectEngineCtx *engine, const Signature *rule) {
    const int list = rule->init_data->mpm_sm_list;
    return list != DETECT_SM_LIST_PMATCH &&
           DetectEngineBufferTypeSupportsFramesGetById(engine, list);
}

/* Whether the searched bytes are the inspected ones, and a failed inspection leaves no trace. */
static bool BufferAllowsFilter(const DetectEngineCtx *engine, const Signature *rule) {
    const SignatureInitData *data = rule->init_data;
    /* Beside another buffer, the payload may be inspected in a wider window of the stream. */
    if (data->mpm_sm_list == DETECT_SM_LIST_PMATCH)
        return data->buffer_index == 0 && data->hook.type != SIGNATURE_HOOK_TYPE_APP;
    /* A miss on these is stored in the transaction, and decides whether its files are kept. */
    const char *name = DetectEngineBufferTypeGetNameById(engine, data->mpm_sm_list);
    if (name == NULL || strcmp(name, "file.name") == 0 || strcmp(name, "file.magic") == 0)
        return false;
    /* A rule that hits in two chunks of a frame alerts twice if another candidate lies between. */
    if (IsKeyedToFrame(engine, rule)) return false;
    /* A hit in one direction may have the rule inspected on the other's buffer of that name. */
    return !(rule->flags & SIG_FLAG_TXBOTHDIR);
}

static bool SaysMoreThanPattern(const Signature *rule) {
    const uint32_t beyond_pattern = DETECT_CONTENT_FAST_PATTERN_CHOP | DETECT_CONTENT_ENDS_WITH;
    for (const SigMatch *option = FirstOption(rule); IsEvaluated(option); option = option->next) {
        if (IsPositiveContent(option) &&
            (option != rule->init_data->mpm_sm || (ContentOf(option)->flags & beyond_pattern)))
            return true;
    }
    return false;
}

bool GetsGapFilter(const DetectEngineCtx *engine, const Signature *rule) {
    /* In firewall mode the list of candidates drives the default policies. */
    return GapFilterIsOn() && !EngineModeIsFirewall() &&
           IsPositiveContent(rule->init_data->mpm_sm) && SaysMoreThanPattern(rule) &&
           BufferAllowsFilter(engine, rule) && !HasEffects(rule->init_data);
}

bool InspectsPayloadAfterStream(const Signature *rule) {
    return rule->init_data->mpm_sm_list == DETECT_SM_LIST_PMATCH &&
           (rule->flags & SIG_FLAG_REQUIRE_STREAM);
}

static void AddContent(dmog_contents *contents, const DetectContentData *content) {
    uint32_t flags = (content->flags & DETECT_CONTENT_NOCASE ? DMOG_CONTENT_CASELESS : 0) |
                     (content->flags & DETECT_CONTENT_ENDS_WITH ? DMOG_CONTENT_ENDS_BUFFER : 0);
    int32_t skip = 0, size = 0;
    if (content->flags & VARIABLE_WINDOW) {
        /* The fields hold the numbers of variables. */
    } else if (content->flags & RELATIVE) {
        /* Its offset and depth are only what Suricata derived from these. */
        flags |= DMOG_CONTENT_RELATIVE;
        skip = content->distance;
        size = content->flags & DETECT_CONTENT_WITHIN ? content->within : 0;
    } else {
        skip = content->offset;
        size = content->depth - content->offset;
    }
    OR_DIE(dmog_contents_add(contents, skip, size > 0 ? (uint32_t)size : 0, content->content,
                             content->content_len, flags));
}

/* Gives whether the contents ask for all that the fast pattern does. */
static bool AddContents(dmog_contents *contents, const FastPattern *pattern) {
    bool implied = false;
    for (const SigMatch *option = FirstOption(pattern->rule); IsEvaluated(option);
         option = option->next) {
        if (IsPositiveContent(option))
            AddContent(contents, ContentOf(option));
        else if (!KeepsCursor(option))
            OR_DIE(dmog_contents_lose_cursor(contents));

        if (option == pattern->rule->init_data->mpm_sm)
            implied = (pattern->offset == 0 && pattern->depth == 0) ||
                      !(ContentOf(option)->flags & (RELATIVE | VARIABLE_WINDOW));
    }
    return implied;
}

/* `ac` lets a pattern end one byte past its depth, and `hs` counts the depth from the offset. The
 * wider of the two loses no alert of either. */
static void AddFastPattern(dmog_contents *contents, const FastPattern *pattern) {
    const uint32_t size =
        pattern->depth == 0 ? 0 : pattern->depth + (pattern->offset == 0 ? 1u : 0u);
    OR_DIE(dmog_contents_add(contents, pattern->offset, size, pattern->bytes, pattern->len,
                             pattern->caseless ? DMOG_CONTENT_CASELESS : 0));
}

dmog_signature *SignatureOf(const FastPattern *pattern, bool gap_filter) {
    dmog_contents *contents;
    dmog_signature *signature;
    OR_DIE(dmog_contents_new(DMOG_DIALECT_SURICATA, &contents));
    if (!gap_filter || !AddContents(contents, pattern)) AddFastPattern(contents, pattern);
    OR_DIE(dmog_signature_new(&signature));
    OR_DIE(dmog_signature_add_contents(signature, contents));
    dmog_contents_free(contents);
    return signature;
}
