/* Written by blocksim export. Do not edit: change the station, and export it again.
 *
 * This file has three parts: the notation, the station in that notation, and the functions that work it. The first
 * and the last are the same for every station. The station is in tables, which take half the room of functions.
 */
#include "interlocking.h"

#include <stddef.h>
#include <string.h>

/* ==== The notation ==== */

#ifdef __AVR__
#include <avr/pgmspace.h>
typedef uint16_t cell;
#define FLASH PROGMEM
#define CELL_AT(place) pgm_read_word(place)
#define LETTER_AT(place) ((char)pgm_read_byte(place))
#define POINTER_AT(place) ((const void *)pgm_read_word(place))
#define INLINE static inline __attribute__((always_inline))
#else
typedef uint32_t cell;
#define FLASH
#define CELL_AT(place) (*(place))
#define LETTER_AT(place) (*(place))
#define POINTER_AT(place) (*(place))
#define INLINE static inline
#endif

/* A table is a row of cells. A cell holds the number of a name, or heads a group and holds the length of that. */
#define GROUP ((cell)1 << (8 * sizeof(cell) - 1))
#define MARK (GROUP >> 1)
#define NUMBER (MARK - 1)
#define GROUP_OF(mark, ...) (GROUP | (mark) | sizeof((const cell[]){__VA_ARGS__}) / sizeof(cell)), __VA_ARGS__

/* Conditions are made of variables (v_), and of conditions that have a name (c_). */
#define NOT(name) (MARK | (name))
#define ALL(...) GROUP_OF(0, __VA_ARGS__)
#define ANY(...) GROUP_OF(MARK, __VA_ARGS__)
#define ALWAYS NOT(NEVER)
#define POSSIBLE(step) (step)

/* A step is ALL(its locks), then what it makes hold, then END. WHEN(condition, ...) makes something hold only if the
 * condition did before the step. A variable that is both set and cleared is set. */
#define WHEN(...) GROUP_OF(0, __VA_ARGS__)
#define END NUMBER

/* MOVE(conditions, TAKE(step), ...) is possible while the conditions and the locks of the step hold. It takes the step,
 * and makes the rest hold. MOVE(conditions, MAKE, ...) takes no step. */
#define MOVE(...) GROUP_OF(0, __VA_ARGS__)
#define TAKE(step) ((step) + STEPS)
#define MAKE (NUMBER - 1)

/* WHILE(variable, moves) saves time: none of these moves is possible unless the variable is true. */
#define WHILE(...) GROUP_OF(MARK, __VA_ARGS__)

/* A command is one or more attempts, parted by OR_ELSE. An attempt is stages, parted by THEN. A stage is moves, of
 * which the first that is possible is made. If there is none, the attempt fails and changes nothing. An attempt that
 * begins with TO_REACH(condition) is rehearsed first, and is made only if the condition holds after that. */
#define OR_ELSE (NUMBER - 2)
#define THEN (NUMBER - 3)
#define TO_REACH(...) GROUP_OF(MARK, __VA_ARGS__)

/* The move after TIMER is made once it has been possible for so long. The variable has the time begin anew. */
#define TIMER(milliseconds, restart) (cell)((milliseconds) / 65536), (cell)((milliseconds) % 65536), (restart)

/* An output has the first WORD whose condition holds. The head names the word that need not be told at the start,
 * and the variable that has the word told again. */
#define SIGNAL(at_start, again) 1, (at_start), (again)
#define OUTPUT(at_start, again) 0, (at_start), (again)
#define WORD(word, ...) (word), __VA_ARGS__

/* A command or an output. */
typedef struct {
    const char *line;
    const cell *table;
} entry;

/* ==== The station ==== */

/* THE STATION */

/* ==== The functions ==== */

/* The names are NEVER, the variables, the named conditions and the steps, in that order. */
enum { FIRST_CONDITION = 1 + VARIABLES, NAMES = FIRST_CONDITION + CONDITIONS + STEPS };
typedef char the_names_fit_in_a_cell[(unsigned long)NAMES + STEPS < THEN ? 1 : -1];

/* ---- Variables ---- */

enum { IS_TRUE = 1, WAS_TRUE = 2, TO_SET = 4, TO_CLEAR = 8 };

