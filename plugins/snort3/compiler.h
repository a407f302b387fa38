// Compiles pattern sets and gap filters for one configuration. Snort makes hundreds of search
// engines with many rules in common, so each result is cached and shared.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "gap_filter.h"
#include "patterns.h"

namespace dmog {

class Compiler {
public:
    explicit Compiler(bool gap_filter = false) : gap_filter(gap_filter) {}

    std::shared_ptr<const Patterns> patterns(const std::vector<std::string>& texts);
    // Null if the rule gets none. `allowed` is false if the configuration forbids any.
    std::shared_ptr<const GapFilter> filter(const OptTreeNode& rule,
                                            const PatternMatchData& pattern, bool allowed,
                                            dmog_scratch* scratch);

    size_t rule_count() const { return rules.size(); }
    size_t filter_count() const;

private:
    bool gap_filter;
    std::map<std::vector<std::string>, std::shared_ptr<const Patterns>> pattern_sets;
    std::map<std::pair<const OptTreeNode*, const PatternMatchData*>,
             std::shared_ptr<const GapFilter>>
        filters;
    std::set<const OptTreeNode*> rules;
};

}  // namespace dmog
