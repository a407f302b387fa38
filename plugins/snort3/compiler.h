// Compiles for one configuration. Snort makes hundreds of search engines, and they share the
// results.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "gap_filter.h"

namespace dmog {

// This thread's. Throws if the library fails.
dmog_scratch* thread_scratch(const dmog_db* any);

class Compiler {
public:
    explicit Compiler(bool gap_filter = false) : gap_filter(gap_filter) {}

    // The database finds each pattern in either case, and reports its index as the sid.
    std::shared_ptr<const dmog_db> database(const std::vector<std::string>& patterns);
    // Null if the rule gets none.
    std::shared_ptr<const GapFilter> filter(const OptTreeNode& rule,
                                            const PatternMatchData& pattern, dmog_scratch* scratch);

    size_t rule_count() const { return rules.size(); }
    size_t filter_count() const;

private:
    bool gap_filter;
    std::map<std::vector<std::string>, std::shared_ptr<const dmog_db>> databases;
    std::map<std::pair<const OptTreeNode*, const PatternMatchData*>,
             std::shared_ptr<const GapFilter>>
        filters;
    std::set<const OptTreeNode*> rules;
};

}  // namespace dmog
