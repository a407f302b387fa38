// Prints the ABI of dmog.h as the compiler sees it. The script `abi` writes items.inc.
#include <cxxabi.h>
#include <dmog.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <typeinfo>

// An opaque type has no typeid of its own, so each is wrapped in this.
template <typename T> struct wrapped {};

template <typename T> static std::string spelling() {
    char *text = abi::__cxa_demangle(typeid(wrapped<T>).name(), nullptr, nullptr, nullptr);
    const std::string name = text;
    std::free(text);
    const size_t start = name.find('<') + 1;
    return name.substr(start, name.rfind('>') - start);
}

#define CONSTANT(name) std::printf("constant %s = %lld\n", #name, static_cast<long long>(name))
#define TYPE(name) std::printf("type %s: %s\n", #name, spelling<name>().c_str())
#define FUNCTION(name, parameters) \
    std::printf("function %s(%s): %s\n", #name, parameters, spelling<decltype(name)>().c_str())
#define FIELD(type, name)                                                   \
    std::printf("field %s.%s at %zu: %s\n", #type, #name, offsetof(type, name), \
                spelling<decltype(type::name)>().c_str())

int main() {
#include "items.inc"
}
