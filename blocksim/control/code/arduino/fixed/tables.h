// The kinds of row that the tables in wiring.h have.
#pragma once

#include <Arduino.h>

#include "interlocking.h"

enum Bus : uint8_t { PIN, SERVO_PIN, SHIFT_IN, SHIFT_OUT, CHIP };

// The number is that of a pin, of a row of SERVO_PINS, or of a bit in a chain of shift registers. On an I2C chip it is
// 16 times the row of CHIPS, plus the pin or channel.
struct Address {
    Bus bus;
    uint8_t number;
};

// What an output is set to. Any greater value is the width of a servo's pulse, in microseconds.
typedef uint16_t Level;
enum : Level { OFF, ON, FLASHING, UNDRIVEN };

// An MCP23017 or PCA9685. Each mask has a bit for each of its pins.
struct Chip {
    uint8_t address;
    uint16_t inputs;
    uint16_t outputs;
    uint16_t drives;         // These hold points or barriers in position.
    uint16_t idle_high;      // Of the drives, these are high until the interlocking drives them,
    uint16_t idle_undriven;  // and these have no level until then.
};

typedef char ChipAlarm[12];

struct InputWire {
    Address address;
    bool is_inverted;  // A wire is active while it is low, unless it is inverted.
    uint16_t command;  // This is given when no other wire of its sensor is active.
};

enum SensorKind : uint8_t {
    OCCUPANCY,  // A track circuit, rail contact or treadle. Active counts at once.
    DETECTION,  // The loss of a position counts at once.
    LEVER,      // A switch in two places counts at once.
    BUTTON,     // A press counts as soon as it has its turn.
};

struct Sensor {
    SensorKind kind;
    uint8_t wires;
    uint16_t first_wire;
    uint16_t debounce;    // In milliseconds.
    uint16_t if_none;     // The command for no active wire.
    uint16_t if_several;  // The command for more than one.
    uint8_t entrance;     // The numbers of the ends of ways that a button stands for. 0 stands for none.
    uint8_t exit;
};

struct Way {
    uint8_t entrance;
    uint8_t exit;
    uint16_t command;
};

// Its wires reach up to the first wire of the next output.
struct Output {
    uint8_t stop;  // The word that a signal falls to. Other outputs have IL_NO_WORD.
    uint16_t first_wire;
};

struct OutputWire {
    Address address;
    uint16_t first_level;  // Its row in LEVELS has the safe level, and then one for each word.
    uint8_t pulse;         // Its row in PULSES, counted from 1. 0 stands for a steady level.
};

// Returns a row of a table in flash.
template <typename Row>
inline Row fetch(const Row &row) {
    Row copy;
    memcpy_P(&copy, &row, sizeof copy);
    return copy;
}
inline uint8_t fetch(const uint8_t &value) { return pgm_read_byte(&value); }
inline uint16_t fetch(const uint16_t &value) { return pgm_read_word(&value); }

inline uint8_t bit_in_byte(uint8_t number) {
    static const uint8_t BITS[] PROGMEM = {1, 2, 4, 8, 16, 32, 64, 128};
    return fetch(BITS[number & 7]);
}

template <typename Bits>
inline void set_bits(Bits &bits, Bits mask, bool value) {
    bits = value ? bits | mask : bits & ~mask;
}
