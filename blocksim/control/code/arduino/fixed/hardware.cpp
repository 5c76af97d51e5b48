// Pins and shift registers. Servos and I2C chips have files of their own.
#include "hardware.h"

#include "chips.h"
#include "pin.h"
#include "servos.h"

static uint8_t shifted_in[SHIFT_IN_CHIPS], shifted_out[SHIFT_OUT_CHIPS];
static bool is_chain_broken;

static void read_shift_registers() {
    const Pin data(SHIFT_IN_DATA), clock(SHIFT_IN_CLOCK), load(SHIFT_IN_LOAD);
    load.set(LOW);
    load.set(HIGH);
    for (uint8_t chip = 0; chip != SHIFT_IN_CHIPS; chip++) {
        uint8_t bits = 0;
        for (uint8_t count = 0; count < 8; count++) {
            bits = bits << 1 | data.is_high();
            clock.set(HIGH);
            clock.set(LOW);
        }
        shifted_in[chip] = bits;
    }
    // The serial input of the last chip is tied to ground. If that has not come through, the pull-up has been read.
    is_chain_broken = data.is_high();
}

static void write_shift_registers() {
    const Pin data(SHIFT_OUT_DATA), clock(SHIFT_OUT_CLOCK), latch(SHIFT_OUT_LATCH);
    for (uint8_t chip = SHIFT_OUT_CHIPS; chip-- != 0;) {
        uint8_t bits = shifted_out[chip];
        for (uint8_t count = 0; count < 8; count++, bits <<= 1) {
            data.set(bits & 0x80);
            clock.set(HIGH);
            clock.set(LOW);
        }
    }
    latch.set(HIGH);
    latch.set(LOW);
}

void start_hardware() {
    if (SHIFT_OUT_CHIPS) {
        Pin(SHIFT_OUT_DATA).drive(LOW);
        Pin(SHIFT_OUT_CLOCK).drive(LOW);
        Pin(SHIFT_OUT_LATCH).drive(LOW);
        write_shift_registers();
        Pin(SHIFT_OUT_ENABLE).drive(LOW);
    }
    if (SERVO_COUNT) start_servos();
    if (CHIP_COUNT) start_chips();
    if (SHIFT_IN_CHIPS) {
        Pin(SHIFT_IN_DATA).set(HIGH);
        Pin(SHIFT_IN_CLOCK).drive(LOW);
        Pin(SHIFT_IN_LOAD).drive(HIGH);
    }
    for (uint8_t row = 0; row != INPUT_PIN_COUNT; row++) Pin(fetch(INPUT_PINS[row])).set(HIGH);
    delay(1);  // The pull-ups have long wires to charge.
}

void read_hardware() {
    if (SHIFT_IN_CHIPS) read_shift_registers();
    if (CHIP_COUNT) read_next_chip();
}

bool is_high(Address address) {
    if (SHIFT_IN_CHIPS && address.bus == SHIFT_IN) return shifted_in[address.number / 8] & bit_in_byte(address.number);
    if (CHIP_COUNT && address.bus == CHIP) return is_high_on_chip(address.number);
    return Pin(address.number).is_high();
}

void set_level(Address address, Level level) {
    if (SHIFT_OUT_CHIPS && address.bus == SHIFT_OUT) {
        set_bits(shifted_out[address.number / 8], bit_in_byte(address.number), level == ON);
    } else if (CHIP_COUNT && address.bus == CHIP) {
        set_on_chip(address.number, level);
    } else if (level == UNDRIVEN) {
        // That is how a pin is after a reset, and nothing else asks for it.
    } else if (SERVO_COUNT && address.bus == SERVO_PIN) {
        set_servo(address.number, level);
    } else {
        Pin(address.number).drive(level == ON);
    }
}

// The shift registers are written in every scan, so a bit that noise has upset does not stay.
void write_hardware() {
    if (SHIFT_OUT_CHIPS) write_shift_registers();
    if (CHIP_COUNT) write_chips();
}

uint32_t silent_chips() { return (CHIP_COUNT ? silent_on_bus() : 0) | (uint32_t)is_chain_broken << CHIP_COUNT; }
