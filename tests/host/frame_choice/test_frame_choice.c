// Which frames a long backtrace keeps. A stack is drawn with a letter for each frame's file.
#include <string.h>

#include "kernel/core/frame_choice.h"
#include "tests/harness/test.h"

#define MOST_FRAMES 64

static const char files[] = "abcdefghijkl";

// `k` is the kernel. A frame's pc is its depth.
static struct backtrace choose(const char *stack)
{
    struct backtrace trace = {0};
    struct frame_choice choice;
    frame_choice_begin(&choice, &trace, NULL);
    for (size_t depth = 0; stack[depth] != '\0'; depth++)
        frame_choice_offer(&choice, depth,
                           stack[depth] == 'k' ? NULL : strchr(files, stack[depth]));
    return trace;
}

static const char *draw_choice(const char *stack)
{
    static char text[2 * BACKTRACE_DEPTH + 1];
    struct backtrace trace = choose(stack);
    char *end = text;
    for (size_t i = 0; i < trace.count; i++) {
        if (trace.gaps >> i & 1)
            *end++ = '.';
        *end++ = stack[trace.frames[i]];
    }
    *end = '\0';
    return text;
}

TEST(a_short_stack_is_kept_whole)
{
    EXPECT_TEXT(draw_choice("aabakkab"), "aabakkab");
}

TEST(the_caller_of_a_deep_library_is_kept)
{
    EXPECT_TEXT(draw_choice("aaaaaaaaaaaabbbbcck"), "aaaaaa.b.c");
}

TEST(the_kernels_frames_give_way_and_push_none_out)
{
    EXPECT_TEXT(draw_choice("aaaaaaaakk"), "aaaaaaaa");
    EXPECT_TEXT(draw_choice("aakaaaaab"), "aakaaaa.b");
    EXPECT_TEXT(draw_choice("abkcdefgh"), "ab.cdefgh");
}

TEST(with_more_files_than_room_the_outermost_is_kept)
{
    EXPECT_TEXT(draw_choice("abcdefghijl"), "abcdefg.l");
}

TEST(any_stack_keeps_the_first_frame_of_each_file_and_marks_each_gap)
{
    test_seed(1);
    for (int round = 0; round < 2000; round++) {
        char stack[MOST_FRAMES] = "";
        for (size_t depth = 0, length = 1 + test_random(MOST_FRAMES - 1); depth < length; depth++) {
            stack[depth] = files[test_random(8)];
            if (depth > 0 && test_random(4) != 0)
                stack[depth] = stack[depth - 1];
        }
        struct backtrace trace = choose(stack);

        size_t firsts = 0;
        for (size_t i = 0; i < trace.count; i++) {
            firsts += strchr(stack, stack[trace.frames[i]]) == stack + trace.frames[i];
            EXPECT_EQ(trace.gaps >> i & 1, i > 0 && trace.frames[i] != trace.frames[i - 1] + 1);
        }
        for (const char *file = files; *file != '\0'; file++)
            firsts -= strchr(stack, *file) != NULL;
        EXPECT_EQ(firsts, 0);
    }
}
