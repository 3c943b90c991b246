// A pool of the program's own poisons its free slots, so a use after its free is found too.
#include <sanitizer/asan_interface.h>

#include <cairn/kernel.h>

#define PACKET_SIZE 64

static _Alignas(8) char packets[4][PACKET_SIZE];

static char *take_packet(size_t slot)
{
    ASAN_UNPOISON_MEMORY_REGION(packets[slot], PACKET_SIZE);
    return packets[slot];
}

static void give_packet(const char *packet)
{
    ASAN_POISON_MEMORY_REGION(packet, PACKET_SIZE);
}

void app_main(void)
{
    char *packet = take_packet(1);
    give_packet(packet);
    packet[0] = 1; // BUG: use-after-poison
}
