/* Written by blocksim export. It is the same for every station.
 *
 * Answers lines on standard input, as "blocksim run --lines --clock manual --standing" does.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "interlocking.h"

#define BYTE_ORDER_MARK "\357\273\277"
#define DIGITS "0123456789"
#define MOST_DIGITS 12
#define LONGEST_WAIT 3600000.0 /* In seconds. */

/* It has room for the byte that shows a line to be too long. */
static char line[IL_MAX_LINE + 2];

/* Reads a line, or as much of it as there is room for. Returns false if the input has ended before it. */
static bool read_line(bool is_first)
{
    size_t length = 0;
    int byte;
    if (feof(stdin) || ferror(stdin))
        return false;
    while ((byte = getchar()) != EOF && byte != '\n' && byte != '\r') {
        if (length <= IL_MAX_LINE)
            line[length++] = byte ? (char)byte : '\177'; /* No command has either, but a zero would end the text. */
        if (is_first && length == 3) {
            is_first = false;
            if (memcmp(line, BYTE_ORDER_MARK, 3) == 0)
                length = 0;
        }
    }
    line[length] = '\0';
    return true;
}

/* Replaces each character of UTF-8 that is the prefix and one further byte in a range. */
static void replace(const char *prefix, int first, int last, char by)
{
    size_t length = strlen(prefix);
    char *to = line;
    for (const char *from = line; *from; from++) {
        int byte = strncmp(from, prefix, length) == 0 ? (unsigned char)from[length] : 0;
        if (byte >= first && byte <= last) {
            *to++ = by;
            from += length;
        } else {
            *to++ = *from;
        }
    }
    *to = '\0';
}

/* Turns all the white space of Unicode into spaces, such as the no-break space of a pasted line. */
static void make_spaces_plain(void)
{
    replace("", 0x09, 0x0C, ' ');
    replace("", 0x1C, 0x1F, ' ');
    replace("\302", 0x85, 0x85, ' ');
    replace("\302", 0xA0, 0xA0, ' ');
    replace("\341\232", 0x80, 0x80, ' ');
    replace("\342\200", 0x80, 0x8A, ' ');
    replace("\342\200", 0xA8, 0xA9, ' ');
    replace("\342\200", 0xAF, 0xAF, ' ');
    replace("\342\201", 0x9F, 0x9F, ' ');
    replace("\343\200", 0x80, 0x80, ' ');
}

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, " ");
}

/* If the text begins with a word, in small or capital letters, returns what follows that. Otherwise returns NULL. */
static const char *after_word(const char *text, const char *word)
{
    for (; *word; text++, word++)
        if ((*text | 0x20) != *word)
            return NULL;
    return *text == ' ' || *text == '\0' ? skip_spaces(text) : NULL;
}

/* Returns the seconds of the unit that is all of a text, or 0. */
static double seconds_of_unit(const char *text)
{
    static const char *const units[] = {"s", "min", "h"};
    double seconds = 1;
    for (size_t unit = 0; unit < 3; unit++, seconds *= 60) {
        const char *rest = after_word(text, units[unit]);
        if (rest && !*rest)
            return seconds;
    }
    return 0;
}

/* Returns what follows the digits at the start of a text, or NULL if there are none or too many. */
static const char *after_digits(const char *text)
{
    size_t count = strspn(text, DIGITS);
    return count > 0 && count <= MOST_DIGITS ? text + count : NULL;
}

/* Lets a time such as "30 s" pass. Returns why it is refused, or NULL. */
static const char *let_pass(const char *time)
{
    const char *number = skip_spaces(*time == '+' || *time == '-' ? time + 1 : time);
    const char *unit = after_digits(number);
    if (unit && *unit == '.')
        unit = after_digits(unit + 1);
    double factor = unit ? seconds_of_unit(skip_spaces(unit)) : 0;
    if (factor == 0)
        return "write a number and a unit, such as 2.5 s; the units are s, min, h";
    double seconds = strtod(number, NULL) * factor;
    if (seconds > (*time == '-' ? 0 : LONGEST_WAIT))
        return "the time is out of range";

    double exact = seconds * 1000;
    uint32_t milliseconds = (uint32_t)exact;
    double rest = exact - milliseconds;
    if (rest > 0.5 || (rest == 0.5 && milliseconds % 2 == 1)) /* A half goes to the even number. */
        milliseconds++;
    il_advance(milliseconds);
    return NULL;
}

/* Carries out the line. Returns why it is refused, or NULL. */
static const char *carry_out(void)
{
    if (strlen(line) > IL_MAX_LINE)
        return "the line is too long";
    make_spaces_plain();
    if (after_word(skip_spaces(line), "wait")) {
        replace("\342\200", 0x90, 0x95, '-');
        replace("\342\210", 0x92, 0x92, '-');
        return let_pass(after_word(skip_spaces(line), "wait"));
    }
    uint16_t command = il_find_command(line);
    if (command == IL_NONE)
        return "this line is not understood";
    return il_command(command) ? NULL : "the interlocking does not allow this now";
}

static void answer(const char *refusal)
{
    uint16_t output;
    uint8_t word;
    while (il_next_change(&output, &word)) {
        for (uint16_t index = 0; il_letter(output, word, index); index++)
            putchar(il_letter(output, word, index));
        putchar('\n');
    }
    if (refusal)
        printf("refused: %s\n", refusal);
    else
        puts("ok");
    fflush(stdout);
}

int main(void)
{
    il_start(true);
    answer(NULL);
    for (bool is_first = true; read_line(is_first); is_first = false) {
        char first = line[strspn(line, " \t")];
        if (first != '\0' && first != '#')
            answer(carry_out());
    }
    return 0;
}
