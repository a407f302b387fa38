#include "compiler.h"

#include <algorithm>

namespace dmog {

std::shared_ptr<const Patterns> Compiler::patterns(const std::vector<std::string>& texts) {
    auto& shared = pattern_sets[texts];
    if (!shared) shared = std::make_shared<Patterns>(texts);
    return shared;
}

std::shared_ptr<const GapFilter> Compiler::filter(const OptTreeNode& rule,
                                                  const PatternMatchData& pattern, bool allowed,
                                                  dmog_scratch* scratch) {
    rules.insert(&rule);
    if (!gap_filter || !allowed) return nullptr;
    const auto [entry, is_new] = filters.try_emplace({&rule, &pattern});
    if (is_new) entry->second = GapFilter::of(rule, pattern, scratch);
    return entry->second;
}

size_t Compiler::filter_count() const {
    return std::count_if(filters.begin(), filters.end(),
                         [](const auto& entry) { return entry.second != nullptr; });
}

}  // namespace dmog
