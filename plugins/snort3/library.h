// libdmog's C ABI in C++ terms.
#pragma once

#include <dmog.h>

#include <memory>
#include <stdexcept>

namespace dmog {

template <typename T, void (*release)(T*)>
struct Release {
    void operator()(T* it) const { release(it); }
};

template <typename T, void (*release)(T*)>
using Owned = std::unique_ptr<T, Release<T, release>>;

using Builder = Owned<dmog_builder, dmog_builder_free>;
using Contents = Owned<dmog_contents, dmog_contents_free>;
using Database = Owned<dmog_db, dmog_db_free>;
using Scratch = Owned<dmog_scratch, dmog_scratch_free>;
using Signature = Owned<dmog_signature, dmog_signature_free>;

inline void check(dmog_status status) {
    if (status != DMOG_OK) throw std::runtime_error(dmog_last_error());
}

// Calls a function whose last parameter gets a new handle.
template <typename Handle, typename Function, typename... Arguments>
Handle make(Function function, Arguments... arguments) {
    typename Handle::pointer handle = nullptr;
    check(function(arguments..., &handle));
    return Handle(handle);
}

}  // namespace dmog
