// This sketch works the interlocking in interlocking.c. It is for models and museums, and never for a railway that
// carries people. It needs no library. All that is particular to the layout stands in wiring.h.
//
// It also speaks lines such as "way A to main" on the serial port. Send each when the last has been answered.

#include <avr/wdt.h>

#include "console.h"
#include "hardware.h"
#include "outputs.h"
#include "sensors.h"

static uint32_t last_scan;
static bool is_blind;  // A chip does not answer, so nothing is known of the layout.

static const char *answer_to(char *line) {
    uint16_t command = il_find_command(line);
    if (command == IL_NONE) return PSTR("refused: this line is not understood");
    if (has_wire(command)) return PSTR("refused: this input has a wire");
    if (is_blind) return PSTR("refused: a chip does not answer");
    if (command == COMMAND_LOST) {
        lose_inputs();
    } else if (!il_command(command)) {
        return PSTR("refused: the interlocking does not allow it now");
    }
    return PSTR("ok");
}

// A chip may go on showing a signal clear for as long as it is cut off. So the wait after a loss begins at its return.
static void watch_chips() {
    if (is_blind == (silent_chips() != 0)) return;
    is_blind = !is_blind;
    lose_inputs();
    show_any_alarm();
}

static void pass_changes_on() {
    uint16_t output;
    uint8_t word;
    while (il_next_change(&output, &word)) {
        show(output, word);
        tell(output);
    }
}

void setup() {
    // The watchdog stays on after it has bitten, with its shortest time, until this flag is cleared.
    bool has_bitten = MCUSR & _BV(WDRF);
    MCUSR = 0;
    wdt_enable(WDTO_1S);
    wdt_reset();  // The simulator simavr takes up the new time only with this.

    make_outputs_safe();
    start_hardware();
    start_console(has_bitten);
    il_start(false);
    pass_changes_on();
    answer(PSTR("ok"));
    last_scan = millis();
}

// One scan. What is on the safe side counts at once. All else takes turns, one thing a scan, to keep each scan short.
void loop() {
    static bool is_turn_of_lines;
    wdt_reset();
    uint32_t now = millis();

    read_hardware();
    watch_chips();
    bool has_worked = !is_blind && read_sensors(now);
    il_advance(now - last_scan);
    last_scan = now;

    if (!has_worked) {
        is_turn_of_lines = !is_turn_of_lines;
        char *line = is_turn_of_lines ? next_line() : nullptr;
        if (line) {
            answer(answer_to(line));
        } else if (!is_blind) {
            report_what_has_lasted(now);
        }
    }

    pass_changes_on();
    flash_and_pulse(now);
    write_hardware();
    watch_chips();  // A write that has failed counts, even if the chip answers again in the next scan.
    write_console();
}
