// Words and numbers, for the command line and the shell.
#include "lib/words.h"

#include "lib/bits.h"
#include "lib/string.h"

#define DECIMAL   10U
#define HEX       16U
#define UNIT_BITS 10 // from bytes to KiB, and from each unit to the next
#define SWAP_ROWS 3  // rows that `words_distance` keeps: a transposition looks two back

static bool is_blank(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static char lower(char character)
{
    if (character >= 'A' && character <= 'Z')
        return (char)(character - 'A' + 'a');
    return character;
}

char *words_skip_blanks(char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

char *words_next(char **rest)
{
    char *word = words_skip_blanks(*rest);
    char *end = word;
    while (*end != '\0' && !is_blank(*end))
        end++;
    *rest = *end != '\0' ? end + 1 : end;
    *end = '\0';
    return end != word ? word : NULL;
}

// `*open` is the quote character that is still unclosed, or 0. Returns true if `character` opens or
// closes a quotation.
static bool follow_quote(char *open, char character)
{
    if (*open == '\0' && (character == '"' || character == '\''))
        *open = character;
    else if (*open == character)
        *open = '\0';
    else
        return false;
    return true;
}

char *words_next_quoted(char **rest)
{
    char *word = words_skip_blanks(*rest);
    char *from = word;
    char *to = word;
    for (char open = '\0'; *from != '\0' && (open != '\0' || !is_blank(*from)); from++) {
        if (!follow_quote(&open, *from))
            *to++ = *from;
    }
    *rest = *from != '\0' ? from + 1 : from;
    *to = '\0';
    return from != word ? word : NULL;
}

char *words_find_unquoted(char *text, char separator)
{
    char open = '\0';
    for (; *text != '\0' && (open != '\0' || *text != separator); text++)
        follow_quote(&open, *text);
    return open == '\0' ? text : NULL;
}

char *words_to_lower(char *text)
{
    for (char *at = text; *at != '\0'; at++)
        *at = lower(*at);
    return text;
}

size_t words_common_length(const char *left, const char *right)
{
    size_t length = 0;
    while (left[length] != '\0' && lower(left[length]) == lower(right[length]))
        length++;
    return length;
}

bool words_equal(const char *left, const char *right)
{
    size_t length = words_common_length(left, right);
    return left[length] == '\0' && right[length] == '\0';
}

// The Damerau-Levenshtein distance, in its restricted form (optimal string alignment).
// Cell j of row i is the distance between the first i bytes of `left` and the first j of `right`.
size_t words_distance(const char *left, const char *right)
{
    size_t rows[SWAP_ROWS][WORDS_DISTANCE_LIMIT + 1] = {0};
    size_t height = strnlen(left, WORDS_DISTANCE_LIMIT);
    size_t width = strnlen(right, WORDS_DISTANCE_LIMIT);
    for (size_t j = 0; j <= width; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= height; i++) {
        size_t *row = rows[i % SWAP_ROWS];
        const size_t *above = rows[(i - 1) % SWAP_ROWS];
        row[0] = i;
        for (size_t j = 1; j <= width; j++) {
            size_t changed = above[j - 1] + (lower(left[i - 1]) != lower(right[j - 1]));
            row[j] = min_size(changed, min_size(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && lower(left[i - 1]) == lower(right[j - 2]) &&
                lower(left[i - 2]) == lower(right[j - 1]))
                row[j] = min_size(row[j], rows[(i - 2) % SWAP_ROWS][j - 2] + 1);
        }
    }
    return rows[height % SWAP_ROWS][width];
}

// Returns 16, which is too large for either base, if `character` is not a digit.
static uint32_t digit_value(char character)
{
    character = lower(character);
    if (character >= '0' && character <= '9')
        return (uint32_t)(character - '0');
    if (character >= 'a' && character <= 'f')
        return (uint32_t)(character - 'a') + DECIMAL;
    return HEX;
}

// Returns the bytes in the unit that `suffix` names, or 0 if it names none.
static uint32_t unit_size(const char *suffix)
{
    static const char letters[] = "kmg";
    if (*suffix == '\0' || words_equal(suffix, "b"))
        return 1;
    const char *letter = strchr(letters, lower(*suffix++));
    if (!letter || (*suffix != '\0' && !words_equal(suffix, "b") && !words_equal(suffix, "ib")))
        return 0;
    return 1U << (UNIT_BITS * (letter - letters + 1));
}

enum words_number words_read_number(const char *word, uint32_t *number)
{
    uint32_t base = DECIMAL;
    if (word[0] == '0' && lower(word[1]) == 'x') {
        base = HEX;
        word += 2;
    }
    const char *end = word;
    uint64_t value = 0;
    for (; digit_value(*end) < base; end++) {
        if (value <= UINT32_MAX) // a value that is too large already stays so, and never wraps
            value = value * base + digit_value(*end);
    }
    uint32_t unit = unit_size(end);
    if (end == word || unit == 0)
        return WORDS_NOT_A_NUMBER;
    if (value > UINT32_MAX / unit)
        return WORDS_TOO_LARGE;
    *number = (uint32_t)value * unit;
    return WORDS_NUMBER;
}
