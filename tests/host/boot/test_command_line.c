// The kernel command line, as QEMU and GRUB pass it.
#include "boot/command_line.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "tests/harness/test.h"

static struct command_line parse(const char *text)
{
    static char copy[128];
    format_text(copy, sizeof(copy), "%s", text);
    return command_line_parse(copy);
}

TEST(every_loader_and_quoting_gives_the_same_line)
{
    const char *forms[] = {
        "build/cairn.elf exit-port=0xf4 -- selftest heap; poweroff",
        "cairn.elf exit-port=244 -- selftest heap; poweroff",
        "/my own folder/cairn.elf exit-port=0XF4 -- selftest heap; poweroff",
        "exit-port=0xf4 -- \"selftest heap; poweroff\"",
        "\"exit-port=0xf4\t--  selftest heap; poweroff\"",
    };
    for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
        struct command_line line = parse(forms[i]);
        EXPECT_TEXT(line.script, "selftest heap; poweroff");
        EXPECT_EQ(line.exit_port, 0xF4);
        EXPECT_PTR(line.bad_option, NULL);
    }
}

TEST(a_line_with_no_commands_has_no_script)
{
    EXPECT_PTR(parse("").script, NULL);
    EXPECT_PTR(parse("build/cairn.elf ").script, NULL);
    EXPECT_PTR(parse("--  ").script, NULL);
    EXPECT_PTR(parse("a--b/cairn.elf").script, NULL);
}

TEST(the_last_usb_option_counts)
{
    EXPECT_EQ(parse("cairn.elf -- usb=on").usb, USB_OPTION_AUTO);
    EXPECT_EQ(parse("usb=on -- usb").usb, USB_OPTION_ON);
    EXPECT_EQ(parse("cairn.elf usb=on exit-port=244 usb=off").usb, USB_OPTION_OFF);
    EXPECT_EQ(parse("usb=off usb=auto").usb, USB_OPTION_AUTO);
}

TEST(a_bad_option_is_named_and_has_no_effect)
{
    const char *options[] = {
        "exit-port=", "exit-port=0x", "exit-port=65536", "exit-port=f4", "exit-port=4294967540",
        "colour=on",  "usb=",         "usb=only"};
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        EXPECT_TEXT(parse(options[i]).bad_option, options[i]);
        EXPECT_EQ(parse(options[i]).exit_port, 0);
    }
    EXPECT_TEXT(parse("build/cairn.elf selftest").bad_option, "selftest");
}
