#include "engine.h"

#include <detection/ips_context.h>
#include <log/messages.h>

#include <algorithm>

namespace dmog {

THREAD_LOCAL Counts counts;

namespace {

struct Hit {
    uint64_t end;
    uint32_t pattern;

    bool operator<(const Hit& other) const {
        return std::tie(end, pattern) < std::tie(other.end, other.pattern);
    }
};

// A stack, since Snort may evaluate rules, and so search again, before its callback returns.
thread_local std::vector<Hit> thread_hits;

int note(const dmog_match* match, void* hits) noexcept {
    static_cast<std::vector<Hit>*>(hits)->push_back({match->end, match->sid});
    return 0;
}

char lower(char byte) { return byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte | 0x20) : byte; }

}  // namespace

Engine::~Engine() {
    if (!agent) return;
    for (Entry& entry : entries) {
        if (entry.user) agent->user_free(entry.user);
        if (entry.negated_list) agent->list_free(&entry.negated_list);
        if (entry.tree) agent->tree_free(&entry.tree);
    }
}

int Engine::add_pattern(const uint8_t* bytes, unsigned len, const PatternDescriptor& descriptor,
                        void* user) {
    std::string pattern(bytes, bytes + len);
    std::transform(pattern.begin(), pattern.end(), pattern.begin(), lower);
    entries.push_back({std::move(pattern), descriptor.negated, user});
    return 0;
}

int Engine::prep_patterns(snort::SnortConfig* config) {
    try {
        compile(config);
        return 0;
    } catch (const std::exception& error) {
        snort::ParseError("dmog: %s", error.what());
        return -1;
    }
}

void Engine::compile(snort::SnortConfig* config) {
    std::stable_sort(entries.begin(), entries.end(),
                     [](const Entry& a, const Entry& b) { return a.pattern < b.pattern; });
    std::vector<std::string> patterns;
    starts.clear();
    for (uint32_t index = 0; index < entries.size(); ++index) {
        if (!patterns.empty() && patterns.back() == entries[index].pattern) continue;
        patterns.push_back(entries[index].pattern);
        starts.push_back(index);
    }
    starts.push_back(entries.size());
    database = compiler.database(patterns);
    for (Entry& entry : entries)
        if (agent && entry.user && !entry.tree && !entry.negated_list) prepare_rule(config, entry);
}

// Each rule gets a tree of its own, since one of a shared tree could not be dropped.
void Engine::prepare_rule(snort::SnortConfig* config, Entry& entry) {
    if (entry.negated)
        agent->negate_list(entry.user, &entry.negated_list);
    else
        agent->build_tree(config, entry.user, &entry.tree);
    agent->build_tree(config, nullptr, &entry.tree);

    const auto& source = *static_cast<const PMX*>(entry.user);
    const auto& rule = *static_cast<const OptTreeNode*>(source.rule_node.rnRuleData);
    entry.filter = compiler.filter(rule, *source.pmd, thread_scratch(database.get()));
}

// Pushes a hit for each pattern that occurs, and for no other: Snort may not check it again.
void Engine::find(const uint8_t* data, unsigned len, dmog_scratch* scratch) const {
    std::vector<Hit>& hits = thread_hits;
    const size_t base = hits.size();
    if (dmog_scan(database.get(), scratch, DMOG_BUFFER_PAYLOAD, data, len, 0, note, &hits) ==
        DMOG_OK)
        return;
    snort::ErrorMessage("dmog: %s; searching this buffer the slow way\n", dmog_last_error());
    hits.resize(base);
    std::string text(data, data + len);
    std::transform(text.begin(), text.end(), text.begin(), lower);
    for (uint32_t index = 0; index + 1 < starts.size(); ++index) {
        const std::string& pattern = entries[starts[index]].pattern;
        const size_t start = text.find(pattern);
        if (start != std::string::npos) hits.push_back({start + pattern.size(), index});
    }
}

int Engine::search(const uint8_t* data, int len, MpseMatch match, void* context, int* state) {
    *state = 0;
    if (!database || len <= 0) return 0;
    counts.searches++;
    counts.bytes += len;
    dmog_scratch* scratch = thread_scratch(database.get());
    std::vector<Hit>& hits = thread_hits;
    const size_t base = hits.size();
    find(data, len, scratch);
    const size_t top = hits.size();
    if (top == base) return 0;
    // Snort keeps only its first few matches, so the order is that of its own engines.
    std::sort(hits.begin() + base, hits.end());

    Searched searched(agent ? static_cast<snort::IpsContext*>(context)->packet : nullptr, data,
                      len);
    int reported = 0;
    bool stopped = false;
    for (size_t at = base; at < top && !stopped; ++at) {
        const Hit hit = hits[at];
        for (uint32_t index = starts[hit.pattern]; index < starts[hit.pattern + 1] && !stopped;
             ++index) {
            const Entry& entry = entries[index];
            if (entry.filter && entry.filter->rules_out(searched, scratch)) {
                counts.dropped++;
                continue;
            }
            reported++;
            const int end = static_cast<int>(hit.end);
            stopped = match(entry.user, entry.tree, end, context, entry.negated_list) > 0;
        }
    }
    hits.resize(base);
    counts.candidates += reported;
    return reported;
}

}  // namespace dmog
