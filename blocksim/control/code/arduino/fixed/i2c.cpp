// The lines are worked directly, since the Wire library of many cores waits for ever on a hung bus. Neither kind of
// chip ever holds the clock low, so there is nothing to wait for. Both lines need pull-up resistors.
#include "i2c.h"

#include <util/delay.h>

#include "pin.h"

namespace {

class Transfer {
public:
    Transfer() : data(SDA), clock(SCL) {}

    void start() {
        // A chip that was cut off in the middle of a byte lets go within nine pulses (UM10204, "Bus clear").
        for (uint8_t count = 0; !pulse(HIGH) && count < 9; count++) {}
        is_sound = is_sound && data.is_high();
        data.set_output(true);
        wait();
    }

    void send(uint8_t byte) {
        for (uint8_t mask = 0x80; mask && is_sound; mask >>= 1) {
            bool bit = byte & mask;
            if (pulse(bit) != bit) is_sound = false;
        }
        if (is_sound && pulse(HIGH)) is_sound = false;  // The chip has not acknowledged.
    }

    uint8_t receive(bool is_last) {
        uint8_t byte = 0;
        for (uint8_t count = 0; count < 8; count++) byte = byte << 1 | pulse(HIGH);
        pulse(is_last);
        return byte;
    }

    bool stop() {
        pulse(LOW);
        data.set_output(false);
        wait();
        return is_sound && data.is_high();
    }

    bool is_sound = true;

private:
    static QUICK void wait() { _delay_us(3.5); }  // The instructions around it make up the rest of half a period.

    // Gives one pulse of the clock, which ends high, and returns the level of the data line.
    bool pulse(bool level) {
        clock.set_output(true);
        data.set_output(!level);
        wait();
        clock.set_output(false);
        wait();
        if (!clock.is_high()) is_sound = false;
        return data.is_high();
    }

    const Pin data, clock;
};

void begin(Transfer &transfer, uint8_t chip, uint8_t first_register) {
    transfer.start();
    transfer.send(chip << 1);
    transfer.send(first_register);
}

}  // namespace

bool i2c_read(uint8_t chip, uint8_t first_register, void *bytes, uint8_t count) {
    Transfer transfer;
    begin(transfer, chip, first_register);
    transfer.start();
    transfer.send(chip << 1 | 1);
    for (uint8_t *byte = (uint8_t *)bytes; count && transfer.is_sound; count--) *byte++ = transfer.receive(count == 1);
    return transfer.stop();
}

bool i2c_write(uint8_t chip, uint8_t first_register, const void *bytes, uint8_t count) {
    Transfer transfer;
    begin(transfer, chip, first_register);
    for (const uint8_t *byte = (const uint8_t *)bytes; count; count--) transfer.send(*byte++);
    return transfer.stop();
}