/* For a variable, the bits above. For a condition or step, its truth plus the era in which that was worked out. */
static uint8_t values[NAMES];
/* An even number that changes whenever a variable does. */
static uint8_t era;
/* Whether it is known that no reflex is possible. */
static bool is_settled, was_settled;

static void begin_era(void)
{
    is_settled = false;
    era = (uint8_t)(era + 2);
    if (era == 0) {
        memset(values + FIRST_CONDITION, 0, NAMES - FIRST_CONDITION);
        era = 2;
    }
}

static void make_hold(cell literal)
{
    uint8_t *value = &values[literal & NUMBER];
    if ((*value & IS_TRUE) == ((literal & MARK) != 0)) {
        *value ^= IS_TRUE;
        begin_era();
    }
}

static void save_state(void)
{
    for (uint8_t *value = values; value != values + FIRST_CONDITION; value++)
        *value = (*value & IS_TRUE) ? IS_TRUE | WAS_TRUE : 0;
    was_settled = is_settled;
}

static void restore_state(void)
{
    for (uint8_t *value = values; value != values + FIRST_CONDITION; value++)
        *value = (*value & WAS_TRUE) ? IS_TRUE | WAS_TRUE : 0;
    begin_era();
    is_settled = was_settled;
}

/* ---- Conditions ---- */

/* Returns the place after the name or group that begins at a place. */
INLINE const cell *after(const cell *place)
{
    cell head = CELL_AT(place);
    return place + 1 + ((head & GROUP) ? head & NUMBER : 0);
}

INLINE const cell *definition_of(cell name)
{
    return (const cell *)POINTER_AT(&definitions[name - FIRST_CONDITION]);
}

/* The groups and named conditions that are being worked out, each with the place at which to go on after it. */
static struct frame {
    cell head;
    const cell *end;
} frames[DEPTH];

/* Tells whether the condition holds whose first cell is the head. If that heads a group, its terms are at the place. */
static bool work_out(cell head, const cell *place)
{
    struct frame *top = frames;
    for (;; head = CELL_AT(place), place++) {
        if (head & GROUP) {
            top->head = head;
            top->end = place + (head & NUMBER);
            top++;
            continue;
        }
        cell name = head & NUMBER;
        uint8_t truth = values[name];
        if (name >= FIRST_CONDITION && (uint8_t)(truth & ~IS_TRUE) != era) {
            top->head = head;
            top->end = place;
            top++;
            place = definition_of(name);
            continue;
        }
        truth &= IS_TRUE;
        if (head & MARK)
            truth ^= IS_TRUE;

        /* Close all that this term decides. A group has the truth of the last term that had to be looked at. */
        for (;; place = (--top)->end) {
            if (top == frames)
                return truth;
            head = top[-1].head;
            if (!(head & GROUP)) {
                values[head & NUMBER] = era | truth;
                if (head & MARK)
                    truth ^= IS_TRUE;
            } else if (((head & MARK) ? !truth : truth) && place != top[-1].end) {
                break;
            }
        }
    }
}

/* Does as work_out does, but is quick for a variable. */
INLINE bool is_true(cell head, const cell *place)
{
    if (head < FIRST_CONDITION)
        return values[head] & IS_TRUE;
    if ((cell)(head - MARK) < FIRST_CONDITION)
        return !(values[head - MARK] & IS_TRUE);
    return work_out(head, place);
}

INLINE bool holds(const cell *condition)
{
    return is_true(CELL_AT(condition), condition + 1);
}

/* ---- Steps and moves ---- */

/* Takes a step. All its conditions are read before any variable changes. */
static void take(cell step)
{
    const cell *effects = after(definition_of(step));
    cell head;
    for (const cell *place = effects; (head = CELL_AT(place)) != END;) {
        if (head & GROUP) {
            place = holds(place + 1) ? after(place + 1) : after(place);
        } else {
            values[head & NUMBER] |= (head & MARK) ? TO_CLEAR : TO_SET;
            place++;
        }
    }
    for (const cell *place = effects; (head = CELL_AT(place)) != END;) {
        if (head & GROUP) {
            place = after(place + 1);
        } else {
            uint8_t *value = &values[head & NUMBER];
            if (*value & (TO_SET | TO_CLEAR))
                *value = (*value & WAS_TRUE) | ((*value & TO_SET) ? IS_TRUE : 0);
            place++;
        }
    }
    begin_era();
}

