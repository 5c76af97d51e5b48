/* Written by blocksim export. Do not edit: change the station, and export it again.
 *
 * An interlocking. It is for models and museums, and never for a railway that carries people.
 *
 * Call il_start once. Then pass on each input and command with il_command, and the time with il_advance. After each
 * of these, take the changes of the outputs with il_next_change. Call them from one thread, and from no interrupt.
 */
#ifndef INTERLOCKING_H
#define INTERLOCKING_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* THE STATION */

#define IL_NONE 0xFFFFu  /* No command. */
#define IL_NO_WORD 0x7Fu /* The word of an output that has none, such as points that have not been driven yet. */
#define IL_MAX_LINE 200  /* The bytes of the longest line that blocksim reads. */

/* Powers up, with every signal at stop and every input unknown. If all trains are standing, points need not wait. */
void il_start(bool standing);

/* Carries out a command or report, and tells whether it was accepted. One that is refused changes nothing. */
bool il_command(uint16_t command);

/* Returns the command that a line such as "report west empty" spells, or IL_NONE. The line is respelt in place. */
uint16_t il_find_command(char *line);

/* Lets time pass. Give it the difference of two readings of an unsigned clock, which may then wrap around. */
void il_advance(uint32_t milliseconds);

/* Takes the next change of an output, if there is any. Signals that fall come first, and those that clear last. */
bool il_next_change(uint16_t *output, uint8_t *word);

/* Returns the present word of an output, or IL_NO_WORD. The words of each count from 0, as they are listed above. */
uint8_t il_word(uint16_t output);

/* Returns one byte of the line that tells a word of an output, such as "show A clear". It is 0 from the end on. */
char il_letter(uint16_t output, uint8_t word, uint16_t index);

#ifdef __cplusplus
}
#endif

#endif
