// Functions of the C++ library whose own versions would bring in exceptions and streams.
#include <stdbool.h>

void construct_streams(void) __asm__("_ZNSt8ios_base4InitC1Ev");
void destroy_streams(void) __asm__("_ZNSt8ios_base4InitD1Ev");
bool is_make_shared_tag(const void *type) __asm__(
    "_ZNSt19_Sp_make_shared_tag5_S_eqERKSt9type_info");

// <iostream> gives each file a std::ios_base::Init. So a program that only includes it needs these.
void construct_streams(void) {}

void destroy_streams(void) {}

// std::shared_ptr asks this only once the tag's address has differed, for the sake of code that was
// compiled with run-time type information.
bool is_make_shared_tag(const void *type)
{
    (void)type;
    return false;
}