/* Tells whether a cell of a move is its TAKE or MAKE. */
INLINE bool ends_conditions(cell head)
{
    return head >= NAMES && head < MARK;
}

INLINE bool is_possible(const cell *move)
{
    cell head;
    for (const cell *place = move + 1; !ends_conditions(head = CELL_AT(place)); place = after(place))
        if (!is_true(head, place + 1))
            return false;
    return head == MAKE || work_out(head - STEPS, NULL);
}

static void make(const cell *move)
{
    const cell *place = move + 1, *end = after(move);
    while (!ends_conditions(CELL_AT(place)))
        place = after(place);
    if (CELL_AT(place) != MAKE)
        take(CELL_AT(place) - STEPS);
    while (++place != end)
        make_hold(CELL_AT(place));
}

/* Returns the first possible move that begins between two places, or NULL. */
static const cell *first_possible(const cell *place, const cell *end)
{
    while (place < end) {
        cell head = CELL_AT(place);
        if (head & MARK) {
            if (values[CELL_AT(place + 1)] & IS_TRUE) {
                place += 2;
                continue;
            }
        } else if (is_possible(place)) {
            return place;
        }
        place += 1 + (head & NUMBER);
    }
    return NULL;
}

/* Goes round the reflexes until none is possible. */
static void settle(void)
{
    const cell *turn = reflexes, *end = reflexes + sizeof reflexes / sizeof(cell) - 1;
    if (is_settled)
        return;
    for (cell made = 0; made < MOST_REFLEXES; made++) {
        const cell *move = first_possible(turn, end);
        if (!move)
            move = first_possible(reflexes, turn);
        if (!move) {
            is_settled = true;
            return;
        }
        make(move);
        turn = after(move);
    }
    make_hold(RESTLESS);
}

/* ---- Timers ---- */

#define NOT_RUNNING UINT32_MAX
enum { RESTART_OF_TIMER = 2, MOVE_OF_TIMER = 3 };

/* The milliseconds that each timer has still to run. The last is spare, since C has no empty array. */
static uint32_t time_left[TIMERS + 1];

/* Starts each timer whose move has become possible, and stops each whose move no longer is. */
static void look_at_timers(void)
{
    const cell *timer = timers;
    bool any_restart = false;
    for (uint32_t *left = time_left; left != time_left + TIMERS; left++, timer = after(timer + MOVE_OF_TIMER)) {
        bool restarts = values[CELL_AT(timer + RESTART_OF_TIMER)] & IS_TRUE;
        any_restart |= restarts;
        if (!is_possible(timer + MOVE_OF_TIMER))
            *left = NOT_RUNNING;
        else if (restarts || *left == NOT_RUNNING)
            *left = (uint32_t)CELL_AT(timer) << 16 | CELL_AT(timer + 1);
    }
    if (any_restart)
        for (const cell *end = timer, *each = timers; each != end; each = after(each + MOVE_OF_TIMER))
            if (values[CELL_AT(each + RESTART_OF_TIMER)] & IS_TRUE)
                make_hold(NOT(CELL_AT(each + RESTART_OF_TIMER)));
}

/* Lets the time pass, or as much of it as the next timer needs. Returns the move of that timer if so, or NULL. */
static const cell *run_to_next_timer(uint32_t *milliseconds)
{
    uint32_t *first = NULL, passing = *milliseconds;
    for (uint32_t *left = time_left; left != time_left + TIMERS; left++) {
        if (*left != NOT_RUNNING && (first ? *left < passing : *left <= passing)) {
            first = left;
            passing = *left;
        }
    }
    for (uint32_t *left = time_left; left != time_left + TIMERS; left++)
        if (*left != NOT_RUNNING)
            *left -= passing;
    *milliseconds -= passing;
    if (!first)
        return NULL;
    *first = NOT_RUNNING;
    const cell *timer = timers;
    while (first-- != time_left)
        timer = after(timer + MOVE_OF_TIMER);
    return timer + MOVE_OF_TIMER;
}

/* ---- Outputs ---- */

enum { IS_SIGNAL, WORD_AT_START, TELL_AGAIN, FIRST_WORD };
enum { TOLD, CLEARING_SIGNAL, OTHER_CHANGE, FALLING_SIGNAL };

static uint8_t present_words[IL_OUTPUTS];
static uint8_t urgencies[IL_OUTPUTS];
static bool is_all_told;

