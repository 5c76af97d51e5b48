#include "outputs.h"

#include "hardware.h"

static const uint16_t HALF_A_FLASH = 512;  // In milliseconds.

static bool is_flash_lit;
static struct {
    uint16_t wire;  // Counted from 1, or 0 while there is no pulse.
    uint16_t since;
} pulses[PULSE_COUNT];

uint8_t stop_of(uint16_t output) { return fetch(OUTPUTS[output].stop); }

static Level safe_level(const OutputWire &wire) { return fetch(LEVELS[wire.first_level]); }

static void set_wires(uint16_t output, uint8_t word, bool only_flashing) {
    if (output == ANY_ALARM && silent_chips()) word = ANY_ALARM_ON;
    uint16_t end = fetch(OUTPUTS[output + 1].first_wire);
    for (uint16_t row = fetch(OUTPUTS[output].first_wire); row < end; row++) {
        OutputWire wire = fetch(OUTPUT_WIRES[row]);
        Level level = fetch(LEVELS[wire.first_level + 1 + word]);
        if (level == FLASHING) {
            level = is_flash_lit ? ON : OFF;
        } else if (only_flashing) {
            continue;
        }
        set_level(wire.address, level);
        if (PULSE_COUNT && wire.pulse) pulses[wire.pulse - 1] = {uint16_t(row + 1), uint16_t(millis())};
    }
}

void make_outputs_safe() {
    for (uint16_t row = 0; row != OUTPUT_WIRE_COUNT; row++) {
        OutputWire wire = fetch(OUTPUT_WIRES[row]);
        set_level(wire.address, safe_level(wire));
    }
}

void show(uint16_t output, uint8_t word) {
    if (OUTPUT_WIRE_COUNT) set_wires(output, word, false);
}

void show_any_alarm() {
    if (ANY_ALARM != IL_NONE) show(ANY_ALARM, il_word(ANY_ALARM));
}

void flash_and_pulse(uint16_t now) {
    if (FLASHING_COUNT && is_flash_lit != bool(now & HALF_A_FLASH)) {
        is_flash_lit = !is_flash_lit;
        for (uint16_t row = 0; row != FLASHING_COUNT; row++) {
            uint16_t output = fetch(FLASHING_OUTPUTS[row]);
            uint8_t word = il_word(output);
            if (word != IL_NO_WORD) set_wires(output, word, true);
        }
    }
    for (uint8_t row = 0; row != PULSE_COUNT; row++) {
        if (pulses[row].wire && int16_t(now - pulses[row].since) >= int16_t(fetch(PULSES[row]))) {
            OutputWire wire = fetch(OUTPUT_WIRES[pulses[row].wire - 1]);
            set_level(wire.address, safe_level(wire));
            pulses[row].wire = 0;
        }
    }
}
