#include "engine.h"

#include <detection/fp_config.h>
#include <detection/ips_context.h>
#include <flow/flow.h>
#include <framework/mpse_batch.h>
#include <log/messages.h>
#include <main/snort_config.h>

#include <algorithm>

#include "options.h"

namespace dmog {

THREAD_LOCAL Counts counts;

namespace {

// What a thread keeps from search to search.
struct Workspace {
    std::vector<uint32_t> patterns;
    // A stack, since Snort may evaluate rules, and so search again, before its callback returns.
    std::vector<Arrival> arrivals;
    // Whether a rule with `base64_decode` may be evaluated for the packet being searched.
    bool may_be_decoded = true;
};

thread_local Workspace workspace;

void add_if_new(std::vector<std::string>& sorted, const std::string& text) {
    if (sorted.empty() || sorted.back() != text) sorted.push_back(text);
}

}  // namespace

Engine::~Engine() {
    if (!agent) return;
    for (Tree& tree : trees) {
        if (tree.negated_list) agent->list_free(&tree.negated_list);
        if (tree.root) agent->tree_free(&tree.root);
    }
    for (Entry& entry : entries) agent->user_free(entry.user);
}

int Engine::add_pattern(const uint8_t* bytes, unsigned len, const PatternDescriptor& descriptor,
                        void* user) {
    std::string pattern(len, '\0');
    std::transform(bytes, bytes + len, pattern.begin(), lower);
    entries.push_back({std::move(pattern), descriptor.negated, user});
    return 0;
}

int Engine::prep_patterns(snort::SnortConfig* config) {
    try {
        if (!patterns) compile(config);
        return 0;
    } catch (const std::exception& error) {
        snort::ParseError("dmog: %s", error.what());
        return -1;
    }
}

void Engine::compile(snort::SnortConfig* config) {
    // Snort gives its other patterns, such as AppID's, to `ac_full`.
    if (!agent) throw std::runtime_error("this engine searches only for the patterns of rules");
    std::stable_sort(entries.begin(), entries.end(),
                     [](const Entry& a, const Entry& b) { return a.pattern < b.pattern; });
    std::vector<std::string> texts, decoder_texts;
    for (uint32_t index = 0; index < entries.size(); ++index) {
        add_if_new(texts, entries[index].pattern);
        if (starts.size() < texts.size()) starts.push_back(index);
        if (decodes(entries[index].rule())) add_if_new(decoder_texts, entries[index].pattern);
    }
    starts.push_back(entries.size());
    patterns = compiler.patterns(texts);
    if (!decoder_texts.empty()) decoder_patterns = compiler.patterns(decoder_texts);
    has_queue_limit = config->fast_pattern_config->get_queue_limit() != 0;
    for (Entry& entry : entries)
        entry.filter = compiler.filter(entry.rule(), *entry.source().pmd, !has_queue_limit,
                                       patterns->scratch());
    build_trees(config);
}

// `ac_bnfa` lists a state's rules thus: those of the shorter state in reverse, and then its own.
void Engine::build_trees(snort::SnortConfig* config) {
    const std::vector<States::State>& states = patterns->states.all();
    std::vector<std::vector<const Entry*>> lists(states.size());
    trees.resize(states.size());
    for (uint32_t state = 0; state < states.size(); ++state) {
        const auto [pattern, shorter] = states[state];
        std::vector<const Entry*>& list = lists[state];
        if (shorter != States::none) list.assign(lists[shorter].rbegin(), lists[shorter].rend());
        if (pattern != States::none)
            for (uint32_t index = starts[pattern]; index < starts[pattern + 1]; ++index)
                list.push_back(&entries[index]);

        Tree& tree = trees[state];
        tree.first_user = list.front()->user;
        for (const Entry* entry : list) {
            if (entry->negated)
                agent->negate_list(entry->user, &tree.negated_list);
            else
                agent->build_tree(config, entry->user, &tree.root);
        }
        agent->build_tree(config, nullptr, &tree.root);
    }
}

bool Engine::has_decoder_in(const uint8_t* data, unsigned len) const {
    if (!decoder_patterns) return false;
    workspace.patterns.clear();
    decoder_patterns->find(data, len, workspace.patterns);
    return !workspace.patterns.empty();
}

// Snort evaluates rules after all of a packet's searches, so a hit in any of them may decode.
void Engine::search(snort::MpseBatch& batch, MpseType type) {
    const snort::Flow* flow = static_cast<snort::IpsContext*>(batch.context)->packet->flow;
    const bool has_inspector = flow && flow->gadget;
    // A rule that was suspended in an earlier PDU needs no hit, and is evaluated first.
    bool may_be_decoded = has_inspector && (flow->ips_cont || type != MPSE_TYPE_NORMAL);
    for (auto item = batch.items.begin(); has_inspector && item != batch.items.end(); ++item)
        for (const snort::MpseGroup* group : item->second.so)
            may_be_decoded =
                may_be_decoded || static_cast<const Engine*>(group->get_normal_mpse())
                                      ->has_decoder_in(item->first.buf, item->first.len);
    workspace.may_be_decoded = may_be_decoded;
    Mpse::search(batch, type);
    workspace.may_be_decoded = true;
}

// Rules with one pattern share their trees, so one that may match keeps them all.
bool Engine::keeps(uint32_t pattern, Searched& searched) const {
    const auto first = entries.begin() + starts[pattern],
               end = entries.begin() + starts[pattern + 1];
    const bool kept = std::any_of(first, end, [](const Entry& entry) { return !entry.filter; }) ||
                      std::any_of(first, end, [&](const Entry& entry) {
                          return !entry.filter->rules_out(searched, patterns->scratch());
                      });
    (kept ? counts.candidates : counts.dropped) += end - first;
    return kept;
}

bool Engine::stops_at(Arrival arrival, MpseMatch match, void* context) const {
    const Tree& tree = trees[arrival.state];
    return match(tree.first_user, tree.root, static_cast<int>(arrival.end), context,
                 tree.negated_list) > 0;
}

// Just what `ac_bnfa` does: it passes over a state only if it was the last one reported.
int Engine::report_every_arrival(const uint8_t* data, unsigned len, MpseMatch match,
                                 void* context) const {
    uint32_t last = States::none;
    int reported = 0;
    bool stopped = false;
    patterns->states.walk(data, len, [&](uint32_t state, size_t end) {
        if (stopped || state == last) return;
        last = state;
        reported++;
        stopped = stops_at({static_cast<uint32_t>(end), state}, match, context);
    });
    return reported;
}

int Engine::search(const uint8_t* data, int len, MpseMatch match, void* context, int* state) {
    *state = 0;
    if (!patterns || len <= 0) return 0;
    counts.searches++;
    counts.bytes += len;
    Workspace& space = workspace;
    std::vector<uint32_t>& found = space.patterns;
    found.clear();
    patterns->find(data, len, found);
    if (found.empty()) return 0;

    Searched searched(static_cast<snort::IpsContext*>(context)->packet, data, len,
                      space.may_be_decoded);
    const auto is_dropped = [&](uint32_t pattern) { return !keeps(pattern, searched); };
    found.erase(std::remove_if(found.begin(), found.end(), is_dropped), found.end());
    if (found.empty()) return 0;
    if (has_queue_limit) return report_every_arrival(data, len, match, context);

    const size_t base = space.arrivals.size();
    counts.caps_reached += !patterns->locate(data, len, found, space.arrivals);
    const size_t top = space.arrivals.size();
    int reported = 0;
    for (size_t at = base; at < top; ++at) {
        const Arrival arrival = space.arrivals[at];
        if (at > base && arrival.state == space.arrivals[at - 1].state) continue;
        reported++;
        if (stops_at(arrival, match, context)) break;
    }
    space.arrivals.resize(base);
    return reported;
}

}  // namespace dmog