INLINE const cell *table_of(const entry *command_or_output)
{
    return (const cell *)POINTER_AT(&command_or_output->table);
}

/* Returns the number in `words` of a word of an output, or END if it has no such word. */
static cell text_of(const cell *output, uint8_t word)
{
    const cell *place = output + FIRST_WORD;
    for (; word > 0 && CELL_AT(place) != END; word--)
        place = after(place + 1);
    return CELL_AT(place);
}

INLINE uint8_t word_that_holds(const cell *output)
{
    uint8_t word = 0;
    for (const cell *place = output + FIRST_WORD; CELL_AT(place) != END; place = after(place + 1), word++)
        if (holds(place + 1))
            return word;
    return IL_NO_WORD;
}

/* The last word of a signal is the one that it shows at rest. */
static uint8_t urgency_of(const cell *output, uint8_t word)
{
    if (!CELL_AT(output + IS_SIGNAL))
        return OTHER_CHANGE;
    uint8_t last = word;
    while (text_of(output, (uint8_t)(last + 1)) != END)
        last++;
    return text_of(output, word) == text_of(output, last) ? FALLING_SIGNAL : CLEARING_SIGNAL;
}

static void look_at_outputs(void)
{
    for (uint16_t number = 0; number < IL_OUTPUTS; number++) {
        const cell *output = table_of(&outputs[number]);
        cell again = CELL_AT(output + TELL_AGAIN);
        bool is_asked_for = values[again] & IS_TRUE;
        uint8_t word = word_that_holds(output), before = present_words[number];
        present_words[number] = word;
        if (word == IL_NO_WORD) {
            urgencies[number] = TOLD;
        } else if (is_asked_for || (word != before && text_of(output, word) != text_of(output, before))) {
            urgencies[number] = urgency_of(output, word);
            is_all_told = false;
        }
        if (is_asked_for)
            make_hold(NOT(again));
    }
}

/* ---- Commands ---- */

/* Returns the THEN, OR_ELSE or END that comes next. */
static const cell *end_of_stage(const cell *place)
{
    while (CELL_AT(place) & GROUP)
        place = after(place);
    return place;
}

static bool work_stages(const cell *stage)
{
    for (;;) {
        const cell *end = end_of_stage(stage), *move = first_possible(stage, end);
        if (!move)
            return false;
        make(move);
        settle();
        if (CELL_AT(end) != THEN)
            return true;
        stage = end + 1;
    }
}

/* Works an attempt, and tells whether it has succeeded. The state must have been saved. */
static bool work_attempt(const cell *attempt)
{
    if (CELL_AT(attempt) & MARK) {
        const cell *goal = attempt + 1;
        attempt = after(attempt);
        make_hold(REHEARSING);
        settle();
        if (!work_stages(attempt) || !holds(goal))
            return false;
        restore_state();
    }
    return work_stages(attempt);
}

static bool carry_out(uint16_t command)
{
    const cell *place = table_of(&commands[command]);
    save_state();
    while (!work_attempt(place)) {
        restore_state();
        while (place = end_of_stage(place), CELL_AT(place) == THEN)
            place++;
        if (CELL_AT(place) == END)
            return false;
        place++;
    }
    look_at_timers();
    return true;
}

/* ---- Spelling: m1, m_1, m_{1} and m with a lowered 1 are one name ---- */

enum { NO_PART_OF_A_NAME, A_LETTER, A_DIGIT, AN_UNDERSCORE };

static uint8_t kind_of(char byte)
{
    if (byte == '_')
        return AN_UNDERSCORE;
    if (byte >= '0' && byte <= '9')
        return A_DIGIT;
    return (byte & 0x80) || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') ? A_LETTER : NO_PART_OF_A_NAME;
}

/* Leaves single spaces between the words, and raises the lowered digits of UTF-8. */
static void tidy(char *line)
{
    char *to = line;
    bool is_after_space = false;
    for (const char *from = line; *from; from++) {
        char byte = *from;
        if (byte == ' ' || byte == '\t') {
            is_after_space = to != line;
            continue;
        }
        if ((uint8_t)byte == 0xE2 && (uint8_t)from[1] == 0x82 && (uint8_t)((uint8_t)from[2] - 0x80) < 10) {
            from += 2;
            byte = (char)('0' + (*from & 0x0F));
        }
        if (is_after_space)
            *to++ = ' ';
        is_after_space = false;
        *to++ = byte;
    }
    *to = '\0';
}

