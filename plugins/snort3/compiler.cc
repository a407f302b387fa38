#include "compiler.h"

#include <algorithm>

namespace dmog {

dmog_scratch* thread_scratch(const dmog_db* any) {
    static thread_local Scratch scratch;
    if (!scratch) scratch = make<Scratch>(dmog_scratch_new, any);
    return scratch.get();
}

std::shared_ptr<const dmog_db> Compiler::database(const std::vector<std::string>& patterns) {
    auto& database = databases[patterns];
    if (database) return database;
    const auto builder = make<Builder>(dmog_builder_new);
    for (uint32_t index = 0; index < patterns.size(); ++index) {
        const auto signature = make<Signature>(dmog_signature_new);
        const auto* bytes = reinterpret_cast<const uint8_t*>(patterns[index].data());
        check(dmog_signature_add_piece(signature.get(), 0, DMOG_GAP_UNBOUNDED, bytes,
                                       patterns[index].size(), DMOG_PIECE_CASELESS));
        check(dmog_builder_add_signature(builder.get(), "payload", 0, index, signature.get(),
                                         nullptr));
    }
    database = make<Database>(dmog_builder_build, builder.get());
    return database;
}

std::shared_ptr<const GapFilter> Compiler::filter(const OptTreeNode& rule,
                                                  const PatternMatchData& pattern,
                                                  dmog_scratch* scratch) {
    rules.insert(&rule);
    if (!gap_filter) return nullptr;
    const auto [entry, is_new] = filters.try_emplace({&rule, &pattern});
    if (is_new) entry->second = GapFilter::of(rule, pattern, scratch);
    return entry->second;
}

size_t Compiler::filter_count() const {
    return std::count_if(filters.begin(), filters.end(),
                         [](const auto& entry) { return entry.second != nullptr; });
}

}  // namespace dmog
