// A pin of the board. This is several times as quick as digitalRead and digitalWrite.
#pragma once

#include <Arduino.h>
#include <util/atomic.h>

#define QUICK inline __attribute__((always_inline))

class Pin {
public:
    explicit Pin(uint8_t number)
        : registers(portInputRegister(digitalPinToPort(number))), mask(digitalPinToBitMask(number)) {}

    QUICK bool is_high() const { return registers[IN] & mask; }

    // Sets the level of an output, or the pull-up of an input.
    QUICK void set(bool is_high) const { change(OUT, is_high); }
    QUICK void set_output(bool is_output) const { change(DIRECTION, is_output); }

    void drive(bool is_high) const {
        set(is_high);
        set_output(true);
    }

private:
    enum { IN, DIRECTION, OUT };  // The registers of a port lie in this order.

    // The interrupt of the servos changes the same registers.
    QUICK void change(uint8_t which, bool value) const {
        ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
            registers[which] = value ? registers[which] | mask : registers[which] & ~mask;
        }
    }

    volatile uint8_t *registers;
    uint8_t mask;
};