/* Drops the marks of subscripts: _{ and }, _ between a letter and a digit, and _ after a word of one letter.
 * Tells whether there were any. */
static bool drop_subscript_marks(char *line)
{
    char *to = line;
    const char *from = line;
    uint8_t last = NO_PART_OF_A_NAME, last_but_one = NO_PART_OF_A_NAME;
    for (; *from; from++) {
        char byte = *from;
        uint8_t next = kind_of(from[1]);
        if (byte == '_' && from[1] == '{') {
            const char *end = from + 2;
            while (kind_of(*end) != NO_PART_OF_A_NAME)
                end++;
            if (*end == '}' && end != from + 2) {
                for (from += 2; from != end; from++)
                    *to++ = *from;
                last = NO_PART_OF_A_NAME;
                continue;
            }
        }
        bool begins_subscript = next == A_DIGIT || (next == A_LETTER && last_but_one == NO_PART_OF_A_NAME);
        if (!(byte == '_' && last == A_LETTER && begins_subscript))
            *to++ = byte;
        if ((byte & 0xC0) != 0x80) { /* It is no further byte of a letter of UTF-8. */
            last_but_one = last;
            last = kind_of(byte);
        }
    }
    *to = '\0';
    return to != from;
}

/* ---- What interlocking.h declares ---- */

void il_start(bool standing)
{
    memset(values, 0, sizeof values);
    memset(time_left, 0xFF, sizeof time_left);
    memset(urgencies, TOLD, sizeof urgencies);
    for (uint16_t number = 0; number < IL_OUTPUTS; number++)
        present_words[number] = (uint8_t)CELL_AT(table_of(&outputs[number]) + WORD_AT_START);
    begin_era();
    settle();
    carry_out(POWER_UP);
    if (standing)
        carry_out(ALL_STAND);
    look_at_outputs();
}

bool il_command(uint16_t command)
{
    if (command >= IL_COMMANDS || !carry_out(command))
        return false;
    look_at_outputs();
    return true;
}

uint16_t il_find_command(char *line)
{
    tidy(line);
    while (drop_subscript_marks(line))
        continue;
    for (char *letter = line; *letter && *letter != ' '; letter++)
        if (*letter >= 'A' && *letter <= 'Z')
            *letter = (char)(*letter - 'A' + 'a');
    for (uint16_t command = 0; command < IL_COMMANDS; command++) {
        const char *known = (const char *)POINTER_AT(&commands[command].line);
        for (const char *typed = line; *typed == LETTER_AT(known); typed++, known++)
            if (!*typed)
                return command;
    }
    return IL_NONE;
}

void il_advance(uint32_t milliseconds)
{
    const cell *move;
    bool has_moved = false;
    while ((move = run_to_next_timer(&milliseconds)) != NULL) {
        make(move);
        settle();
        look_at_timers();
        has_moved = true;
    }
    if (has_moved)
        look_at_outputs();
}

bool il_next_change(uint16_t *output, uint8_t *word)
{
    for (uint8_t urgency = FALLING_SIGNAL; !is_all_told && urgency != TOLD; urgency--) {
        uint8_t *found = (uint8_t *)memchr(urgencies, urgency, sizeof urgencies);
        if (found) {
            *found = TOLD;
            *output = (uint16_t)(found - urgencies);
            *word = present_words[*output];
            return true;
        }
    }
    is_all_told = true;
    return false;
}

uint8_t il_word(uint16_t output)
{
    return output < IL_OUTPUTS ? present_words[output] : IL_NO_WORD;
}

char il_letter(uint16_t output, uint8_t word, uint16_t index)
{
    if (output >= IL_OUTPUTS)
        return '\0';
    for (const char *line = (const char *)POINTER_AT(&outputs[output].line); LETTER_AT(line); line++)
        if (index-- == 0)
            return LETTER_AT(line);
    cell text = text_of(table_of(&outputs[output]), word);
    if (text == END)
        return '\0';
    if (index-- == 0)
        return ' ';
    for (const char *letter = (const char *)POINTER_AT(&words[text]); LETTER_AT(letter); letter++)
        if (index-- == 0)
            return LETTER_AT(letter);
    return '\0';
}
