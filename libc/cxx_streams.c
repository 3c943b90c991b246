// The constructor and destructor of std::ios_base::Init, an object of which <iostream> defines in
// each file. There are no streams to set up, but a program that only includes the header links.

void streams_construct(void) __asm__("_ZNSt8ios_base4InitC1Ev");
void streams_destroy(void) __asm__("_ZNSt8ios_base4InitD1Ev");

void streams_construct(void) {}

void streams_destroy(void) {}
